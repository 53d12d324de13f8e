/* Stands in for the compiler's header, so that compare.c can check the x86 kernels on a processor
 * that lacks them. SIMDe gives the intrinsics in plain C, but for the few below. */
#ifndef TC_TESTS_CORE_KERNELS_EMULATED_IMMINTRIN_H
#define TC_TESTS_CORE_KERNELS_EMULATED_IMMINTRIN_H

#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#include <simde/x86/avx512.h>

#define __mmask8 simde__mmask8
#define __mmask16 simde__mmask16

static inline const float *masked_floats(unsigned mask, const float *values, float *lanes) {
    for (int lane = 0; lane < 16; lane++) {
        lanes[lane] = mask >> lane & 1 ? values[lane] : 0;
    }
    return lanes;
}

static inline __m512d eight_doubles(__m256 floats) {
    return _mm512_insertf64x4(
        _mm512_castpd256_pd512(_mm256_cvtps_pd(_mm256_castps256_ps128(floats))),
        _mm256_cvtps_pd(_mm256_extractf128_ps(floats, 1)), 1);
}

static inline int32_t sum_of_lanes(__m512i lanes) {
    int32_t values[16], sum = 0;
    _mm512_storeu_si512(values, lanes);
    for (int lane = 0; lane < 16; lane++) {
        sum += values[lane];
    }
    return sum;
}

#define _mm256_maskz_loadu_ps(mask, at) _mm256_loadu_ps(masked_floats(mask, at, (float[16]){0}))
#define _mm512_maskz_loadu_ps(mask, at) _mm512_loadu_ps(masked_floats(mask, at, (float[16]){0}))
#undef _mm512_madd_epi16 /* SIMDe 0.7 gives it the wrong arguments */
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define _mm512_cvtps_pd eight_doubles
#define _mm512_reduce_add_epi32 sum_of_lanes
#define _mm512_extractf32x8_ps(lanes, half)                                                        \
    _mm256_castpd_ps(_mm512_extractf64x4_pd(_mm512_castps_pd(lanes), half))

#endif
