/* Estimators of a length d (metric.h) from the k differences of two sketches, which are independent
 * Cauchy or normal variables with scale d; and the distribution of estimate / d, which no data can
 * change.
 *
 * "The paper", here and in all other comments, is Ping Li, Trevor Hastie and Kenneth Church,
 * "Nonlinear Estimators and Tail Bounds for Dimension Reduction in l1 Using Cauchy Random
 * Projections". The estimators for l1 are its bias-corrected median (section 4), geometric mean
 * (section 5) and maximum likelihood estimator (section 6). That for l2 is the root of the mean
 * square (section 2.1).
 *
 * All these functions are pure, and none can fail. */
#ifndef TC_CORE_STATS_ESTIMATOR_H
#define TC_CORE_STATS_ESTIMATOR_H

#include "core/stats/estimation.h"

/* The smallest k that `estimator` is defined for. Every function below requires at least that. */
uint32_t tc_estimator_min_k(tc_estimator estimator);

/* What the raw statistic is multiplied by to take out its bias: cos^k(pi/2k) for the geometric mean
 * (Lemma 3), the inverse of the mean for the median (Lemma 1), or 1 - 1/k for the MLE (Lemma 6).
 * The median's is an integral, so compute it once and not for each pair. */
double tc_estimator_correction(tc_estimator estimator, uint32_t k);

/* The raw statistic of k magnitudes |x_j|, which are finite, may be zero, and may be reordered:
 * their geometric mean, their median (without the last if k is even), the root in d of
 * sum x^2 / (x^2 + d^2) = k / 2, which is 0 when there is no positive one, or their root mean
 * square. */
double tc_estimator_statistic(tc_estimator estimator, float *magnitudes, uint32_t k);

/* Variance of estimate / d; infinite where there is none. For the mean, this and the next three are
 * of the normal projection. */
double tc_estimator_variance(tc_estimator estimator, uint32_t k);

/* P(estimate / d <= ratio), accurate far into the tail. */
double tc_ratio_below(tc_estimator estimator, uint32_t k, double ratio);

/* P(estimate / d > ratio), accurate far into the tail. */
double tc_ratio_above(tc_estimator estimator, uint32_t k, double ratio);

/* The p quantile of estimate / d, for 0 < p < 1. Quick enough to call for each query. */
double tc_ratio_quantile(tc_estimator estimator, uint32_t k, double p);

/* The multiple of d that the raw statistic exceeds with a chance of at most `miss`, which is
 * between 0 and 1. */
double tc_statistic_limit(tc_estimation estimation, uint32_t k, double miss);

/* [estimate * low, estimate * high] holds the distance, as it is reported, with a probability of at
 * least `confidence`, 0 < confidence < 1. */
typedef struct {
    double low, high;
} tc_interval;

/* The factors of a confidence interval that allows the same miss on each side. With the sparse
 * projection and a short sketch, `high` may be infinite. */
tc_interval tc_interval_factors(tc_estimation estimation, uint32_t k, double confidence);

#endif
