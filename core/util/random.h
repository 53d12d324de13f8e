/* SplitMix64, for all that is drawn from a seed. The projection uses it, so it is part of the
 * storage format. */
#ifndef TC_CORE_UTIL_RANDOM_H
#define TC_CORE_UTIL_RANDOM_H

#include <stdint.h>

/* A one-to-one hash in which each bit of `x` affects every bit of the result. */
static inline uint64_t tc_mix64(uint64_t x) {
    x = (x ^ (x >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94D049BB133111EB);
    return x ^ (x >> 31);
}

/* The next 64 random bits. `state` starts as the seed, which may be any value. */
static inline uint64_t tc_random_next(uint64_t *state) {
    *state += UINT64_C(0x9E3779B97F4A7C15);
    return tc_mix64(*state);
}

/* The next uniform number, strictly between 0 and 1. */
static inline double tc_random_uniform(uint64_t *state) {
    return ((double)(tc_random_next(state) >> 12) + 0.5) * 0x1p-52;
}

#endif
