/* The metrics. Each is an lp norm of the difference of two vectors, and a rule for reporting that.
 * Three numbers stand for one difference, and each grows with the others:
 *
 *   power     the sum of |x|^p, which kernels add up
 *   length    its pth root, which obeys the triangle inequality, and so is what bounds are about
 *   distance  what users see
 *
 * For l1 all three are the same. Cosine is l2 between unit vectors: 1 - cos is half the power. */
#ifndef TC_CORE_STATS_METRIC_H
#define TC_CORE_STATS_METRIC_H

#include <math.h>

#include "core/kernels/kernels.h"

/* The numbers are stored. */
typedef enum { TC_METRIC_L1 = 0, TC_METRIC_L2 = 1, TC_METRIC_COSINE = 2 } tc_metric;

/* Whether p is 2, and not 1. */
static inline bool tc_metric_squares(tc_metric metric) {
    return metric != TC_METRIC_L1;
}

/* The kernels of the metric's norm, in the set that is in use. They are static. */
static inline const tc_lp_kernels *tc_metric_kernels(tc_metric metric) {
    return tc_metric_squares(metric) ? &tc_kernels()->l2 : &tc_kernels()->l1;
}

/* A metric with the norm that a projection preserves. */
static inline tc_metric tc_projection_metric(tc_projection projection) {
    return projection == TC_PROJECTION_CAUCHY ? TC_METRIC_L1 : TC_METRIC_L2;
}

/* From a power to its length. Like the five below, it takes anything from 0 to infinity. */
static inline double tc_length_of_power(tc_metric metric, double power) {
    return tc_metric_squares(metric) ? sqrt(power) : power;
}

/* From a length to its power. */
static inline double tc_power_of_length(tc_metric metric, double length) {
    return tc_metric_squares(metric) ? length * length : length;
}

/* From a power to its distance. */
static inline double tc_distance_of_power(tc_metric metric, double power) {
    return metric == TC_METRIC_COSINE ? power / 2 : tc_length_of_power(metric, power);
}

/* From a distance to its power. */
static inline double tc_power_of_distance(tc_metric metric, double distance) {
    return metric == TC_METRIC_COSINE ? 2 * distance : tc_power_of_length(metric, distance);
}

/* From a length to its distance. */
static inline double tc_distance_of_length(tc_metric metric, double length) {
    return metric == TC_METRIC_COSINE ? length * length / 2 : length;
}

/* From a distance to its length. */
static inline double tc_length_of_distance(tc_metric metric, double distance) {
    return metric == TC_METRIC_COSINE ? sqrt(2 * distance) : distance;
}

/* A ratio of two distances is that of their lengths to this power. */
static inline double tc_metric_exponent(tc_metric metric) {
    return metric == TC_METRIC_COSINE ? 2 : 1;
}

#endif
