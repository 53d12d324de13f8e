/* The planner: the sketch length that an accuracy needs, and the accuracy that a length gives. */
#ifndef TC_CORE_STATS_PLAN_H
#define TC_CORE_STATS_PLAN_H

#include "core/stats/estimator.h"
#include "core/util/status.h"

/* The numbers are stored. */
typedef enum { TC_SCOPE_PAIR = 0, TC_SCOPE_QUERY = 1, TC_SCOPE_ALL_PAIRS = 2 } tc_scope;

/* How the tails are found: from the estimator's distribution, by Markov's inequality (for l1, the
 * paper's Lemma 4), or by a closed formula (its Lemma 5, or for l2 the Johnson-Lindenstrauss lemma
 * of section 2.1). The numbers are stored. */
typedef enum { TC_BOUND_EXACT = 0, TC_BOUND_MARKOV = 1, TC_BOUND_LEMMA = 2 } tc_bound;

/* Every distance in `scope` is within 1 +- epsilon of the truth, except with probability delta. */
typedef struct {
    double epsilon; /* 0 when k was given in its place */
    double delta;
    uint64_t points; /* 0 when not given, which only TC_SCOPE_PAIR allows */
    tc_scope scope;
    tc_bound bound;
} tc_accuracy;

/* Sets the smallest k that gives `accuracy`. TC_INVALID_REQUEST, naming the field, for a value out
 * of range, a bound that the estimation does not have, or a k past TC_MAX_K. */
bool tc_plan_k(const tc_accuracy *accuracy, tc_estimation estimation, uint32_t *k,
               tc_status *status);

/* Sets the smallest epsilon that `k` gives; accuracy->epsilon is not read. It is 1 or more for a
 * short sketch, and infinite if the bound promises nothing. Fails as tc_plan_k does. */
bool tc_plan_epsilon(const tc_accuracy *accuracy, tc_estimation estimation, uint32_t k,
                     double *epsilon, tc_status *status);

#endif
