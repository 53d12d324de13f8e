/* The planner, against plans computed apart with SciPy. */
#include <string.h>

#include "core/limits.h"
#include "core/stats/plan.h"
#include "support/close.h"
#include "support/suite.h"

static const struct {
    tc_accuracy accuracy;
    uint32_t gm, markov, lemma, mle;
} PLANS[] = {
    {{0.2, 0.05, 2, TC_SCOPE_PAIR, TC_BOUND_EXACT}, 236, 467, 886, 192},
    {{0.1, 0.05, 2, TC_SCOPE_PAIR, TC_BOUND_EXACT}, 947, 1832, 3247, 768},
    {{0.05, 0.01, 2, TC_SCOPE_PAIR, TC_BOUND_EXACT}, 6558, 10495, 17803, 5315},
    {{0.5, 0.1, 2, TC_SCOPE_PAIR, TC_BOUND_EXACT}, 24, 65, 144, 20},
    {{0.2, 0.05, 60000, TC_SCOPE_QUERY, TC_BOUND_EXACT}, 1694, 2070, 3526, 1368},
    {{0.2, 0.05, 1000000, TC_SCOPE_QUERY, TC_BOUND_EXACT}, 2097, 2488, 4202, 1693},
    {{0.5, 0.05, 1000, TC_SCOPE_ALL_PAIRS, TC_BOUND_EXACT}, 404, 484, 807, 321},
    {{0.2, 0.05, 1000000, TC_SCOPE_ALL_PAIRS, TC_BOUND_EXACT}, 4004, 4441, 7351, 3231},
    {{0.1, 0.01, 1000000, TC_SCOPE_ALL_PAIRS, TC_BOUND_EXACT}, 15513, 17121, 28368, 12558},
    {{0.3, 1e-06, 1000000000, TC_SCOPE_ALL_PAIRS, TC_BOUND_EXACT}, 3687, 3921, 6386, 2959},
};

static uint32_t planned_k(tc_accuracy accuracy, tc_estimator estimator, tc_bound bound) {
    tc_status status;
    uint32_t k;
    accuracy.bound = bound;
    ck_assert_ok(tc_plan_k(&accuracy, (tc_estimation){.estimator = estimator}, &k, &status),
                 status);
    return k;
}

static double planned_epsilon(tc_accuracy accuracy, tc_estimator estimator, uint32_t k) {
    tc_status status;
    double epsilon;
    ck_assert_ok(
        tc_plan_epsilon(&accuracy, (tc_estimation){.estimator = estimator}, k, &epsilon, &status),
        status);
    return epsilon;
}

START_TEST(plans_match_the_reference) {
    tc_accuracy accuracy = PLANS[_i].accuracy;
    ck_assert_uint_eq(planned_k(accuracy, TC_ESTIMATOR_GM, TC_BOUND_EXACT), PLANS[_i].gm);
    ck_assert_uint_eq(planned_k(accuracy, TC_ESTIMATOR_GM, TC_BOUND_MARKOV), PLANS[_i].markov);
    ck_assert_uint_eq(planned_k(accuracy, TC_ESTIMATOR_GM, TC_BOUND_LEMMA), PLANS[_i].lemma);
    ck_assert_uint_eq(planned_k(accuracy, TC_ESTIMATOR_MLE, TC_BOUND_EXACT), PLANS[_i].mle);
}
END_TEST

static const struct {
    tc_estimator estimator;
    tc_bound bound;
} PLANNERS[] = {
    {TC_ESTIMATOR_GM, TC_BOUND_EXACT},  {TC_ESTIMATOR_GM, TC_BOUND_MARKOV},
    {TC_ESTIMATOR_GM, TC_BOUND_LEMMA},  {TC_ESTIMATOR_MEDIAN, TC_BOUND_EXACT},
    {TC_ESTIMATOR_MLE, TC_BOUND_EXACT},
};

START_TEST(both_directions_agree) {
    tc_estimator estimator = PLANNERS[_i].estimator;
    for (int i = 0; i < LENGTH(PLANS); i++) {
        tc_accuracy accuracy = PLANS[i].accuracy;
        accuracy.bound = PLANNERS[_i].bound;
        uint32_t k = planned_k(accuracy, estimator, accuracy.bound);
        ck_assert_double_gt(planned_epsilon(accuracy, estimator, k - 1), accuracy.epsilon);
        ck_assert_double_le(planned_epsilon(accuracy, estimator, k), accuracy.epsilon);
        accuracy.epsilon = planned_epsilon(accuracy, estimator, k);
        ck_assert_uint_eq(planned_k(accuracy, estimator, accuracy.bound), k);
    }
}
END_TEST

