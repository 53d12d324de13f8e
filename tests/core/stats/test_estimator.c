/* The three statistics, against their definitions, on ordinary and on hostile magnitudes. */
#include <float.h>
#include <stdlib.h>

#include "core/limits.h"
#include "core/stats/estimator.h"
#include "core/util/random.h"
#include "support/close.h"
#include "support/suite.h"

static double estimate(tc_estimator estimator, float *magnitudes, uint32_t k) {
    return tc_estimator_correction(estimator, k) * tc_estimator_statistic(estimator, magnitudes, k);
}

START_TEST(estimates_match_the_reference) {
    float three[] = {1, 2, 4}, seven[] = {0.5f, 3.25f, 120, 0.01f, 2, 7.5f, 1.125f};
    ck_assert_close(estimate(TC_ESTIMATOR_GM, three, 3), 1.2990381, 1e-7);
    ck_assert_close(estimate(TC_ESTIMATOR_MEDIAN, three, 3), 1.2283024, 1e-7);
    ck_assert_close(estimate(TC_ESTIMATOR_MLE, three, 3), 1.3333333, 1e-7);
    ck_assert_close(estimate(TC_ESTIMATOR_GM, seven, 7), 1.3789915, 1e-7);
    ck_assert_close(estimate(TC_ESTIMATOR_MEDIAN, seven, 7), 1.6560978, 1e-7);
    ck_assert_close(estimate(TC_ESTIMATOR_MLE, seven, 7), 1.6667573, 1e-7);
}
END_TEST

static double gm_by_definition(const float *magnitudes, uint32_t k) {
    double logs = 0;
    for (uint32_t j = 0; j < k; j++) {
        logs += log((double)magnitudes[j]);
    }
    return exp(logs / k);
}

static int compare_floats(const void *left, const void *right) {
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static double median_by_sorting(float *magnitudes, uint32_t k) {
    uint32_t odd = k % 2 ? k : k - 1;
    qsort(magnitudes, odd, sizeof *magnitudes, compare_floats);
    return magnitudes[odd / 2];
}

/* sum x^2 / (x^2 + d^2) - k/2, with the whole parts kept apart so that nothing cancels. */
static double likelihood_score(const float *magnitudes, uint32_t k, double d) {
    double whole = -0.5 * k, parts = 0;
    for (uint32_t j = 0; j < k; j++) {
        double x = magnitudes[j];
        whole += x > d;
        parts += (x > d ? -d * d : x * x) / (x * x + d * d);
    }
    return whole + parts;
}

static void assert_mle_is_the_root(float *magnitudes, uint32_t k) {
    double root = tc_estimator_statistic(TC_ESTIMATOR_MLE, magnitudes, k);
    if (root == 0) {
        ck_assert_double_le(likelihood_score(magnitudes, k, 1e-60), 0);
    } else if (!(likelihood_score(magnitudes, k, root * (1 - 1e-8)) > 0 &&
                 likelihood_score(magnitudes, k, root * (1 + 1e-8)) < 0)) {
        ck_abort_msg("%g is not the root for k = %u", root, k);
    }
}

enum { CAUCHY, ANY_FLOAT, TWO_EXTREMES, HALF_ZEROS, FEW_VALUES, KINDS };

static float draw(int kind, uint64_t *state) {
    double u = tc_random_uniform(state);
    switch (kind) {
    case CAUCHY:
        return (float)(5000 * tan(M_PI_2 * u));
    case ANY_FLOAT:
        return (float)exp2(276 * u - 149);
    case TWO_EXTREMES:
        return u < 0.5 ? FLT_TRUE_MIN : FLT_MAX;
    case HALF_ZEROS:
        return u < 0.5 ? 0 : (float)exp2(500 * u - 375);
    default:
        return (float)(1 + floor(3 * u));
    }
}

START_TEST(statistics_follow_their_definitions) {
    static float magnitudes[TC_MAX_K];
    uint64_t state = (uint64_t)_i;
    for (uint32_t trial = 0; trial <= 1000; trial++) {
        uint32_t k = trial == 1000 ? TC_MAX_K : 2 + trial % (trial % 4 ? 13 : 301);
        for (uint32_t j = 0; j < k; j++) {
            magnitudes[j] = draw(_i, &state);
        }
        ck_assert_close(tc_estimator_statistic(TC_ESTIMATOR_GM, magnitudes, k),
                        gm_by_definition(magnitudes, k), 1e-11);
        assert_mle_is_the_root(magnitudes, k);
        if (k >= 3) {
            double median = tc_estimator_statistic(TC_ESTIMATOR_MEDIAN, magnitudes, k);
            ck_assert_close(median, median_by_sorting(magnitudes, k), 0);
        }
    }
}
END_TEST

START_TEST(equal_magnitudes_give_their_value) {
    static const float VALUES[] = {0, FLT_TRUE_MIN, FLT_MIN, 1, 3.7f, FLT_MAX};
    for (int i = 0; i < LENGTH(VALUES); i++) {
        float magnitudes[64];
        for (int j = 0; j < LENGTH(magnitudes); j++) {
            magnitudes[j] = VALUES[i];
        }
        ck_assert_close(tc_estimator_statistic((tc_estimator)_i, magnitudes, 64), VALUES[i], 1e-9);
    }
}
END_TEST

START_TEST(the_mle_needs_a_majority_of_positive_magnitudes) {
    ck_assert_double_eq(tc_estimator_statistic(TC_ESTIMATOR_MLE, (float[]){0, 3, 0, 5}, 4), 0);
    /* 2 * 9 / (9 + d^2) = 3/2 */
    ck_assert_close(tc_estimator_statistic(TC_ESTIMATOR_MLE, (float[]){3, 0, 3}, 3), sqrt(3), 1e-9);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, estimates_match_the_reference);
    tcase_add_loop_test(tests, statistics_follow_their_definitions, 0, KINDS);
    tcase_add_loop_test(tests, equal_magnitudes_give_their_value, 0, 3);
    tcase_add_test(tests, the_mle_needs_a_majority_of_positive_magnitudes);
}
