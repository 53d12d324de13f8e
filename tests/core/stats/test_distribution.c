/* The distribution of estimate / d, against figures computed apart with SciPy and mpmath. */
#include "core/limits.h"
#include "core/stats/estimator.h"
#include "core/stats/methods.h"
#include "support/close.h"
#include "support/suite.h"

static const struct {
    uint32_t k;
    double epsilon, gm[2], markov[2], mle[2]; /* above 1 + epsilon, below 1 - epsilon */
} TAILS[] = {
    {10, 0.5, {0.13971125, 0.12273393}, {0.5726209, 0.52570097}, {0.13519765, 0.099238852}},
    {50, 0.5, {0.026560629, 0.001439133}, {0.15693511, 0.012278268}, {0.016949063, 0.00033491458}},
    {100, 0.2, {0.10735058, 0.08957704}, {0.4649143, 0.40744786}, {0.08763225, 0.066478266}},
    {256, 0.2, {0.028337605, 0.013127038}, {0.16324139, 0.085024313}, {0.017612357, 0.0065555273}},
    {1024, 0.1, {0.024646517, 0.016936345}, {0.1448972, 0.1054559}, {0.014685041, 0.0090912234}},
    {4096,
     0.2,
     {5.3148849e-14, 6.2390937e-20},
     {1.010948e-12, 1.4416755e-18},
     {6.5650889e-17, 2.5711462e-24}},
};

START_TEST(tails_match_the_reference) {
    uint32_t k = TAILS[_i].k;
    double above = 1 + TAILS[_i].epsilon, below = 1 - TAILS[_i].epsilon;
    ck_assert_close(tc_ratio_above(TC_ESTIMATOR_GM, k, above), TAILS[_i].gm[0], 1e-5);
    ck_assert_close(tc_ratio_below(TC_ESTIMATOR_GM, k, below), TAILS[_i].gm[1], 1e-5);
    ck_assert_close(tc_ratio_above(TC_ESTIMATOR_MLE, k, above), TAILS[_i].mle[0], 1e-7);
    ck_assert_close(tc_ratio_below(TC_ESTIMATOR_MLE, k, below), TAILS[_i].mle[1], 1e-7);
    double correction = tc_estimator_correction(TC_ESTIMATOR_GM, k);
    ck_assert_close(tc_method_gm.markov_tail(k, log(above / correction), TC_TAIL_ABOVE),
                    TAILS[_i].markov[0], 1e-7);
    ck_assert_close(tc_method_gm.markov_tail(k, log(below / correction), TC_TAIL_BELOW),
                    TAILS[_i].markov[1], 1e-7);
}
END_TEST

/* The shortest sketches, and both sides of the change of method at k = 32. */
static const struct {
    uint32_t k;
    double ratio, above;
} SHORT_GM_TAILS[] = {
    {2, 1, 0.2455433003},   {2, 10, 0.007083847984},  {2, 1000, 1.641586052e-6},
    {3, 1.5, 0.1651844805}, {3, 1000, 1.88515898e-8}, {8, 3, 0.01335949853},
    {31, 1, 0.4434386307},  {31, 3, 4.578215777e-5},  {31, 1000, 1.325952808e-62},
    {32, 1, 0.4443387609},  {32, 3, 3.599537873e-5},  {32, 1000, 1.574149243e-64},
};

START_TEST(gm_tails_hold_for_short_sketches) {
    uint32_t k = SHORT_GM_TAILS[_i].k;
    ck_assert_close(tc_ratio_above(TC_ESTIMATOR_GM, k, SHORT_GM_TAILS[_i].ratio),
                    SHORT_GM_TAILS[_i].above, k < 32 ? 1e-8 : 1e-5);
}
END_TEST

static const double LEVELS[] = {0.025, 0.9, 0.975, 0.99, 0.999};
static const struct {
    uint32_t k;
    double at[LENGTH(LEVELS)];
} GM_QUANTILES[] = {
    {16, {0.42729703, 1.5258841, 2.0053427, 2.3337918, 3.2395384}},
    {64, {0.66728471, 1.2610087, 1.4419285, 1.5510374, 1.8086588}},
    {256, {0.82095178, 1.1285587, 1.2064143, 1.2507564, 1.3487902}},
    {1024, {0.90717411, 1.0636392, 1.0996713, 1.1196453, 1.1624937}},
};

