/* The kernels for AVX-512 (F, BW, DQ and VL). portable.c says what each computes. */
#include "core/kernels/x86.h"

TC_INLINE __m512d load_doubles(const float *values) {
    return _mm512_cvtps_pd(_mm256_loadu_ps(values));
}

/* Holds `width` registers of sums while it goes down the rows. */
TC_INLINE void accumulate_strip(const float *const *rows, const float *weights, size_t count,
                                size_t first, size_t width, double *sums) {
    __m512d strip[16];
    for (size_t v = 0; v < width; v++) {
        strip[v] = _mm512_loadu_pd(sums + first + 8 * v);
    }
    for (size_t i = 0; i < count; i++) {
        __m512d weight = _mm512_set1_pd(weights[i]);
        for (size_t v = 0; v < width; v++) {
            strip[v] = _mm512_fmadd_pd(weight, load_doubles(rows[i] + first + 8 * v), strip[v]);
        }
    }
    for (size_t v = 0; v < width; v++) {
        _mm512_storeu_pd(sums + first + 8 * v, strip[v]);
    }
}

static void accumulate(const float *const *rows, const float *weights, size_t count,
                       uint32_t columns, double *sums) {
    size_t first = 0;
    for (; first + 128 <= columns; first += 128) {
        accumulate_strip(rows, weights, count, first, 16, sums);
    }
    for (; first < columns; first += 16) {
        accumulate_strip(rows, weights, count, first, 2, sums);
    }
}

TC_INLINE __m512 split(__m512 values, __m512i *exponents) {
    __m512i bits = _mm512_castps_si512(values);
    *exponents = _mm512_add_epi32(*exponents, _mm512_srli_epi32(bits, MANTISSA_BITS));
    enum { A_AND_B_OR_C = 0xEA };
    return _mm512_castsi512_ps(_mm512_ternarylogic_epi32(
        bits, _mm512_set1_epi32(MANTISSA_MASK), _mm512_set1_epi32(ONE_BITS), A_AND_B_OR_C));
}

TC_INLINE __m512 factors(const tc_query_sketch *query, tc_gm_kind kind, __m512 row, size_t j) {
    __m512 magnitudes = _mm512_abs_ps(_mm512_sub_ps(row, _mm512_loadu_ps(query->values + j)));
    __m512 spacing = _mm512_loadu_ps(query->spacing + j);
    if (kind == TC_GM_FLOORED) {
        return _mm512_max_ps(magnitudes, spacing);
    }
    return _mm512_max_ps(_mm512_fnmadd_ps(spacing, _mm512_set1_ps(2), magnitudes),
                         _mm512_set1_ps(FLT_MIN));
}

TC_INLINE tc_product gm_row(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                            const void *upcoming) {
    const __m512 one = _mm512_set1_ps(1);
    __m512 lanes = one;
    __m512i exponents = _mm512_setzero_si512();
    for (size_t j = 0; j < query->k;) {
        size_t end = run_end(j, GM_RUN, query->k);
        for (; j + TC_LANES <= end; j += TC_LANES) {
            prefetch_floats(upcoming, j, TC_LANES);
            __m512 next = factors(query, kind, _mm512_loadu_ps(row + j), j);
            lanes = _mm512_mul_ps(lanes, split(next, &exponents));
        }
        if (j < end) {
            __mmask16 rest = (__mmask16)((1U << (end - j)) - 1);
            __m512 next = factors(query, kind, _mm512_maskz_loadu_ps(rest, row + j), j);
            lanes = _mm512_mul_ps(lanes, split(_mm512_mask_mov_ps(one, rest, next), &exponents));
            j = end;
        }
        lanes = split(lanes, &exponents);
    }
    __m256 half = _mm256_mul_ps(_mm512_castps512_ps256(lanes), _mm512_extractf32x8_ps(lanes, 1));
    return pack_product(_mm512_reduce_add_epi32(exponents) - gm_bias(query->k), fold_product(half));
}

static tc_product gm(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                     const void *upcoming) {
    return kind == TC_GM_FLOORED ? gm_row(query, TC_GM_FLOORED, row, upcoming)
                                 : gm_row(query, TC_GM_LOWER_BOUND, row, upcoming);
}

TC_INLINE __m512d add_gaps(__m512d sums, __m256 a, __m256 b) {
    return _mm512_add_pd(sums,
                         _mm512_abs_pd(_mm512_sub_pd(_mm512_cvtps_pd(a), _mm512_cvtps_pd(b))));
}

static double l1_distance(const float *a, const float *b, size_t count, double bound,
                          const void *upcoming) {
    __m512d lanes[4] = {0};
    double sum = 0;
    for (size_t i = 0; i < count && sum <= bound;) {
        size_t end = run_end(i, TC_DISTANCE_RUN, count);
        for (; i + TC_DISTANCE_LANES <= end; i += TC_DISTANCE_LANES) {
            prefetch_floats(upcoming, i, TC_DISTANCE_LANES);
            for (size_t v = 0; v < 4; v++) {
                lanes[v] = add_gaps(lanes[v], _mm256_loadu_ps(a + i + 8 * v),
                                    _mm256_loadu_ps(b + i + 8 * v));
            }
        }
        if (i < end) {
            uint32_t rest = (1U << (end - i)) - 1;
            for (size_t v = 0; v < 4; v++) {
                __mmask8 mask = (__mmask8)(rest >> 8 * v);
                lanes[v] = add_gaps(lanes[v], _mm256_maskz_loadu_ps(mask, a + i + 8 * v),
                                    _mm256_maskz_loadu_ps(mask, b + i + 8 * v));
            }
            i = end;
        }
        __m512d all =
            _mm512_add_pd(_mm512_add_pd(lanes[0], lanes[2]), _mm512_add_pd(lanes[1], lanes[3]));
        sum = fold_doubles(
            _mm256_add_pd(_mm512_castpd512_pd256(all), _mm512_extractf64x4_pd(all, 1)));
    }
    return sum;
}

