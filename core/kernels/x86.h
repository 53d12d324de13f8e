/* What the AVX2 and AVX-512 kernels share: the 256-bit ends of their reductions, and the scoring
 * of tails, which are too short to gain from wider registers. */
#ifndef TC_CORE_KERNELS_X86_H
#define TC_CORE_KERNELS_X86_H

#include <immintrin.h>

#include "core/kernels/loops.h"

TC_INLINE __m256i load_256(const void *bytes) {
    return _mm256_loadu_si256(bytes);
}

TC_INLINE __m256i load_table_256(const uint8_t *table) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)table));
}

TC_INLINE float fold_product(__m256 lanes) {
    __m128 half = _mm_mul_ps(_mm256_castps256_ps128(lanes), _mm256_extractf128_ps(lanes, 1));
    half = _mm_mul_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_mul_ss(half, _mm_movehdup_ps(half)));
}

TC_INLINE double fold_doubles(__m256d lanes) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(lanes), _mm256_extractf128_pd(lanes, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

TC_INLINE int32_t fold_integers(__m256i lanes) {
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
    half = _mm_add_epi32(half, _mm_unpackhi_epi64(half, half));
    return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_srli_epi64(half, 32)));
}

static inline void score_tails(const tc_tail_query *query, const uint8_t *tails,
                               const uint32_t *rows, size_t count, uint16_t *scores) {
    size_t bytes = query->bytes;
    const __m256i table = load_table_256(tc_code_scores), nibble = _mm256_set1_epi8(15);
    for (size_t i = 0; i < count; i++) {
        prefetch_tail(tails, bytes, rows, i, count);
        const uint8_t *tail = tails + rows[i] * bytes;
        __m256i sums = _mm256_setzero_si256();
        for (size_t j = 0; j < bytes; j += 32) {
            __m256i codes = _mm256_xor_si256(load_256(tail + j), load_256(query->flips + j));
            __m256i wanted = load_256(query->wanted + j);
            __m256i low = _mm256_sub_epi8(codes, wanted);
            /* With the query's low half cleared, nothing is borrowed from the high half. */
            __m256i high =
                _mm256_srli_epi16(_mm256_sub_epi8(codes, _mm256_andnot_si256(nibble, wanted)), 4);
            __m256i both =
                _mm256_add_epi8(_mm256_shuffle_epi8(table, _mm256_and_si256(low, nibble)),
                                _mm256_shuffle_epi8(table, _mm256_and_si256(high, nibble)));
            sums = _mm256_add_epi32(sums, _mm256_sad_epu8(both, _mm256_setzero_si256()));
        }
        scores[i] += (uint16_t)fold_integers(sums);
    }
}

#endif
