/* Inverts the smooth, rising functions behind quantiles and plans. */
#ifndef TC_CORE_STATS_SOLVE_H
#define TC_CORE_STATS_SOLVE_H

typedef double (*tc_rising_function)(const void *context, double x);

/* The x at which `function` is within 1e-9 of zero. It may be infinite away from there.
 * `start` and `slope` are guesses at the root and the derivative, and affect speed only. */
double tc_solve_rising(tc_rising_function function, const void *context, double start,
                       double slope);

#endif