START_TEST(gm_quantiles_match_the_reference) {
    uint32_t k = GM_QUANTILES[_i].k;
    const double *expected = GM_QUANTILES[_i].at;
    for (int i = 0; i < LENGTH(LEVELS); i++) {
        ck_assert_close(tc_ratio_quantile(TC_ESTIMATOR_GM, k, LEVELS[i]), expected[i], 1e-6);
    }
    tc_interval interval =
        tc_interval_factors((tc_estimation){.estimator = TC_ESTIMATOR_GM}, k, 0.95);
    ck_assert_close(interval.low, 1 / expected[2], 1e-6);
    ck_assert_close(interval.high, 1 / expected[0], 1e-6);
}
END_TEST

static const struct {
    uint32_t k;
    double bias, variance;
} MEDIANS[] = {
    {5, 1.3124154, 0.99862847},     {7, 1.2076581, 0.52503091},      {11, 1.1242046, 0.27675371},
    {21, 1.0619168, 0.1291952},     {51, 1.0247137, 0.050133583},    {101, 1.0123472, 0.024858618},
    {255, 1.0048587, 0.0097416971}, {1023, 1.0012072, 0.0024159538},
};

START_TEST(median_moments_match_the_reference) {
    /* An even k drops its last column. */
    for (uint32_t k = MEDIANS[_i].k; k <= MEDIANS[_i].k + 1; k++) {
        ck_assert_close(1 / tc_estimator_correction(TC_ESTIMATOR_MEDIAN, k), MEDIANS[_i].bias,
                        1e-7);
        ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_MEDIAN, k), MEDIANS[_i].variance, 1e-7);
    }
}
END_TEST

/* For k = 3 the Beta(2, 2) distribution function is 3t^2 - 2t^3. */
START_TEST(median_of_three_has_its_closed_form) {
    double bias = 1 / tc_estimator_correction(TC_ESTIMATOR_MEDIAN, 3);
    for (int power = -12; power <= 12; power++) {
        double ratio = exp(power), t = M_2_PI * atan(bias * ratio),
               u = M_2_PI * atan2(1, bias * ratio);
        ck_assert_close(tc_ratio_below(TC_ESTIMATOR_MEDIAN, 3, ratio), t * t * (3 - 2 * t), 1e-12);
        ck_assert_close(tc_ratio_above(TC_ESTIMATOR_MEDIAN, 3, ratio), u * u * (3 - 2 * u), 1e-12);
    }
}
END_TEST

START_TEST(variances_match_the_reference) {
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_GM, 3), 2.375, 1e-12);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_GM, 10), 0.2892445, 1e-7);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_GM, 50), 0.050645682, 1e-7);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_GM, 256), 0.0096853109, 1e-7);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_MLE, 10), 0.23, 1e-12);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_MEAN, 2), 1 - M_PI / 4, 1e-12);
    ck_assert_close(tc_estimator_variance(TC_ESTIMATOR_MEAN, 256), 0.0019512139, 1e-7);
    ck_assert(isinf(tc_estimator_variance(TC_ESTIMATOR_GM, 2)));
    ck_assert(isinf(tc_estimator_variance(TC_ESTIMATOR_MEDIAN, 4)));
    ck_assert(isinf(tc_estimator_variance(TC_ESTIMATOR_MLE, 3)));
}
END_TEST

static const uint32_t KS[] = {2, 3, 4, 5, 10, 31, 32, 33, 256, 1023, 20000, TC_MAX_K};

static uint32_t k_for(tc_estimator estimator, int index) {
    uint32_t min_k = tc_estimator_min_k(estimator);
    return KS[index] < min_k ? min_k : KS[index];
}

/* The mean is the integral of the upper tail, and the second moment that of 2y times it. */
START_TEST(tails_integrate_to_the_moments) {
    tc_estimator estimator = (tc_estimator)_i;
    for (uint32_t k = 11; k < 200; k *= 4) {
        double step = 0.05, mean = 0, square = 0;
        for (int i = -400; i < 200; i++) {
            double ratio = exp(i * step), mass = tc_ratio_above(estimator, k, ratio) * ratio * step;
            mean += mass;
            square += 2 * ratio * mass;
        }
        ck_assert_close(mean, 1, 1e-6);
        ck_assert_close(square - 1, tc_estimator_variance(estimator, k), 1e-4);
    }
}
END_TEST

