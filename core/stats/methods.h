/* What each estimator provides. Private to core/stats/: others use estimator.h, which says what
 * these mean. A tail is that of the raw statistic over d, at the logarithm of that ratio. */
#ifndef TC_CORE_STATS_METHODS_H
#define TC_CORE_STATS_METHODS_H

#include <stdint.h>

typedef enum { TC_TAIL_BELOW = -1, TC_TAIL_ABOVE = 1 } tc_tail;

typedef struct {
    uint32_t min_k;
    double spread; /* sqrt(k) times the standard deviation, as k grows */
    double (*statistic)(const float *magnitudes, uint32_t k);
    double (*correction)(uint32_t k);
    double (*variance)(uint32_t k);
    double (*tail)(uint32_t k, double log_ratio, tc_tail side);
} tc_method;

extern const tc_method tc_method_gm, tc_method_median, tc_method_mle;

/* Markov's inequality at the best exponent (Lemma 4): an upper bound on tc_method_gm.tail. */
double tc_gm_markov_tail(uint32_t k, double log_ratio, tc_tail side);

#endif