TC_INLINE __m512i look_up(const uint8_t *table, __m512i codes) {
    return _mm512_shuffle_epi8(_mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)table)),
                               _mm512_and_si512(codes, _mm512_set1_epi8(15)));
}

static void score_heads(const uint8_t *heads, size_t blocks, const uint8_t *tables,
                        uint16_t *scores) {
    for (; blocks > 0; blocks--, heads += TC_HEAD_BLOCK_BYTES, scores += 64) {
        __m512i mixed = _mm512_setzero_si512(), odd = mixed;
        /* The sum of sixteen columns' scores, each at most 15, still fits a byte. */
        for (size_t first = 0; first < TC_HEAD_COLUMNS / 2; first += 8) {
            __m512i bytes = _mm512_setzero_si512();
            for (size_t pair = first; pair < first + 8; pair++) {
                prefetch_ahead(heads + 64 * pair);
                __m512i codes = _mm512_loadu_si512(heads + 64 * pair);
                __m512i low = look_up(tables + 32 * pair, codes);
                __m512i high = look_up(tables + 32 * pair + 16, _mm512_srli_epi16(codes, 4));
                bytes = _mm512_add_epi8(bytes, _mm512_add_epi8(low, high));
            }
            mixed = _mm512_add_epi16(mixed, bytes);
            odd = _mm512_add_epi16(odd, _mm512_srli_epi16(bytes, 8));
        }
        _mm512_storeu_si512(scores, _mm512_sub_epi16(mixed, _mm512_slli_epi16(odd, 8)));
        _mm512_storeu_si512(scores + 32, odd);
    }
}

/* As squares_32. */
TC_INLINE __m512i squares_64(const tc_sums_query *query, __m512i bytes, size_t j) {
    __m512i low = _mm512_loadu_si512(query->low + j), high = _mm512_loadu_si512(query->high + j);
    if (query->nibbles) {
        __m512i mask = _mm512_loadu_si512(query->mask + j);
        __m512i upper = _mm512_and_si512(_mm512_srli_epi16(bytes, 4), mask);
        low = _mm512_abs_epi8(_mm512_sub_epi8(_mm512_and_si512(bytes, mask), low));
        high = _mm512_abs_epi8(_mm512_sub_epi8(upper, high));
        return _mm512_add_epi16(_mm512_maddubs_epi16(low, low), _mm512_maddubs_epi16(high, high));
    }
    __m512i gaps = _mm512_or_si512(_mm512_subs_epu8(low, bytes), _mm512_subs_epu8(bytes, high));
    gaps = _mm512_min_epu8(gaps, _mm512_set1_epi8(TC_MAX_SQUARED_GAP));
    return _mm512_maddubs_epi16(gaps, gaps);
}

TC_INLINE __m512i wide_parts(const tc_sums_query *query, const uint8_t *row, size_t j) {
    __m512i bytes = _mm512_loadu_si512(row + j);
    if (query->squared) {
        return _mm512_madd_epi16(squares_64(query, bytes, j), _mm512_set1_epi16(1));
    }
    __m512i low = _mm512_loadu_si512(query->low + j), high = _mm512_loadu_si512(query->high + j);
    if (query->plain) {
        return _mm512_sad_epu8(low, bytes);
    }
    if (query->nibbles) {
        __m512i mask = _mm512_loadu_si512(query->mask + j);
        __m512i upper = _mm512_and_si512(_mm512_srli_epi16(bytes, 4), mask);
        return _mm512_add_epi32(_mm512_sad_epu8(_mm512_and_si512(bytes, mask), low),
                                _mm512_sad_epu8(upper, high));
    }
    return _mm512_sad_epu8(_mm512_min_epu8(_mm512_max_epu8(bytes, low), high), bytes);
}

TC_INLINE __m256i total_64(const tc_sums_query *query, const uint8_t *row, size_t j) {
    __m512i parts = wide_parts(query, row, j);
    return _mm256_add_epi32(_mm512_castsi512_si256(parts), _mm512_extracti64x4_epi64(parts, 1));
}

static void mark(const uint16_t *scores, uint16_t max_score, const uint64_t *allowed, size_t words,
                 uint64_t *marks) {
    const __m512i limit = _mm512_set1_epi16((short)max_score);
    for (size_t word = 0; word < words; word++, scores += 64) {
        uint64_t low = _mm512_cmple_epu16_mask(_mm512_loadu_si512(scores), limit);
        uint64_t high = _mm512_cmple_epu16_mask(_mm512_loadu_si512(scores + 32), limit);
        marks[word] = (low | high << 32) & allowed[word];
    }
}

const tc_kernel_set tc_avx512_kernels = TC_KERNEL_SET("avx512");
