/* The kernels for AVX2 with FMA and BMI. portable.c says what each computes. */
#include "core/kernels/x86.h"

TC_INLINE __m256d load_doubles(const float *values) {
    return _mm256_cvtps_pd(_mm_loadu_ps(values));
}

/* Holds `width` registers of sums while it goes down the rows. */
TC_INLINE void accumulate_strip(const float *const *rows, const float *weights, size_t count,
                                size_t first, size_t width, double *sums) {
    __m256d strip[8];
    for (size_t v = 0; v < width; v++) {
        strip[v] = _mm256_loadu_pd(sums + first + 4 * v);
    }
    for (size_t i = 0; i < count; i++) {
        __m256d weight = _mm256_set1_pd(weights[i]);
        for (size_t v = 0; v < width; v++) {
            strip[v] = _mm256_fmadd_pd(weight, load_doubles(rows[i] + first + 4 * v), strip[v]);
        }
    }
    for (size_t v = 0; v < width; v++) {
        _mm256_storeu_pd(sums + first + 4 * v, strip[v]);
    }
}

static void accumulate(const float *const *rows, const float *weights, size_t count,
                       uint32_t columns, double *sums) {
    size_t first = 0;
    for (; first + 32 <= columns; first += 32) {
        accumulate_strip(rows, weights, count, first, 8, sums);
    }
    if (first < columns) {
        accumulate_strip(rows, weights, count, first, 4, sums);
    }
}

TC_INLINE __m256 split(__m256 values, __m256i *exponents) {
    __m256i bits = _mm256_castps_si256(values);
    *exponents = _mm256_add_epi32(*exponents, _mm256_srli_epi32(bits, MANTISSA_BITS));
    bits = _mm256_and_si256(bits, _mm256_set1_epi32(MANTISSA_MASK));
    return _mm256_castsi256_ps(_mm256_or_si256(bits, _mm256_set1_epi32(ONE_BITS)));
}

TC_INLINE __m256 factors(const tc_query_sketch *query, tc_gm_kind kind, __m256 row, size_t j) {
    __m256 gaps = _mm256_sub_ps(row, _mm256_loadu_ps(query->values + j));
    __m256 magnitudes = _mm256_andnot_ps(_mm256_set1_ps(-0.0F), gaps);
    __m256 spacing = _mm256_loadu_ps(query->spacing + j);
    if (kind == TC_GM_FLOORED) {
        return _mm256_max_ps(magnitudes, spacing);
    }
    return _mm256_max_ps(_mm256_fnmadd_ps(spacing, _mm256_set1_ps(2), magnitudes),
                         _mm256_set1_ps(FLT_MIN));
}

/* A mask of the lanes for which `first` + lane is below `end`. */
TC_INLINE __m256i lanes_before(size_t first, size_t end) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32((int)end - (int)first),
                              _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

TC_INLINE tc_product gm_row(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                            const void *upcoming) {
    const __m256 one = _mm256_set1_ps(1);
    __m256 lanes[2] = {one, one};
    __m256i exponents = _mm256_setzero_si256();
    for (size_t j = 0; j < query->k;) {
        size_t end = run_end(j, GM_RUN, query->k);
        for (; j + TC_LANES <= end; j += TC_LANES) {
            prefetch_floats(upcoming, j, TC_LANES);
            for (size_t v = 0; v < 2; v++) {
                __m256 next = factors(query, kind, _mm256_loadu_ps(row + j + 8 * v), j + 8 * v);
                lanes[v] = _mm256_mul_ps(lanes[v], split(next, &exponents));
            }
        }
        for (size_t v = 0; j < end && v < 2; v++) {
            __m256i rest = lanes_before(j + 8 * v, end);
            __m256 next =
                factors(query, kind, _mm256_maskload_ps(row + j + 8 * v, rest), j + 8 * v);
            next = _mm256_blendv_ps(one, next, _mm256_castsi256_ps(rest));
            lanes[v] = _mm256_mul_ps(lanes[v], split(next, &exponents));
        }
        j = end;
        lanes[0] = split(lanes[0], &exponents);
        lanes[1] = split(lanes[1], &exponents);
    }
    return pack_product(fold_integers(exponents) - gm_bias(query->k),
                        fold_product(_mm256_mul_ps(lanes[0], lanes[1])));
}

static tc_product gm(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                     const void *upcoming) {
    return kind == TC_GM_FLOORED ? gm_row(query, TC_GM_FLOORED, row, upcoming)
                                 : gm_row(query, TC_GM_LOWER_BOUND, row, upcoming);
}