START_TEST(quantiles_invert_the_tails) {
    static const double PS[] = {1e-100, 0x1p-52, 0x1p-30, 1e-3, 0.1, 0.4, 0.496, 0.499999, 0.5};
    tc_estimator estimator = (tc_estimator)_i;
    for (int i = 0; i < LENGTH(KS); i++) {
        uint32_t k = k_for(estimator, i);
        for (int j = 0; j < LENGTH(PS); j++) {
            double p = PS[j];
            double low = tc_ratio_quantile(estimator, k, p);
            ck_assert_close(tc_ratio_below(estimator, k, low), p, 1e-7);
            if (1 - p < 1) {
                double high = tc_ratio_quantile(estimator, k, 1 - p);
                ck_assert_close(tc_ratio_above(estimator, k, high), p, 1e-7);
            }
        }
    }
}
END_TEST

/* Small steps through the centre, where the saddlepoint formula cancels and is replaced. */
START_TEST(tails_are_monotonic_and_add_up) {
    tc_estimator estimator = (tc_estimator)_i;
    for (int i = 0; i < LENGTH(KS); i++) {
        uint32_t k = k_for(estimator, i);
        double centre = tc_estimator_correction(estimator, k), previous = 0;
        for (int step = -100; step <= 100; step++) {
            double ratio = centre * exp(step * 3e-4 / sqrt(k));
            double below = tc_ratio_below(estimator, k, ratio);
            ck_assert_double_gt(below, previous);
            ck_assert_close(below + tc_ratio_above(estimator, k, ratio), 1, 1e-9);
            previous = below;
        }
    }
}
END_TEST

START_TEST(extremes_give_probabilities_and_ordered_intervals) {
    static const double CONFIDENCES[] = {1e-300, 1e-9, 0.5, 1 - 0x1p-53};
    tc_estimator estimator = (tc_estimator)_i;
    for (int i = 0; i < LENGTH(KS); i++) {
        uint32_t k = k_for(estimator, i);
        ck_assert_double_eq(tc_ratio_below(estimator, k, 0), 0);
        ck_assert_double_eq(tc_ratio_above(estimator, k, -1), 1);
        ck_assert_double_eq(tc_ratio_above(estimator, k, INFINITY), 0);
        ck_assert_double_eq(tc_ratio_above(estimator, k, 1e-300), 1);
        ck_assert_double_eq(tc_ratio_below(estimator, k, 1e300), 1);
        ck_assert_double_eq(tc_ratio_quantile(estimator, k, 0), 0);
        ck_assert(isinf(tc_ratio_quantile(estimator, k, 1)));
        for (int j = 0; j < LENGTH(CONFIDENCES); j++) {
            tc_interval interval =
                tc_interval_factors((tc_estimation){.estimator = estimator}, k, CONFIDENCES[j]);
            ck_assert(interval.low > 0 && interval.low <= interval.high);
            ck_assert(isfinite(interval.high));
        }
    }
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, tails_match_the_reference, 0, LENGTH(TAILS));
    tcase_add_loop_test(tests, gm_tails_hold_for_short_sketches, 0, LENGTH(SHORT_GM_TAILS));
    tcase_add_loop_test(tests, gm_quantiles_match_the_reference, 0, LENGTH(GM_QUANTILES));
    tcase_add_loop_test(tests, median_moments_match_the_reference, 0, LENGTH(MEDIANS));
    tcase_add_test(tests, median_of_three_has_its_closed_form);
    tcase_add_test(tests, variances_match_the_reference);
    tcase_add_loop_test(tests, tails_integrate_to_the_moments, 0, 3);
    tcase_add_loop_test(tests, quantiles_invert_the_tails, 0, 4);
    tcase_add_loop_test(tests, tails_are_monotonic_and_add_up, 0, 4);
    tcase_add_loop_test(tests, extremes_give_probabilities_and_ordered_intervals, 0, 4);
}
