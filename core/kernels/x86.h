/* What the AVX2 and AVX-512 kernels share: the 256-bit ends of their reductions, and the scoring
 * of tails and of short sums, which gain nothing from wider registers. */
#ifndef TC_CORE_KERNELS_X86_H
#define TC_CORE_KERNELS_X86_H

#include <immintrin.h>

#include "core/kernels/set.h"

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

/* Adds up the four 64-bit parts of each of four rows. */
TC_INLINE __m128i fold_four_rows(const __m256i parts[4]) {
    __m256i first = _mm256_or_si256(parts[0], _mm256_slli_epi64(parts[1], 32));
    __m256i second = _mm256_or_si256(parts[2], _mm256_slli_epi64(parts[3], 32));
    __m256i halves = _mm256_add_epi32(_mm256_unpacklo_epi64(first, second),
                                      _mm256_unpackhi_epi64(first, second));
    return _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
}

/* A tail's score, in four parts. */
TC_INLINE __m256i tail_total(const tc_tail_query *query, const uint8_t *tail, size_t bytes) {
    const __m256i table = load_table_256(tc_code_scores), nibble = _mm256_set1_epi8(15);
    __m256i sums = _mm256_setzero_si256();
    for (size_t j = 0; j < bytes; j += 32) {
        __m256i codes = _mm256_xor_si256(load_256(tail + j), load_256(query->flips + j));
        __m256i wanted = load_256(query->wanted + j);
        __m256i low = _mm256_sub_epi8(codes, wanted);
        /* With the query's low half cleared, nothing is borrowed from the high half. */
        __m256i high =
            _mm256_srli_epi16(_mm256_sub_epi8(codes, _mm256_andnot_si256(nibble, wanted)), 4);
        sums = _mm256_add_epi8(sums, _mm256_shuffle_epi8(table, _mm256_and_si256(low, nibble)));
        sums = _mm256_add_epi8(sums, _mm256_shuffle_epi8(table, _mm256_and_si256(high, nibble)));
    }
    return _mm256_sad_epu8(sums, _mm256_setzero_si256());
}

TC_INLINE void score_tails_of(const tc_tail_query *query, size_t bytes, const uint8_t *tails,
                              const uint32_t *rows, size_t count, uint16_t *restrict scores) {
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        __m256i parts[4];
        prefetch_rows(tails, bytes, rows, i, 4, count);
#pragma GCC unroll 4
        for (size_t v = 0; v < 4; v++) {
            parts[v] = tail_total(query, tails + rows[i + v] * bytes, bytes);
        }
        __m128i totals = fold_four_rows(parts), *four = (__m128i *)(scores + i);
        _mm_storel_epi64(four,
                         _mm_add_epi16(_mm_loadl_epi64(four), _mm_packus_epi32(totals, totals)));
    }
    for (; i < count; i++) {
        scores[i] += (uint16_t)fold_integers(tail_total(query, tails + rows[i] * bytes, bytes));
    }
}

/* The usual size gets a loop of its own, which holds the query in registers. */
static inline void score_tails(const tc_tail_query *query, const uint8_t *tails,
                               const uint32_t *rows, size_t count, uint16_t *scores) {
    if (query->bytes == TC_TAIL_BYTES) {
        score_tails_of(query, TC_TAIL_BYTES, tails, rows, count, scores);
    } else {
        score_tails_of(query, query->bytes, tails, rows, count, scores);
    }
}

/* The squares of the gaps of 32 bytes from `j` on, added in twos or in fours into 16 bits. */
TC_INLINE __m256i squares_32(const tc_sums_query *query, __m256i bytes, size_t j) {
    __m256i low = load_256(query->low + j), high = load_256(query->high + j);
    if (query->nibbles) {
        __m256i mask = load_256(query->mask + j);
        __m256i upper = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), mask);
        low = _mm256_abs_epi8(_mm256_sub_epi8(_mm256_and_si256(bytes, mask), low));
        high = _mm256_abs_epi8(_mm256_sub_epi8(upper, high));
        return _mm256_add_epi16(_mm256_maddubs_epi16(low, low), _mm256_maddubs_epi16(high, high));
    }
    __m256i gaps = _mm256_or_si256(_mm256_subs_epu8(low, bytes), _mm256_subs_epu8(bytes, high));
    gaps = _mm256_min_epu8(gaps, _mm256_set1_epi8(TC_MAX_SQUARED_GAP));
    return _mm256_maddubs_epi16(gaps, gaps);
}

