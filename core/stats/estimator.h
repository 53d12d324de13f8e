/* Estimators of the l1 distance d from the k differences of two sketches, which are independent
 * Cauchy variables with scale d; and the distribution of estimate / d, which no data can change. */
#ifndef TC_CORE_STATS_ESTIMATOR_H
#define TC_CORE_STATS_ESTIMATOR_H

#include <stdint.h>

/* The numbers are stored. */
typedef enum { TC_ESTIMATOR_GM, TC_ESTIMATOR_MEDIAN, TC_ESTIMATOR_MLE } tc_estimator;

/* The least k that `estimator` is defined for. Everything below requires at least that. */
uint32_t tc_estimator_min_k(tc_estimator estimator);

/* What the raw statistic is multiplied by to take out its bias: cos^k(pi/2k), 1/b or 1 - 1/k.
 * The median's is an integral: work it out once, not for each pair. */
double tc_estimator_correction(tc_estimator estimator, uint32_t k);

/* The raw statistic of k magnitudes |x_j|, which are finite, may be zero, and may be reordered:
 * their geometric mean, their median (without the last if k is even), or the root in d of
 * sum x^2 / (x^2 + d^2) = k / 2, which is 0 when there is no positive one. */
double tc_estimator_statistic(tc_estimator estimator, float *magnitudes, uint32_t k);

/* Variance of estimate / d; infinite where there is none. */
double tc_estimator_variance(tc_estimator estimator, uint32_t k);

/* P(estimate / d <= ratio) and P(estimate / d > ratio), each accurate far into its tail. */
double tc_ratio_below(tc_estimator estimator, uint32_t k, double ratio);
double tc_ratio_above(tc_estimator estimator, uint32_t k, double ratio);

/* The p quantile of estimate / d, for 0 < p < 1. Quick enough to call for each query. */
double tc_ratio_quantile(tc_estimator estimator, uint32_t k, double p);

/* [estimate * low, estimate * high] holds d with probability `confidence`, 0 < confidence < 1. */
typedef struct {
    double low, high;
} tc_interval;
tc_interval tc_interval_factors(tc_estimator estimator, uint32_t k, double confidence);

#endif
