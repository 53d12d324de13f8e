/* The monotonic clock. */
#ifndef TC_CORE_UTIL_CLOCK_H
#define TC_CORE_UTIL_CLOCK_H

#include <time.h>

/* Seconds on a clock that never goes back, for durations and deadlines. */
static inline double tc_clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

#endif
