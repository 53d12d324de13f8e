/* The kernels in plain C: the definition that the other instruction sets must match. */
#include "core/kernels/set.h"

const uint8_t tc_code_scores[16] = {0, 7, 12, 14, 14, 15, 15, 15, 15, 15, 15, 15, 14, 13, 10, 3};

static void accumulate(const float *const *rows, const float *weights, size_t count,
                       uint32_t columns, double *sums) {
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < columns; j++) {
            sums[j] += (double)weights[i] * rows[i][j];
        }
    }
}

/* Moves the exponent of `value` into `exponent`, and returns the mantissa, from 1 to 2. */
static float split(float value, int32_t *exponent) {
    uint32_t bits = tc_float_bits(value);
    *exponent += (int32_t)(bits >> MANTISSA_BITS) - EXPONENT_BIAS;
    return tc_bits_float((bits & MANTISSA_MASK) | ONE_BITS);
}

static float factor(const tc_query_sketch *query, tc_gm_kind kind, const float *row, size_t j) {
    if (kind == TC_GM_FLOORED) {
        return floored(query, row, j);
    }
    return larger(fabsf(row[j] - query->values[j]) - 2 * query->spacing[j], FLT_MIN);
}

static tc_product gm(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                     const void *upcoming) {
    (void)upcoming;
    float lanes[TC_LANES];
    int32_t exponent = 0;
    for (int lane = 0; lane < TC_LANES; lane++) {
        lanes[lane] = 1;
    }
    for (size_t start = 0; start < query->k; start += GM_RUN) {
        size_t end = run_end(start, GM_RUN, query->k);
        for (size_t j = start; j < end; j++) {
            lanes[j % TC_LANES] *= split(factor(query, kind, row, j), &exponent);
        }
        for (int lane = 0; lane < TC_LANES; lane++) {
            lanes[lane] = split(lanes[lane], &exponent);
        }
    }
    for (int width = TC_LANES / 2; width > 0; width /= 2) {
        for (int lane = 0; lane < width; lane++) {
            lanes[lane] *= lanes[lane + width];
        }
    }
    return pack_product(exponent, lanes[0]);
}

static double l1_distance(const float *a, const float *b, size_t count, double bound,
                          const void *upcoming) {
    (void)upcoming;
    double lanes[TC_DISTANCE_LANES] = {0}, sum = 0;
    for (size_t start = 0; start < count && sum <= bound; start += TC_DISTANCE_RUN) {
        size_t end = run_end(start, TC_DISTANCE_RUN, count);
        for (size_t i = start; i < end; i++) {
            lanes[i % TC_DISTANCE_LANES] += fabs((double)a[i] - b[i]);
        }
        sum = fold_sum(lanes);
    }
    return sum;
}

static void score_heads(const uint8_t *heads, size_t blocks, const uint8_t *tables,
                        uint16_t *scores) {
    for (; blocks > 0; blocks--, heads += TC_HEAD_BLOCK_BYTES, scores += 64) {
        for (size_t place = 0; place < 64; place++) {
            unsigned score = 0;
            for (size_t pair = 0; pair < TC_HEAD_COLUMNS / 2; pair++) {
                uint8_t codes = heads[64 * pair + place];
                score += tables[32 * pair + (codes & 15)] + tables[32 * pair + 16 + (codes >> 4)];
            }
            scores[place / 2 + 32 * (place % 2)] = (uint16_t)score;
        }
    }
}

static void score_tails(const tc_tail_query *query, const uint8_t *tails, const uint32_t *rows,
                        size_t count, uint16_t *scores) {
    size_t bytes = query->bytes;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *tail = tails + rows[i] * bytes;
        for (size_t j = 0; j < bytes; j++) {
            int codes = tail[j] ^ query->flips[j], wanted = query->wanted[j];
            scores[i] += tc_code_scores[(codes - wanted) & 15] +
                         tc_code_scores[((codes >> 4) - (wanted >> 4)) & 15];
        }
    }
}

static int outside(int value, int low, int high) {
    return value < low ? low - value : value > high ? value - high : 0;
}

static int term(const tc_sums_query *query, int gap) {
    int cut = gap < TC_MAX_SQUARED_GAP ? gap : TC_MAX_SQUARED_GAP;
    return query->squared ? cut * cut : gap;
}

static void score_sums(const tc_sums_query *query, const uint8_t *sums, const uint32_t *rows,
                       size_t count, const void *upcoming, uint16_t *scores) {
    (void)upcoming;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *row = sums_row(sums, query->bytes, rows, i);
        int total = 0;
        for (size_t j = 0; j < query->bytes; j++) {
            total += query->nibbles ? term(query, __builtin_abs((row[j] & 15) - query->low[j])) +
                                          term(query, __builtin_abs((row[j] >> 4) - query->high[j]))
                                    : term(query, outside(row[j], query->low[j], query->high[j]));
        }
        scores[i] = sums_score(query, (uint32_t)total);
    }
}

static void mark(const uint16_t *scores, uint16_t max_score, const uint64_t *allowed, size_t words,
                 uint64_t *marks) {
    for (size_t word = 0; word < words; word++) {
        uint64_t bits = 0;
        for (size_t bit = 0; bit < 64; bit++) {
            bits |= (uint64_t)(scores[64 * word + bit] <= max_score) << bit;
        }
        marks[word] = bits & allowed[word];
    }
}

const tc_kernel_set tc_portable_kernels = TC_KERNEL_SET("portable");
