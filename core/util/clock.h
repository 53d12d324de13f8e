/* Clocks for timing, and sleeping. */
#ifndef TC_CORE_UTIL_CLOCK_H
#define TC_CORE_UTIL_CLOCK_H

#include <time.h>

/* The reading of one of clock_gettime's clocks. */
static inline double tc_seconds_on(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Seconds on a clock that never goes back, for durations and deadlines. */
static inline double tc_clock_seconds(void) {
    return tc_seconds_on(CLOCK_MONOTONIC);
}

/* The processor time that the calling thread has used, in seconds. */
static inline double tc_clock_thread_seconds(void) {
    return tc_seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

/* Sleeps for about that long. */
static inline void tc_sleep(double seconds) {
    time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)((seconds - (double)whole) * 1e9)}, NULL);
}

#endif
