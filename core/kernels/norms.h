/* The kernels of the l1 and l2 norms that a compiler vectorises well from plain C. Each is written
 * once, with a constant `squared` for l2. */
#ifndef TC_CORE_KERNELS_NORMS_H
#define TC_CORE_KERNELS_NORMS_H

#include "core/kernels/loops.h"

/* Four floats, which every instruction set has a register for. */
typedef float four_floats __attribute__((vector_size(16)));
typedef uint32_t four_words __attribute__((vector_size(16)));

TC_INLINE four_floats load_four(const float *values) {
    four_floats four;
    memcpy(&four, values, sizeof four);
    return four;
}

TC_INLINE float fold_four(four_floats four) {
    return (four[0] + four[2]) + (four[1] + four[3]);
}

TC_INLINE four_floats four_gaps(bool squared, const float *a, const float *b) {
    four_floats gaps = load_four(a) - load_four(b);
    return squared ? gaps * gaps : (four_floats)((four_words)gaps & 0x7FFFFFFFU);
}

TC_INLINE float rough_distance(bool squared, const float *a, const float *b, size_t count,
                               float bound, const void *upcoming) {
    float sum = 0;
    for (size_t i = 0; i < count && sum <= bound;) {
        size_t end = run_end(i, TC_DISTANCE_RUN, count);
        four_floats lanes[4] = {0};
        for (; i + TC_LANES <= end; i += TC_LANES) {
            prefetch_floats(upcoming, i, TC_LANES);
            for (size_t v = 0; v < 4; v++) {
                lanes[v] += four_gaps(squared, a + i + 4 * v, b + i + 4 * v);
            }
        }
        prefetch_floats(upcoming, end - 1, 1);
        four_floats all = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        for (; i + 4 <= end; i += 4) {
            all += four_gaps(squared, a + i, b + i);
        }
        for (; i < end; i++) {
            float gap = a[i] - b[i];
            sum += squared ? gap * gap : fabsf(gap);
        }
        sum += fold_four(all);
    }
    return sum;
}

static inline float l1_rough_distance(const float *a, const float *b, size_t count, float bound,
                                      const void *upcoming) {
    return rough_distance(false, a, b, count, bound, upcoming);
}

static inline float l2_rough_distance(const float *a, const float *b, size_t count, float bound,
                                      const void *upcoming) {
    return rough_distance(true, a, b, count, bound, upcoming);
}

static inline tc_dot_products rough_dots(const float *a, const float *b, size_t count,
                                         const void *upcoming) {
    four_floats dots[4] = {0}, squares[4] = {0};
    size_t i = 0;
    for (; i + TC_LANES <= count; i += TC_LANES) {
        prefetch_floats(upcoming, i, TC_LANES);
        for (size_t v = 0; v < 4; v++) {
            four_floats own = load_four(b + i + 4 * v);
            dots[v] += own * load_four(a + i + 4 * v);
            squares[v] += own * own;
        }
    }
    prefetch_floats(upcoming, count - 1, 1);
    four_floats dot = (dots[0] + dots[2]) + (dots[1] + dots[3]);
    four_floats square = (squares[0] + squares[2]) + (squares[1] + squares[3]);
    for (; i + 4 <= count; i += 4) {
        dot += load_four(b + i) * load_four(a + i);
        square += load_four(b + i) * load_four(b + i);
    }
    tc_dot_products sums = {fold_four(dot), fold_four(square)};
    for (; i < count; i++) {
        sums.dot += b[i] * a[i];
        sums.squares += b[i] * b[i];
    }
    return sums;
}

TC_INLINE double scaled_distance(const float *a, double a_scale, const float *b, double b_scale,
                                 size_t count) {
    double lanes[TC_DISTANCE_LANES] = {0}, rest = 0;
    size_t i = 0;
    for (; i + TC_DISTANCE_LANES <= count; i += TC_DISTANCE_LANES) {
        for (size_t lane = 0; lane < TC_DISTANCE_LANES; lane++) {
            double gap = a[i + lane] * a_scale - b[i + lane] * b_scale;
            lanes[lane] += gap * gap;
        }
    }
    for (; i < count; i++) {
        double gap = a[i] * a_scale - b[i] * b_scale;
        rest += gap * gap;
    }
    return fold_sum(lanes) + rest;
}

/* A search has tried the rough distance first, so stopping early would seldom pay. */
static inline double l2_distance(const float *a, const float *b, size_t count, double bound,
                                 const void *upcoming) {
    (void)bound;
    prefetch_floats(upcoming, 0, count < TC_DISTANCE_RUN ? count : TC_DISTANCE_RUN);
    return scaled_distance(a, 1, b, 1, count);
}

static inline uint64_t l1_byte_distance(const uint8_t *a, const uint8_t *b, size_t count) {
    uint32_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += (uint32_t)__builtin_abs(a[i] - b[i]);
    }
    return sum;
}

static inline uint64_t l2_byte_distance(const uint8_t *a, const uint8_t *b, size_t count) {
    enum { RUN = 1 << 15 }; /* whose squares fit 31 bits */
    uint64_t total = 0;
    for (size_t start = 0; start < count; start += RUN) {
        int32_t sum = 0;
        for (size_t i = start, end = run_end(start, RUN, count); i < end; i++) {
            int16_t gap = (int16_t)(a[i] - b[i]);
            sum += gap * gap;
        }
        total += (uint64_t)sum;
    }
    return total;
}

TC_INLINE double norm(bool squared, const float *values, size_t count) {
    double lanes[TC_DISTANCE_LANES] = {0}, rest = 0;
    size_t i = 0;
    for (; i + TC_DISTANCE_LANES <= count; i += TC_DISTANCE_LANES) {
        for (size_t lane = 0; lane < TC_DISTANCE_LANES; lane++) {
            float value = values[i + lane];
            lanes[lane] += squared ? (double)value * value : fabsf(value);
        }
    }
    for (; i < count; i++) {
        rest += squared ? (double)values[i] * values[i] : fabsf(values[i]);
    }
    return fold_sum(lanes) + rest;
}

static inline double l1_norm(const float *values, size_t count) {
    return norm(false, values, count);
}

static inline double l2_norm(const float *values, size_t count) {
    return norm(true, values, count);
}

TC_INLINE void add_overlaps(bool squared, const uint16_t *values, float weight, size_t count,
                            float *restrict overlaps) {
    for (size_t i = 0; i < count; i++) {
        overlaps[i] += tc_overlap(squared, tc_bits_float((uint32_t)values[i] << 16), weight);
    }
}

static inline void l1_add_overlaps(const uint16_t *values, float weight, size_t count,
                                   float *overlaps) {
    add_overlaps(false, values, weight, count, overlaps);
}

static inline void l2_add_overlaps(const uint16_t *values, float weight, size_t count,
                                   float *overlaps) {
    add_overlaps(true, values, weight, count, overlaps);
}

#endif
