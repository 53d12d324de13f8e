/* The kernels that a compiler vectorises well from plain C, and the steps that all instruction
 * sets share. Each set's file includes this through set.h, and so compiles it with its own flags.
 */
#ifndef TC_CORE_KERNELS_LOOPS_H
#define TC_CORE_KERNELS_LOOPS_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/kernels/kernels.h"

extern const tc_kernel_set tc_portable_kernels, tc_avx2_kernels, tc_avx512_kernels, tc_neon_kernels;

#define TC_INLINE static inline __attribute__((always_inline))

enum {
    MANTISSA_BITS = 23,
    MANTISSA_MASK = (1 << MANTISSA_BITS) - 1,
    EXPONENT_BIAS = 127,
    ONE_BITS = EXPONENT_BIAS << MANTISSA_BITS,
    /* A lane's exponent is split off after this many columns, while its product is below 2^65. */
    GM_RUN = 64 * TC_LANES,
    /* Hardware prefetching stops at each page, and the pages of a mapped file are small. */
    PREFETCH_BYTES = 16384,
};

TC_INLINE void prefetch_ahead(const void *address) {
    tc_prefetch_line((const char *)address + PREFETCH_BYTES);
}

TC_INLINE void prefetch_floats(const void *row, size_t first, size_t count) {
    for (size_t offset = 0; offset < 4 * count; offset += 64) {
        tc_prefetch_line((const char *)row + 4 * first + offset);
    }
}

TC_INLINE void prefetch_row(const uint8_t *row, size_t bytes) {
    tc_prefetch_line(row);
    for (size_t offset = 64; offset + 1 < bytes; offset += 64) {
        tc_prefetch_line(row + offset);
    }
    tc_prefetch_line(row + bytes - 1);
}

/* Prefetches for the `run` rows from row i on, of the `count` that are listed in `rows`; or if that
 * is NULL, those rows themselves. Call it for each run in turn. */
TC_INLINE void prefetch_rows(const uint8_t *array, size_t bytes, const uint32_t *rows, size_t i,
                             size_t run, size_t count) {
    size_t ahead = bytes <= 128 ? 32 : bytes <= 512 ? 16 : 4;
    for (size_t next = 0; rows && i == 0 && next < ahead && next < count; next++) {
        prefetch_row(array + rows[next] * bytes, bytes);
    }
#pragma GCC unroll 8
    for (size_t v = 0; rows && v < run; v++) {
        prefetch_row(array + rows[i + ahead + v < count ? i + ahead + v : i] * bytes, bytes);
    }
    for (size_t offset = 0; !rows && offset < run * bytes; offset += 64) {
        tc_prefetch_line(array + i * bytes + offset);
    }
}

/* The array that score_sums gives to prefetch_rows. */
TC_INLINE const uint8_t *sums_to_prefetch(const uint8_t *sums, const uint32_t *rows,
                                          const void *upcoming) {
    return rows ? sums : upcoming ? upcoming : sums + PREFETCH_BYTES;
}

TC_INLINE const uint8_t *sums_row(const uint8_t *sums, size_t bytes, const uint32_t *rows,
                                  size_t i) {
    return sums + (rows ? rows[i] : i) * bytes;
}

TC_INLINE uint16_t sums_score(const tc_sums_query *query, uint32_t total) {
    if (query->squared) {
        return (uint16_t)(sqrtf((float)total) * TC_ROOT_SCALE);
    }
    return (uint16_t)(total >> query->shift < UINT16_MAX ? total >> query->shift : UINT16_MAX);
}

TC_INLINE float larger(float a, float b) {
    return a > b ? a : b;
}

TC_INLINE float smaller(float a, float b) {
    return a < b ? a : b;
}

/* The end of the run of at most `run` items that starts at `start`. */
TC_INLINE size_t run_end(size_t start, size_t run, size_t count) {
    return count - start < run ? count : start + run;
}

/* 2^exponent * mantissa, where the mantissa is 1 or more. */
TC_INLINE tc_product pack_product(int32_t exponent, float mantissa) {
    return (tc_product)exponent * (1 << MANTISSA_BITS) + tc_float_bits(mantissa) - ONE_BITS;
}

/* The sum of the exponent biases in a product of k factors: every lane adds a biased exponent at
 * each step, and another after each run. */
TC_INLINE int32_t gm_bias(uint32_t k) {
    uint32_t steps = (k + TC_LANES - 1) / TC_LANES, runs = (k + GM_RUN - 1) / GM_RUN;
    return (int32_t)((steps + runs) * TC_LANES * EXPONENT_BIAS);
}

/* Adds lanes by halves, as a vector unit does. */
TC_INLINE double fold_sum(const double lanes[TC_DISTANCE_LANES]) {
    double sums[TC_DISTANCE_LANES];
    memcpy(sums, lanes, sizeof sums);
    for (int width = TC_DISTANCE_LANES / 2; width > 0; width /= 2) {
        for (int lane = 0; lane < width; lane++) {
            sums[lane] += sums[lane + width];
        }
    }
    return sums[0];
}

TC_INLINE float floored(const tc_query_sketch *query, const float *row, size_t j) {
    return larger(fabsf(row[j] - query->values[j]), query->spacing[j]);
}

static inline uint32_t count_within(const tc_query_sketch *query, const float *row,
                                    uint32_t columns, float bound) {
    uint32_t count = 0;
    for (size_t j = 0; j < columns; j++) {
        count += floored(query, row, j) <= bound;
    }
    return count;
}

/* Each term is cut to a multiple of 2^-14, so that integers are added, in any order. The result is
 * within k / 2^15 of the true sum. */
