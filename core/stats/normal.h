/* The standard normal distribution. */
#ifndef TC_CORE_STATS_NORMAL_H
#define TC_CORE_STATS_NORMAL_H

#include <math.h>

/* The density at z. */
static inline double tc_normal_density(double z) {
    return exp(-z * z / 2) / sqrt(2 * M_PI);
}

/* The probability of a value above z. */
static inline double tc_normal_above(double z) {
    return erfc(z * M_SQRT1_2) / 2;
}

/* The z with probability p <= 1/2 above it, to within 0.003: a start for a root finder.
 * Abramowitz and Stegun, 26.2.22. */
static inline double tc_normal_rough_quantile(double p) {
    double t = sqrt(-2 * log(p));
    return t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t));
}

#endif
