/* The kernels for 64-bit ARM. portable.c says what each computes. */
#include <arm_neon.h>

#include "core/kernels/set.h"

static void accumulate(const float *const *rows, const float *weights, size_t count,
                       uint32_t columns, double *sums) {
    for (size_t first = 0; first < columns; first += TC_LANES) {
        float64x2_t strip[8];
        for (size_t v = 0; v < 8; v++) {
            strip[v] = vld1q_f64(sums + first + 2 * v);
        }
        for (size_t i = 0; i < count; i++) {
            double weight = weights[i];
            for (size_t v = 0; v < 4; v++) {
                float32x4_t entries = vld1q_f32(rows[i] + first + 4 * v);
                strip[2 * v] =
                    vfmaq_n_f64(strip[2 * v], vcvt_f64_f32(vget_low_f32(entries)), weight);
                strip[2 * v + 1] =
                    vfmaq_n_f64(strip[2 * v + 1], vcvt_high_f64_f32(entries), weight);
            }
        }
        for (size_t v = 0; v < 8; v++) {
            vst1q_f64(sums + first + 2 * v, strip[v]);
        }
    }
}

TC_INLINE float32x4_t split(float32x4_t values, uint32x4_t *exponents) {
    *exponents = vsraq_n_u32(*exponents, vreinterpretq_u32_f32(values), MANTISSA_BITS);
    return vbslq_f32(vdupq_n_u32(MANTISSA_MASK), values, vdupq_n_f32(1));
}

TC_INLINE float32x4_t factors(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                              size_t j) {
    float32x4_t magnitudes = vabdq_f32(vld1q_f32(row), vld1q_f32(query->values + j));
    float32x4_t spacing = vld1q_f32(query->spacing + j);
    if (kind == TC_GM_FLOORED) {
        return vmaxq_f32(magnitudes, spacing);
    }
    return vmaxq_f32(vfmsq_n_f32(magnitudes, spacing, 2), vdupq_n_f32(FLT_MIN));
}

TC_INLINE tc_product gm_row(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                            const void *upcoming) {
    const float32x4_t one = vdupq_n_f32(1);
    float32x4_t lanes[4] = {one, one, one, one};
    uint32x4_t exponents = vdupq_n_u32(0);
    for (size_t j = 0; j < query->k;) {
        size_t end = run_end(j, GM_RUN, query->k);
        for (; j + TC_LANES <= end; j += TC_LANES) {
            prefetch_floats(upcoming, j, TC_LANES);
            for (size_t v = 0; v < 4; v++) {
                lanes[v] *= split(factors(query, kind, row + j + 4 * v, j + 4 * v), &exponents);
            }
        }
        if (j < end) {
            float rest[TC_LANES] = {0};
            memcpy(rest, row + j, (end - j) * sizeof *rest);
            for (size_t v = 0; v < 4; v++) {
                uint32x4_t columns = (uint32x4_t){0, 1, 2, 3} + (uint32_t)(j + 4 * v);
                uint32x4_t inside = vcltq_u32(columns, vdupq_n_u32((uint32_t)end));
                float32x4_t next = factors(query, kind, rest + 4 * v, j + 4 * v);
                lanes[v] *= split(vbslq_f32(inside, next, one), &exponents);
            }
            j = end;
        }
        for (size_t v = 0; v < 4; v++) {
            lanes[v] = split(lanes[v], &exponents);
        }
    }
    float32x4_t all = (lanes[0] * lanes[2]) * (lanes[1] * lanes[3]);
    return pack_product((int32_t)vaddvq_u32(exponents) - gm_bias(query->k),
                        (all[0] * all[2]) * (all[1] * all[3]));
}

static tc_product gm(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                     const void *upcoming) {
    return kind == TC_GM_FLOORED ? gm_row(query, TC_GM_FLOORED, row, upcoming)
                                 : gm_row(query, TC_GM_LOWER_BOUND, row, upcoming);
}