static inline float likelihood_sum(const tc_query_sketch *query, const float *row,
                                   float inverse_d) {
    int32_t sum = 0;
    for (size_t j = 0; j < query->k; j++) {
        float ratio = floored(query, row, j) * inverse_d;
        sum += (int32_t)(0x1p14F / (1.0F + ratio * ratio));
    }
    return (float)query->k * (1.0F - 0x1p-15F) - (float)sum * 0x1p-14F;
}

static inline float joint_norm(const float *a, const float *b, size_t count) {
    float sums[TC_DISTANCE_LANES] = {0}, gaps[TC_DISTANCE_LANES] = {0}, sum = 0, gap = 0;
    size_t i = 0;
    for (; i + TC_DISTANCE_LANES <= count; i += TC_DISTANCE_LANES) {
        for (size_t lane = 0; lane < TC_DISTANCE_LANES; lane++) {
            sums[lane] += fabsf(a[i + lane] + b[i + lane]);
            gaps[lane] += fabsf(a[i + lane] - b[i + lane]);
        }
    }
    for (; i < count; i++) {
        sum += fabsf(a[i] + b[i]);
        gap += fabsf(a[i] - b[i]);
    }
    for (size_t lane = 0; lane < TC_DISTANCE_LANES; lane++) {
        sum += sums[lane];
        gap += gaps[lane];
    }
    return sum >= gap ? sum : -gap;
}

static inline void multiply(const float *values, size_t count, double factor, float *products) {
    for (size_t i = 0; i < count; i++) {
        products[i] = (float)(values[i] * factor);
    }
}

static inline void divide(const float *values, size_t count, float divisor, float *quotients) {
    for (size_t i = 0; i < count; i++) {
        quotients[i] = values[i] / divisor;
    }
}

TC_INLINE uint16_t load_u16(const uint8_t *bytes, size_t index) {
    uint16_t value;
    memcpy(&value, bytes + 2 * index, sizeof value);
    return value;
}

static inline void widen(tc_element element, const void *packed, size_t count,
                         float *restrict values) {
    const uint8_t *bytes = packed;
    switch (element) {
    case TC_U8:
        for (size_t i = 0; i < count; i++) {
            values[i] = bytes[i];
        }
        break;
    case TC_I8:
        for (size_t i = 0; i < count; i++) {
            values[i] = (int8_t)bytes[i];
        }
        break;
    case TC_U16:
        for (size_t i = 0; i < count; i++) {
            values[i] = load_u16(bytes, i);
        }
        break;
    case TC_I16:
        for (size_t i = 0; i < count; i++) {
            values[i] = (int16_t)load_u16(bytes, i);
        }
        break;
    case TC_F16:
        for (size_t i = 0; i < count; i++) {
            uint32_t half = load_u16(bytes, i);
            values[i] = tc_bits_float((half & 0x8000U) << 16 | (half & 0x7FFFU) << 13) * 0x1p112F;
        }
        break;
    case TC_F32:
        memcpy(values, bytes, count * sizeof *values);
        break;
    }
}

static inline void encode(const float *values, const float *dithers, float inverse_period,
                          size_t count, uint8_t *restrict codes) {
    for (size_t j = 0; j < count; j++) {
        /* Past 2^24 a float has no fraction left, and past 2^31 the cast would be undefined. */
        float turns = larger(smaller(values[j] * inverse_period, 0x1p24F), -0x1p24F);
        float fraction = turns - (float)(int32_t)turns;
        codes[j] = (uint8_t)((int32_t)(fraction * 16.0F + 16.0F + dithers[j]) & 15);
    }
}

static inline size_t count_bits(const uint64_t *bitmap, size_t words) {
    size_t count = 0;
    for (size_t word = 0; word < words; word++) {
        count += (size_t)__builtin_popcountll(bitmap[word]);
    }
    return count;
}

/* Writing a few too many is cheaper than a branch that cannot be predicted, so a word's bits are
 * listed in runs. `run` is a constant; with 1, empty words are expected, and skipped. */
TC_INLINE void list_in_runs(const uint64_t *bitmap, size_t words, int run, uint32_t *list) {
    for (size_t word = 0; word < words; word++) {
        uint64_t bits = bitmap[word];
        if (run == 1 && bits == 0) {
            continue;
        }
        uint32_t *next = list;
        list += __builtin_popcountll(bits);
        do {
#pragma GCC unroll 16
            for (int i = 0; i < run; i++, bits &= bits - 1) {
                *next++ = (uint32_t)(64 * word) + (uint32_t)__builtin_ctzll(bits | 1ULL << 63);
            }
        } while (bits);
    }
}

static inline size_t list_bits(const uint64_t *bitmap, size_t words, uint32_t *list) {
    size_t count = count_bits(bitmap, words);
    if (count < words / 8) {
        list_in_runs(bitmap, words, 1, list);
    } else if (count < words) {
        list_in_runs(bitmap, words, 2, list);
    } else if (count < 4 * words) {
        list_in_runs(bitmap, words, 6, list);
    } else {
        list_in_runs(bitmap, words, TC_LIST_SLACK, list);
    }
    return count;
}

static inline void overlap_scores(const float *norms, const float *overlaps, float query_norm,
                                  float shrink, size_t count, uint16_t *scores) {
    for (size_t i = 0; i < count; i++) {
        float both = smaller(norms[i] + query_norm, FLT_MAX);
        scores[i] = tc_distance_score(larger(both * shrink - 2 * overlaps[i], 0));
    }
}

#endif
