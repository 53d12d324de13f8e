/* The entries of the random matrices R (the paper, section 2), from a hash and with no library
 * call. THIS IS THE STORAGE FORMAT: no bit of them may change. */
#ifndef TC_CORE_KERNELS_ENTRIES_H
#define TC_CORE_KERNELS_ENTRIES_H

#include "core/kernels/loops.h"

TC_INLINE uint32_t mix_bits(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x7FEB352DU;
    bits = (bits ^ bits >> 15) * 0x846CA68BU;
    return bits ^ bits >> 16;
}

TC_INLINE uint32_t entry_bits(uint64_t stream, uint32_t column) {
    uint32_t bits = column * 0x9E3779B9U + (uint32_t)stream;
    bits = (bits ^ bits >> 16) * 0x85EBCA6BU;
    return mix_bits(((bits ^ bits >> 13) + (uint32_t)(stream >> 32)) * 0xC2B2AE35U);
}

/* An odd number below 2^31, from bits 1 to 30. */
TC_INLINE float odd_number(uint32_t bits) {
    return (float)(int32_t)((bits & 0x7FFFFFFFU) | 1U);
}

TC_INLINE float with_sign(float magnitude, uint32_t bits) {
    return tc_bits_float(tc_float_bits(magnitude) | (bits & 0x80000000U));
}

/* Of the bits, 30 give an angle below pi/4, one chooses between its tangent and the reciprocal, and
 * one is the sign. The far tail thus comes from small angles, which a float holds to full relative
 * precision. The tangent is its [5/4] Pade approximant, good to 2e-8. */
TC_INLINE float cauchy_entry(uint32_t bits) {
    float angle = odd_number(bits) * 0x1.921FB6p-32F;
    float square = angle * angle;
    float sine = angle * (945.0F + square * (square - 105.0F));
    float cosine = 945.0F + square * (square * 15.0F - 420.0F);
    bool steep = bits & 1U;
    return with_sign((steep ? cosine : sine) / (steep ? sine : cosine), bits);
}

/* -2 ln u, for u up to 1. With u = 2^e m and m within a factor of sqrt(2) of 1, ln m is the series
 * of 2 atanh((m - 1) / (m + 1)). */
TC_INLINE float minus_twice_log(float u) {
    enum { HALF_ROOT_TWO_BITS = 0x3F3504F3 };
    uint32_t shifted = tc_float_bits(u) + (ONE_BITS - HALF_ROOT_TWO_BITS);
    float halvings = (float)(EXPONENT_BIAS - (int32_t)(shifted >> MANTISSA_BITS));
    float m = tc_bits_float((shifted & MANTISSA_MASK) + HALF_ROOT_TWO_BITS);
    float s = (m - 1.0F) / (m + 1.0F), t = s * s;
    float series = 4.0F + t * (4.0F / 3 + t * (4.0F / 5 + t * (4.0F / 7 + t * (4.0F / 9))));
    return halvings * 0x1.62E430p0F - s * series;
}

/* The method of Box and Muller. The bits give the radius and the sign, and once mixed again an
 * angle below pi/2, whose sine is its Taylor series, good to 6e-8. */
TC_INLINE float normal_entry(uint32_t bits) {
    float radius = sqrtf(minus_twice_log(odd_number(bits) * 0x1p-31F));
    float angle = odd_number(mix_bits(bits + 0x9E3779B9U)) * 0x1.921FB6p-31F, t = angle * angle;
    float series = 1.0F / 5040 - t * (1.0F / 362880 - t * (1.0F / 39916800.0F));
    float sine = angle * (1.0F - t * (1.0F / 6 - t * (1.0F / 120 - t * series)));
    return with_sign(radius * sine, bits);
}

/* The paper's sparse projection with s = 3: sqrt(3) with either sign for one entry in three. */
TC_INLINE float sparse_entry(uint32_t bits) {
    return (int32_t)(bits & 0x7FFFFFFFU) < 0x2AAAAAAB ? with_sign(0x1.BB67AEp0F, bits) : 0;
}

static inline void draw(tc_projection projection, uint64_t stream, uint32_t first, uint32_t count,
                        float *row) {
    switch (projection) {
    case TC_PROJECTION_CAUCHY:
        for (uint32_t j = 0; j < count; j++) {
            row[j] = cauchy_entry(entry_bits(stream, first + j));
        }
        break;
    case TC_PROJECTION_NORMAL:
        for (uint32_t j = 0; j < count; j++) {
            row[j] = normal_entry(entry_bits(stream, first + j));
        }
        break;
    case TC_PROJECTION_SPARSE:
        for (uint32_t j = 0; j < count; j++) {
            row[j] = sparse_entry(entry_bits(stream, first + j));
        }
        break;
    }
}

#endif