TC_INLINE __m256d add_gaps(__m256d sums, __m128 a, __m128 b) {
    __m256d gaps = _mm256_sub_pd(_mm256_cvtps_pd(a), _mm256_cvtps_pd(b));
    return _mm256_add_pd(sums, _mm256_andnot_pd(_mm256_set1_pd(-0.0), gaps));
}

static double l1_distance(const float *a, const float *b, size_t count, double bound,
                          const void *upcoming) {
    __m256d lanes[8] = {0};
    double sum = 0;
    for (size_t i = 0; i < count && sum <= bound;) {
        size_t end = run_end(i, TC_DISTANCE_RUN, count);
        for (; i + TC_DISTANCE_LANES <= end; i += TC_DISTANCE_LANES) {
            prefetch_floats(upcoming, i, TC_DISTANCE_LANES);
            for (size_t v = 0; v < 8; v++) {
                lanes[v] =
                    add_gaps(lanes[v], _mm_loadu_ps(a + i + 4 * v), _mm_loadu_ps(b + i + 4 * v));
            }
        }
        if (i < end) {
            for (size_t v = 0; v < 8; v++) {
                __m128i rest = _mm256_castsi256_si128(lanes_before(i + 4 * v, end));
                lanes[v] = add_gaps(lanes[v], _mm_maskload_ps(a + i + 4 * v, rest),
                                    _mm_maskload_ps(b + i + 4 * v, rest));
            }
            i = end;
        }
        sum = fold_doubles(((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
                           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7])));
    }
    return sum;
}

TC_INLINE __m256i look_up(__m256i table, __m256i codes) {
    return _mm256_shuffle_epi8(table, _mm256_and_si256(codes, _mm256_set1_epi8(15)));
}

static void score_heads(const uint8_t *heads, size_t blocks, const uint8_t *tables,
                        uint16_t *scores) {
    for (; blocks > 0; blocks--, heads += TC_HEAD_BLOCK_BYTES, scores += 64) {
        __m256i mixed[2] = {0}, odd[2] = {0};
        /* The sum of sixteen columns' scores, each at most 15, still fits a byte. */
        for (size_t first = 0; first < TC_HEAD_COLUMNS / 2; first += 8) {
            __m256i bytes[2] = {0};
#pragma GCC unroll 1 /* unrolled further, GCC runs out of registers */
            for (size_t pair = first; pair < first + 8; pair++) {
                prefetch_ahead(heads + 64 * pair);
                __m256i low = load_table_256(tables + 32 * pair);
                __m256i high = load_table_256(tables + 32 * pair + 16);
                for (size_t v = 0; v < 2; v++) {
                    __m256i codes = load_256(heads + 64 * pair + 32 * v);
                    __m256i both = _mm256_add_epi8(look_up(low, codes),
                                                   look_up(high, _mm256_srli_epi16(codes, 4)));
                    bytes[v] = _mm256_add_epi8(bytes[v], both);
                }
            }
            for (size_t v = 0; v < 2; v++) {
                mixed[v] = _mm256_add_epi16(mixed[v], bytes[v]);
                odd[v] = _mm256_add_epi16(odd[v], _mm256_srli_epi16(bytes[v], 8));
            }
        }
        for (size_t v = 0; v < 2; v++) {
            _mm256_storeu_si256((__m256i *)(scores + 16 * v),
                                _mm256_sub_epi16(mixed[v], _mm256_slli_epi16(odd[v], 8)));
            _mm256_storeu_si256((__m256i *)(scores + 32 + 16 * v), odd[v]);
        }
    }
}

TC_INLINE __m256i total_64(const tc_sums_query *query, const uint8_t *row, size_t j) {
    return _mm256_add_epi32(total_32(query, row, j), total_32(query, row, j + 32));
}

TC_INLINE uint64_t mark_32(const uint16_t *scores, __m256i limit) {
    __m256i low = _mm256_cmpeq_epi16(_mm256_max_epu16(load_256(scores), limit), limit);
    __m256i high = _mm256_cmpeq_epi16(_mm256_max_epu16(load_256(scores + 16), limit), limit);
    __m256i in_order =
        _mm256_permute4x64_epi64(_mm256_packs_epi16(low, high), _MM_SHUFFLE(3, 1, 2, 0));
    return (uint32_t)_mm256_movemask_epi8(in_order);
}

static void mark(const uint16_t *scores, uint16_t max_score, const uint64_t *allowed, size_t words,
                 uint64_t *marks) {
    const __m256i limit = _mm256_set1_epi16((short)max_score);
    for (size_t word = 0; word < words; word++, scores += 64) {
        marks[word] = (mark_32(scores, limit) | mark_32(scores + 32, limit) << 32) & allowed[word];
    }
}

const tc_kernel_set tc_avx2_kernels = TC_KERNEL_SET("avx2");