/* The search for the least k relies on this. */
START_TEST(a_longer_sketch_is_never_worse) {
    static const tc_accuracy GOALS[] = {
        {.delta = 0.999},
        {.delta = 0.5},
        {.delta = 0.05},
        {.delta = 1e-100, .points = UINT64_MAX, .scope = TC_SCOPE_ALL_PAIRS},
    };
    tc_estimator estimator = PLANNERS[_i].estimator;
    for (int i = 0; i < LENGTH(GOALS); i++) {
        tc_accuracy accuracy = GOALS[i];
        accuracy.bound = PLANNERS[_i].bound;
        double previous = INFINITY;
        for (uint32_t k = tc_estimator_min_k(estimator); k <= TC_MAX_K; k += k < 36 ? 1 : k / 2) {
            double epsilon = planned_epsilon(accuracy, estimator, k);
            ck_assert_msg(epsilon > 0 && epsilon <= previous * (1 + 1e-5), "k %u: %g after %g", k,
                          epsilon, previous);
            if (accuracy.bound == TC_BOUND_EXACT && accuracy.scope == TC_SCOPE_PAIR) {
                ck_assert_close(tc_ratio_above(estimator, k, 1 + epsilon) +
                                    tc_ratio_below(estimator, k, 1 - epsilon),
                                accuracy.delta, 1e-7);
            }
            previous = epsilon;
        }
        ck_assert_double_lt(previous, 1);
    }
}
END_TEST

START_TEST(short_sketches_promise_little) {
    tc_accuracy accuracy = {.delta = 0.05};
    ck_assert_close(planned_epsilon(accuracy, TC_ESTIMATOR_GM, 2),
                    tc_ratio_quantile(TC_ESTIMATOR_GM, 2, 0.95) - 1, 1e-7);
    accuracy.bound = TC_BOUND_LEMMA;
    ck_assert(isinf(planned_epsilon(accuracy, TC_ESTIMATOR_GM, 16)));
}
END_TEST

START_TEST(the_median_plans_an_odd_k) {
    ck_assert_uint_eq(planned_k(PLANS[_i].accuracy, TC_ESTIMATOR_MEDIAN, TC_BOUND_EXACT) % 2, 1);
}
END_TEST

static const struct {
    tc_accuracy accuracy;
    tc_estimator estimator;
    const char *message;
} REFUSED[] = {
    {{.epsilon = 0, .delta = 0.05}, TC_ESTIMATOR_GM, "epsilon: expected"},
    {{.epsilon = 1, .delta = 0.05}, TC_ESTIMATOR_GM, "epsilon: expected"},
    {{.epsilon = NAN, .delta = 0.05}, TC_ESTIMATOR_GM, "epsilon: expected"},
    {{.epsilon = 0.001, .delta = 0.05}, TC_ESTIMATOR_MLE, "limit of 65536"},
    {{.epsilon = 1e-300, .delta = 0.05, .bound = TC_BOUND_LEMMA},
     TC_ESTIMATOR_GM,
     "limit of 65536"},
    {{.epsilon = 0.1, .delta = 0}, TC_ESTIMATOR_GM, "delta: "},
    {{.epsilon = 0.1, .delta = 1}, TC_ESTIMATOR_GM, "delta: "},
    {{.epsilon = 0.1, .delta = NAN}, TC_ESTIMATOR_GM, "delta: "},
    {{0.1, 0.05, 0, TC_SCOPE_QUERY, TC_BOUND_EXACT}, TC_ESTIMATOR_GM, "points: "},
    {{0.1, 0.05, 1, TC_SCOPE_ALL_PAIRS, TC_BOUND_EXACT}, TC_ESTIMATOR_GM, "points: "},
    {{0.1, 0.05, 0, TC_SCOPE_PAIR, TC_BOUND_MARKOV}, TC_ESTIMATOR_MEDIAN, "bound: \"markov\""},
    {{0.1, 0.05, 0, TC_SCOPE_PAIR, TC_BOUND_LEMMA}, TC_ESTIMATOR_MLE, "bound: \"lemma\""},
};

START_TEST(impossible_accuracies_are_refused_by_name) {
    tc_status status;
    uint32_t k;
    ck_assert(!tc_plan_k(&REFUSED[_i].accuracy, (tc_estimation){.estimator = REFUSED[_i].estimator},
                         &k, &status));
    ck_assert_int_eq(status.code, TC_INVALID_REQUEST);
    ck_assert_msg(strstr(status.message, REFUSED[_i].message), "%s", status.message);
}
END_TEST

START_TEST(impossible_lengths_are_refused_by_name) {
    tc_accuracy accuracy = {.delta = 0.05};
    tc_status status;
    double epsilon;
    ck_assert(!tc_plan_epsilon(&accuracy, (tc_estimation){.estimator = TC_ESTIMATOR_GM},
                               TC_MAX_K + 1, &epsilon, &status));
    ck_assert(!tc_plan_epsilon(&accuracy, (tc_estimation){.estimator = TC_ESTIMATOR_MEDIAN}, 2,
                               &epsilon, &status));
    ck_assert_str_eq(status.message, "k: expected 3 to 65536 for this estimator, got 2");
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, plans_match_the_reference, 0, LENGTH(PLANS));
    tcase_add_loop_test(tests, both_directions_agree, 0, LENGTH(PLANNERS));
    tcase_add_loop_test(tests, a_longer_sketch_is_never_worse, 0, LENGTH(PLANNERS));
    tcase_add_test(tests, short_sketches_promise_little);
    tcase_add_loop_test(tests, the_median_plans_an_odd_k, 0, LENGTH(PLANS));
    tcase_add_loop_test(tests, impossible_accuracies_are_refused_by_name, 0, LENGTH(REFUSED));
    tcase_add_test(tests, impossible_lengths_are_refused_by_name);
}
