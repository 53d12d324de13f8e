/* What each estimator provides. Private to core/stats/: others use estimator.h, which says what
 * these mean. A tail is that of the raw statistic over d, at the logarithm of that ratio. */
#ifndef TC_CORE_STATS_METHODS_H
#define TC_CORE_STATS_METHODS_H

#include "core/stats/estimation.h"

typedef enum { TC_TAIL_BELOW = -1, TC_TAIL_ABOVE = 1 } tc_tail;

typedef struct {
    uint32_t min_k;
    double spread; /* sqrt(k) times the standard deviation, as k grows */
    double (*statistic)(const float *magnitudes, uint32_t k);
    double (*correction)(uint32_t k);
    double (*variance)(uint32_t k);
    double (*tail)(uint32_t k, double log_ratio, tc_tail side);
    /* Markov's inequality at the best exponent: an upper bound on `tail`. NULL if there is none. */
    double (*markov_tail)(uint32_t k, double log_ratio, tc_tail side);
    double zero_chance; /* the most that a column has of missing a difference altogether */
} tc_method;

extern const tc_method tc_method_gm, tc_method_median, tc_method_mle, tc_method_mean,
    tc_method_sparse_mean;

const tc_method *tc_method_of(tc_estimation estimation);

/* Plain lgamma writes the sign to a global. */
static inline double tc_log_gamma(double x) {
    int sign;
    return lgamma_r(x, &sign);
}

#endif