TC_INLINE void add_gaps(float64x2_t lanes[16], const float *a, const float *b) {
    for (size_t v = 0; v < 8; v++) {
        float32x4_t x = vld1q_f32(a + 4 * v), y = vld1q_f32(b + 4 * v);
        lanes[2 * v] += vabdq_f64(vcvt_f64_f32(vget_low_f32(x)), vcvt_f64_f32(vget_low_f32(y)));
        lanes[2 * v + 1] += vabdq_f64(vcvt_high_f64_f32(x), vcvt_high_f64_f32(y));
    }
}

static double l1_distance(const float *a, const float *b, size_t count, double bound,
                          const void *upcoming) {
    float64x2_t lanes[16] = {0};
    double sum = 0;
    for (size_t i = 0; i < count && sum <= bound;) {
        size_t end = run_end(i, TC_DISTANCE_RUN, count);
        for (; i + TC_DISTANCE_LANES <= end; i += TC_DISTANCE_LANES) {
            prefetch_floats(upcoming, i, TC_DISTANCE_LANES);
            add_gaps(lanes, a + i, b + i);
        }
        if (i < end) {
            float rest_a[TC_DISTANCE_LANES] = {0}, rest_b[TC_DISTANCE_LANES] = {0};
            memcpy(rest_a, a + i, (end - i) * sizeof *a);
            memcpy(rest_b, b + i, (end - i) * sizeof *b);
            add_gaps(lanes, rest_a, rest_b);
            i = end;
        }
        double spilled[TC_DISTANCE_LANES];
        memcpy(spilled, lanes, sizeof spilled);
        sum = fold_sum(spilled);
    }
    return sum;
}

static void score_heads(const uint8_t *heads, size_t blocks, const uint8_t *tables,
                        uint16_t *scores) {
    for (; blocks > 0; blocks--, heads += TC_HEAD_BLOCK_BYTES, scores += 64) {
        uint16x8_t even[4] = {0}, odd[4] = {0};
        /* The sum of sixteen columns' scores, each at most 15, still fits a byte. */
        for (size_t first = 0; first < TC_HEAD_COLUMNS / 2; first += 8) {
            uint8x16_t bytes[4] = {0};
            for (size_t pair = first; pair < first + 8; pair++) {
                prefetch_ahead(heads + 64 * pair);
                uint8x16_t low = vld1q_u8(tables + 32 * pair);
                uint8x16_t high = vld1q_u8(tables + 32 * pair + 16);
                for (size_t v = 0; v < 4; v++) {
                    uint8x16_t codes = vld1q_u8(heads + 64 * pair + 16 * v);
                    bytes[v] += vqtbl1q_u8(low, codes & 15) + vqtbl1q_u8(high, codes >> 4);
                }
            }
            for (size_t v = 0; v < 4; v++) {
                even[v] += vreinterpretq_u16_u8(bytes[v]) & 255;
                odd[v] += vreinterpretq_u16_u8(bytes[v]) >> 8;
            }
        }
        for (size_t v = 0; v < 4; v++) {
            vst1q_u16(scores + 8 * v, even[v]);
            vst1q_u16(scores + 32 + 8 * v, odd[v]);
        }
    }
}

static void score_tails(const tc_tail_query *query, const uint8_t *tails, const uint32_t *rows,
                        size_t count, uint16_t *scores) {
    size_t bytes = query->bytes;
    const uint8x16_t table = vld1q_u8(tc_code_scores);
    for (size_t i = 0; i < count; i++) {
        prefetch_rows(tails, bytes, rows, i, 1, count);
        const uint8_t *tail = tails + rows[i] * bytes;
        uint16x8_t sums = vdupq_n_u16(0);
        for (size_t j = 0; j < bytes; j += 16) {
            uint8x16_t codes = vld1q_u8(tail + j) ^ vld1q_u8(query->flips + j);
            uint8x16_t wanted = vld1q_u8(query->wanted + j);
            uint8x16_t low = (codes - wanted) & 15, high = ((codes >> 4) - (wanted >> 4)) & 15;
            sums = vpadalq_u8(sums, vqtbl1q_u8(table, low) + vqtbl1q_u8(table, high));
        }
        scores[i] += vaddvq_u16(sums);
    }
}