/* The total of 32 bytes of a row from `j` on: in four 64-bit parts, or of squares in eight. */
TC_INLINE __m256i total_32(const tc_sums_query *query, const uint8_t *row, size_t j) {
    __m256i bytes = load_256(row + j);
    if (query->squared) {
        return _mm256_madd_epi16(squares_32(query, bytes, j), _mm256_set1_epi16(1));
    }
    __m256i low = load_256(query->low + j), high = load_256(query->high + j);
    if (query->plain) {
        return _mm256_sad_epu8(low, bytes);
    }
    if (query->nibbles) {
        __m256i mask = load_256(query->mask + j);
        __m256i upper = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), mask);
        return _mm256_add_epi32(_mm256_sad_epu8(_mm256_and_si256(bytes, mask), low),
                                _mm256_sad_epu8(upper, high));
    }
    return _mm256_sad_epu8(_mm256_min_epu8(_mm256_max_epu8(bytes, low), high), bytes);
}

/* The same for 64 bytes. Each set defines it. */
TC_INLINE __m256i total_64(const tc_sums_query *query, const uint8_t *row, size_t j);

/* `width` is a constant: the size of the row, rounded up to 32, 64 or 128; or 0 for any size. */
TC_INLINE __m256i row_total(const tc_sums_query *query, const uint8_t *row, size_t width) {
    if (width == 32) {
        return total_32(query, row, 0);
    }
    __m256i parts = total_64(query, row, 0);
    for (size_t j = 64; j < (width ? width : query->bytes); j += 64) {
        parts = _mm256_add_epi32(parts, total_64(query, row, j));
    }
    return parts;
}

/* Adds up the parts of eight rows, each below 2^15. That takes half the steps of two
 * fold_four_rows, which for short rows are as many as those of scoring them. */
