/* SplitMix64, for all that is drawn from a seed. tc_mix64 is part of the storage format. */
#ifndef TC_CORE_UTIL_RANDOM_H
#define TC_CORE_UTIL_RANDOM_H

#include <stdint.h>

static inline uint64_t tc_mix64(uint64_t x) {
    x = (x ^ (x >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94D049BB133111EB);
    return x ^ (x >> 31);
}

static inline uint64_t tc_random_next(uint64_t *state) {
    *state += UINT64_C(0x9E3779B97F4A7C15);
    return tc_mix64(*state);
}

/* Uniform, strictly between 0 and 1. */
static inline double tc_random_uniform(uint64_t *state) {
    return ((double)(tc_random_next(state) >> 12) + 0.5) * 0x1p-52;
}

#endif