TC_INLINE uint8x16_t gaps_16(const tc_sums_query *query, const uint8_t *row, size_t j) {
    uint8x16_t bytes = vld1q_u8(row + j);
    uint8x16_t low = vld1q_u8(query->low + j), high = vld1q_u8(query->high + j);
    if (query->nibbles) {
        uint8x16_t mask = vld1q_u8(query->mask + j);
        return vabdq_u8(bytes & mask, low) + vabdq_u8((bytes >> 4) & mask, high);
    }
    return query->plain ? vabdq_u8(low, bytes) : vqsubq_u8(low, bytes) | vqsubq_u8(bytes, high);
}

TC_INLINE uint32_t total_of_gaps(const tc_sums_query *query, const uint8_t *row) {
    /* A 16-bit lane holds the gaps of this many bytes of a row. */
    enum { RUN = 128 * 16 };
    uint32_t total = 0;
    for (size_t j = 0; j < query->bytes;) {
        uint16x8_t lanes = vdupq_n_u16(0);
        for (size_t end = run_end(j, RUN, query->bytes); j < end; j += 16) {
            lanes = vpadalq_u8(lanes, gaps_16(query, row, j));
        }
        total += vaddlvq_u16(lanes);
    }
    return total;
}

TC_INLINE uint16x8_t squares_16(uint8x16_t gaps) {
    return vmlal_high_u8(vmull_u8(vget_low_u8(gaps), vget_low_u8(gaps)), gaps, gaps);
}

TC_INLINE uint32_t total_of_squares(const tc_sums_query *query, const uint8_t *row) {
    uint32x4_t lanes = vdupq_n_u32(0);
    for (size_t j = 0; j < query->bytes; j += 16) {
        if (query->nibbles) {
            uint8x16_t bytes = vld1q_u8(row + j), mask = vld1q_u8(query->mask + j);
            uint8x16_t low = vabdq_u8(bytes & mask, vld1q_u8(query->low + j));
            uint8x16_t high = vabdq_u8((bytes >> 4) & mask, vld1q_u8(query->high + j));
            lanes = vpadalq_u16(lanes, squares_16(low) + squares_16(high));
        } else {
            uint8x16_t gaps = vminq_u8(gaps_16(query, row, j), vdupq_n_u8(TC_MAX_SQUARED_GAP));
            lanes = vpadalq_u16(lanes, squares_16(gaps));
        }
    }
    return vaddvq_u32(lanes);
}

static void score_sums(const tc_sums_query *query, const uint8_t *sums, const uint32_t *rows,
                       size_t count, const void *upcoming, uint16_t *restrict scores) {
    for (size_t i = 0; i < count; i++) {
        prefetch_rows(sums_to_prefetch(sums, rows, upcoming), query->bytes, rows, i, 1, count);
        const uint8_t *row = sums_row(sums, query->bytes, rows, i);
        scores[i] = sums_score(query, query->squared ? total_of_squares(query, row)
                                                     : total_of_gaps(query, row));
    }
}

static void mark(const uint16_t *scores, uint16_t max_score, const uint64_t *allowed, size_t words,
                 uint64_t *marks) {
    const uint16x8_t limit = vdupq_n_u16(max_score), weights = {1, 2, 4, 8, 16, 32, 64, 128};
    for (size_t word = 0; word < words; word++, scores += 64) {
        uint64_t bits = 0;
        for (size_t v = 0; v < 8; v++) {
            uint64_t byte = vaddvq_u16(vcleq_u16(vld1q_u16(scores + 8 * v), limit) & weights);
            bits |= byte << 8 * v;
        }
        marks[word] = bits & allowed[word];
    }
}

const tc_kernel_set tc_neon_kernels = TC_KERNEL_SET("neon");
