/* Which estimator goes with which metric and projection. estimator.h says what they compute. */
#ifndef TC_CORE_STATS_ESTIMATION_H
#define TC_CORE_STATS_ESTIMATION_H

#include "core/stats/metric.h"

/* The numbers are stored. */
typedef enum {
    TC_ESTIMATOR_GM = 0,
    TC_ESTIMATOR_MEDIAN = 1,
    TC_ESTIMATOR_MLE = 2,
    TC_ESTIMATOR_MEAN = 3,
} tc_estimator;

/* All that the distribution of an estimated distance depends on, besides k. */
typedef struct {
    tc_estimator estimator;
    tc_metric metric;
    tc_projection projection;
} tc_estimation;

/* Whether the estimator and the projection are both for the metric's norm. */
static inline bool tc_estimation_is_valid(tc_estimation estimation) {
    bool squares = tc_metric_squares(estimation.metric);
    return squares == (estimation.estimator == TC_ESTIMATOR_MEAN) &&
           squares == (estimation.projection != TC_PROJECTION_CAUCHY);
}

/* A metric's default estimator, which is also the one that prefilters use. */
static inline tc_estimator tc_metric_estimator(tc_metric metric) {
    return tc_metric_squares(metric) ? TC_ESTIMATOR_MEAN : TC_ESTIMATOR_GM;
}

#endif
