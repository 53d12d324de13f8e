#include "bench/native/l1.h"

#include <cmath>
#include <cstdint>
#include <cstdlib>

#ifdef __AVX512F__
#include <immintrin.h>
#endif

#include "bench/native/width.h"

/* Four sums hide the latency of an addition. */
float bench_float_distance(const void *a, const void *b, const void *dim) {
    using floats = float __attribute__((vector_size(BENCH_VECTOR_BYTES), aligned(4), may_alias));
    using words = uint32_t __attribute__((vector_size(BENCH_VECTOR_BYTES)));
    constexpr size_t lanes = BENCH_VECTOR_BYTES / sizeof(float);
    const float *x = static_cast<const float *>(a), *y = static_cast<const float *>(b);
    const size_t count = *static_cast<const size_t *>(dim);
    size_t i = 0;
    floats sums[4] = {};
    auto add_next = [&](size_t sum) {
        floats difference = *(const floats *)(x + i) - *(const floats *)(y + i);
        sums[sum] += (floats)((words)difference & 0x7FFFFFFF);
        i += lanes;
    };
    while (i + 4 * lanes <= count) {
        add_next(0), add_next(1), add_next(2), add_next(3);
    }
    while (i + lanes <= count) {
        add_next(0);
    }
    floats all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
#ifdef __AVX512F__
    float total = _mm512_reduce_add_ps(all);
#else
    float total = 0;
    for (size_t lane = 0; lane < lanes / 2; lane++) {
        total += all[lane] + all[lane + lanes / 2];
    }
#endif
    for (; i < count; i++) {
        total += std::fabs(x[i] - y[i]);
    }
    return total;
}

float bench_byte_distance(const void *a, const void *b, const void *dim) {
    const uint8_t *x = static_cast<const uint8_t *>(a), *y = static_cast<const uint8_t *>(b);
    const size_t count = *static_cast<const size_t *>(dim);
#ifdef __AVX512BW__
    __m512i sums = _mm512_setzero_si512();
    size_t i = 0;
    for (; i + 64 <= count; i += 64) {
        sums += _mm512_sad_epu8(_mm512_loadu_si512(x + i), _mm512_loadu_si512(y + i));
    }
    __mmask64 rest = (UINT64_C(1) << (count - i)) - 1;
    sums +=
        _mm512_sad_epu8(_mm512_maskz_loadu_epi8(rest, x + i), _mm512_maskz_loadu_epi8(rest, y + i));
    return static_cast<float>(_mm512_reduce_add_epi64(sums));
#else
    int total = 0; /* the compiler turns this loop into sums of absolute differences */
    for (size_t i = 0; i < count; i++) {
        total += std::abs(x[i] - y[i]);
    }
    return static_cast<float>(total);
#endif
}
