/* Estimators of the l1 distance d from the k differences of two sketches, which are independent
 * Cauchy variables with scale d; and the distribution of estimate / d, which no data can change.
 *
 * "The paper", here and in all other comments, is Ping Li, Trevor Hastie and Kenneth Church,
 * "Nonlinear Estimators and Tail Bounds for Dimension Reduction in l1 Using Cauchy Random
 * Projections". The estimators are its bias-corrected median (section 4), geometric mean (section
 * 5) and maximum likelihood estimator (section 6).
 *
 * All these functions are pure, and none can fail. */
#ifndef TC_CORE_STATS_ESTIMATOR_H
#define TC_CORE_STATS_ESTIMATOR_H

#include <stdint.h>

/* The numbers are stored. */
typedef enum { TC_ESTIMATOR_GM = 0, TC_ESTIMATOR_MEDIAN = 1, TC_ESTIMATOR_MLE = 2 } tc_estimator;

/* The smallest k that `estimator` is defined for. Every function below requires at least that. */
uint32_t tc_estimator_min_k(tc_estimator estimator);

/* What the raw statistic is multiplied by to take out its bias: cos^k(pi/2k) for the geometric mean
 * (Lemma 3), the inverse of the mean for the median (Lemma 1), or 1 - 1/k for the MLE (Lemma 6).
 * The median's is an integral, so compute it once and not for each pair. */
double tc_estimator_correction(tc_estimator estimator, uint32_t k);

/* The raw statistic of k magnitudes |x_j|, which are finite, may be zero, and may be reordered:
 * their geometric mean, their median (without the last if k is even), or the root in d of
 * sum x^2 / (x^2 + d^2) = k / 2, which is 0 when there is no positive one. */
double tc_estimator_statistic(tc_estimator estimator, float *magnitudes, uint32_t k);

/* Variance of estimate / d; infinite where there is none. */
double tc_estimator_variance(tc_estimator estimator, uint32_t k);

/* P(estimate / d <= ratio), accurate far into the tail. */
double tc_ratio_below(tc_estimator estimator, uint32_t k, double ratio);

/* P(estimate / d > ratio), accurate far into the tail. */
double tc_ratio_above(tc_estimator estimator, uint32_t k, double ratio);

/* The p quantile of estimate / d, for 0 < p < 1. Quick enough to call for each query. */
double tc_ratio_quantile(tc_estimator estimator, uint32_t k, double p);

/* [estimate * low, estimate * high] holds d with probability `confidence`, 0 < confidence < 1. */
typedef struct {
    double low, high;
} tc_interval;

/* The factors of a confidence interval that misses d as often on one side as on the other. */
tc_interval tc_interval_factors(tc_estimator estimator, uint32_t k, double confidence);

#endif