TC_INLINE __m128i fold_eight_short_rows(const __m256i parts[8]) {
    __m256i fours[2];
    for (size_t half = 0; half < 2; half++, parts += 4) {
        fours[half] =
            _mm256_madd_epi16(_mm256_packus_epi32(_mm256_packus_epi32(parts[0], parts[1]),
                                                  _mm256_packus_epi32(parts[2], parts[3])),
                              _mm256_set1_epi16(1));
    }
    __m256i halves = _mm256_packus_epi32(fours[0], fours[1]);
    return _mm_add_epi16(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
}

/* Adds up the eight parts of each of four rows, as far as two: one in each half. */
TC_INLINE __m256i fold_eights(const __m256i parts[4]) {
    __m256i pairs[2];
    for (size_t v = 0; v < 2; v++, parts += 2) {
        pairs[v] = _mm256_add_epi32(_mm256_unpacklo_epi32(parts[0], parts[1]),
                                    _mm256_unpackhi_epi32(parts[0], parts[1]));
    }
    return _mm256_add_epi32(_mm256_unpacklo_epi64(pairs[0], pairs[1]),
                            _mm256_unpackhi_epi64(pairs[0], pairs[1]));
}

/* The scores of eight rows, from their totals of squares, each in one of the halves. */
TC_INLINE __m128i root_scores(__m256i first, __m256i second) {
    __m256i totals = _mm256_add_epi32(_mm256_blend_epi32(first, second, 0xF0),
                                      _mm256_permute2x128_si256(first, second, 0x21));
    __m256 roots = _mm256_sqrt_ps(_mm256_cvtepi32_ps(totals));
    __m256i scores = _mm256_cvttps_epi32(_mm256_mul_ps(roots, _mm256_set1_ps(TC_ROOT_SCALE)));
    return _mm_packus_epi32(_mm256_castsi256_si128(scores), _mm256_extracti128_si256(scores, 1));
}

TC_INLINE void total_four_rows(const tc_sums_query *query, size_t width, const uint8_t *sums,
                               const uint32_t *rows, size_t i, __m256i parts[4]) {
#pragma GCC unroll 4
    for (size_t v = 0; v < 4; v++) {
        parts[v] = row_total(query, sums_row(sums, query->bytes, rows, i + v), width);
    }
}

/* The rows that are scored at once. Eight of the longer ones would not fit in the registers, unless
 * four are folded first, as squares are. */
TC_INLINE size_t run_of(const tc_sums_query *query, size_t width) {
    return width == 32 || query->squared ? 8 : 4;
}

TC_INLINE void score_run(const tc_sums_query *query, size_t width, const uint8_t *sums,
                         const uint32_t *rows, size_t i, uint16_t *restrict scores) {
    const __m128i shift = _mm_cvtsi32_si128((int)query->shift);
    __m128i *own = (__m128i *)(scores + i);
    __m256i parts[8];
    total_four_rows(query, width, sums, rows, i, parts);
    if (query->squared) {
        __m256i first = fold_eights(parts);
        total_four_rows(query, width, sums, rows, i + 4, parts);
        _mm_storeu_si128(own, root_scores(first, fold_eights(parts)));
    } else if (width == 32) {
        total_four_rows(query, width, sums, rows, i + 4, parts + 4);
        _mm_storeu_si128(own, _mm_srl_epi16(fold_eight_short_rows(parts), shift));
    } else {
        __m128i totals = _mm_srl_epi32(fold_four_rows(parts), shift);
        _mm_storel_epi64(own, _mm_packus_epi32(totals, totals));
    }
}

TC_INLINE void score_singly(const tc_sums_query *query, size_t width, const uint8_t *sums,
                            const uint32_t *rows, size_t i, size_t count,
                            uint16_t *restrict scores) {
    for (; i < count; i++) {
        __m256i parts = row_total(query, sums_row(sums, query->bytes, rows, i), width);
        scores[i] = sums_score(query, (uint32_t)fold_integers(parts));
    }
}

TC_INLINE void score_in_streams(const tc_sums_query *query, size_t width, const uint8_t *sums,
                                size_t count, uint16_t *restrict scores) {
    enum { STREAMS = 4, AHEAD_BYTES = 1024 };
    size_t run = run_of(query, width), length = count / STREAMS / run * run;
    for (size_t first = 0; first < length; first += run) {
#pragma GCC unroll 1
        for (size_t i = first; i < STREAMS * length; i += length) {
            prefetch_rows(sums + AHEAD_BYTES, query->bytes, NULL, i, run, count);
            score_run(query, width, sums, NULL, i, scores);
        }
    }
    score_singly(query, width, sums, NULL, STREAMS * length, count, scores);
}

TC_INLINE void score_rows(const tc_sums_query *query, size_t width, const uint8_t *sums,
                          const uint32_t *rows, size_t count, const void *upcoming,
                          uint16_t *restrict scores) {
    const uint8_t *prefetched = sums_to_prefetch(sums, rows, upcoming);
    size_t run = run_of(query, width), i = 0;
    for (; i + run <= count; i += run) {
        prefetch_rows(prefetched, query->bytes, rows, i, run, count);
        score_run(query, width, sums, rows, i, scores);
    }
    score_singly(query, width, sums, rows, i, count, scores);
}

TC_INLINE void score_width(const tc_sums_query *query, size_t width, const uint8_t *sums,
                           const uint32_t *rows, size_t count, const void *upcoming,
                           uint16_t *scores) {
    if (rows) {
        score_rows(query, width, sums, rows, count, upcoming, scores);
    } else if (query->streamed) {
        score_in_streams(query, width, sums, count, scores);
    } else {
        score_rows(query, width, sums, NULL, count, upcoming, scores);
    }
}

enum { NIBBLES = 1, PLAIN = 2, SQUARED = 4 };

/* Each form and width gets a loop of its own, with no test in it. */
TC_INLINE void score_form(tc_sums_query query, unsigned form, const uint8_t *sums,
                          const uint32_t *rows, size_t count, const void *upcoming,
                          uint16_t *scores) {
    query.nibbles = form & NIBBLES;
    query.plain = form & PLAIN;
    query.squared = form & SQUARED;
    if (query.bytes <= 32) {
        score_width(&query, 32, sums, rows, count, upcoming, scores);
    } else if (query.bytes <= 64) {
        score_width(&query, 64, sums, rows, count, upcoming, scores);
    } else if (query.bytes <= 128) {
        score_width(&query, 128, sums, rows, count, upcoming, scores);
    } else {
        score_width(&query, 0, sums, rows, count, upcoming, scores);
    }
}

/* In one function, so many loops would share the registers badly. */
#define SCORER(name, form)                                                                         \
    static __attribute__((noinline)) void name(const tc_sums_query *query, const uint8_t *sums,    \
                                               const uint32_t *rows, size_t count,                 \
                                               const void *upcoming, uint16_t *scores) {           \
        score_form(*query, form, sums, rows, count, upcoming, scores);                             \
    }

SCORER(score_bytes, 0)
SCORER(score_plain, PLAIN)
SCORER(score_nibbles, NIBBLES)
SCORER(score_squared_bytes, SQUARED)
SCORER(score_squared_nibbles, SQUARED | NIBBLES)

static inline void score_sums(const tc_sums_query *query, const uint8_t *sums, const uint32_t *rows,
                              size_t count, const void *upcoming, uint16_t *scores) {
    (query->squared   ? (query->nibbles ? score_squared_nibbles : score_squared_bytes)
     : query->nibbles ? score_nibbles
     : query->plain   ? score_plain
                      : score_bytes)(query, sums, rows, count, upcoming, scores);
}

#endif
