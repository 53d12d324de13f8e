/* The limits of estimate mode, against a simulation of the rows that become results. */
#include <math.h>
#include <stdlib.h>

#include "core/index/gm_limits.h"
#include "core/stats/estimator.h"
#include "core/util/random.h"
#include "support/suite.h"

static tc_gm_limits *create_limits(uint32_t k) {
    tc_gm_limits *limits = calloc(1, sizeof *limits);
    ck_assert_ptr_nonnull(limits);
    limits->k = k;
    return limits;
}

START_TEST(a_limit_never_falls_as_the_radius_grows) {
    const uint32_t k = (uint32_t[]){64, 256, 256, 4096}[_i], columns = _i < 2 ? 64 : 256;
    tc_gm_limits *limits = create_limits(k);
    unsigned last = 0;
    for (int place = -5 * 32; place <= 3 * 32; place++) {
        unsigned limit = tc_gm_limit(limits, columns, exp2((place - 0.5) / 32), 1e5);
        ck_assert_uint_ge(limit, last);
        last = limit;
    }
    ck_assert_uint_eq(last, TC_MAX_COLUMN_SCORE * columns);
    free(limits);
}
END_TEST

/* The logarithm of a Cauchy magnitude, with its density multiplied by exp(-tilt u) for a tilt below
 * 1/2. It is drawn by rejection from a Laplace distribution. */
static double draw_tilted(double tilt, uint64_t *random) {
    for (;;) {
        double u = 2 * log(tc_random_uniform(random)) * (tc_random_next(random) % 2 ? 1 : -1);
        if (2 * tc_random_uniform(random) < exp(fabs(u) / 2 - tilt * u) / cosh(u)) {
            return u;
        }
    }
}

static unsigned column_score(double difference, uint64_t *random) {
    double signed_difference = tc_random_next(random) % 2 ? difference : -difference;
    double place = floor(tc_random_uniform(random) / 2 + fmod(signed_difference, 16));
    return tc_code_scores[(int)place & 15];
}

/* The worst data has all its points at one distance, so that the results are the one row in `odds`
 * whose gm is lowest. Those are drawn with a tilt, and weighted back. A chance of 4.5e-5 is too
 * small to count, but it is 3.9 deviations of a normal score. The real one has a thinner upper
 * tail, and this many draws know its deviation to about 3%. */
START_TEST(the_results_of_the_worst_data_lie_far_below_the_limit) {
    enum { K = 256, DRAWS = 3000 };
    const double steps = (double[]){0.25, 1, 2}[_i % 3], odds = _i < 3 ? 1 << 6 : 1 << 18;
    double edge = log(tc_ratio_quantile(TC_ESTIMATOR_GM, K, 1 / odds) /
                      tc_estimator_correction(TC_ESTIMATOR_GM, K));
    double tilt = -edge / (M_PI * M_PI / 4), moments[2][3] = {0};
    uint64_t random = 1;
    for (int draw = 0; draw < DRAWS; draw++) {
        double logs[K], error = 0, score = 0;
        for (size_t j = 0; j < K; j++) {
            logs[j] = draw_tilted(tilt, &random);
            error += logs[j] / K;
        }
        for (size_t j = 0; j < K && error < edge; j++) {
            score += column_score(steps * exp(logs[j] - error), &random);
            for (int power = 0; (j + 1 == TC_HEAD_COLUMNS || j + 1 == K) && power < 3; power++) {
                moments[j + 1 == K][power] += exp(tilt * K * (error - edge)) * pow(score, power);
            }
        }
    }
    tc_gm_limits *limits = create_limits(K);
    for (size_t whole = 0; whole < 2; whole++) {
        double mean = moments[whole][1] / moments[whole][0];
        double deviation = sqrt(moments[whole][2] / moments[whole][0] - mean * mean);
        double limit = tc_gm_limit(limits, whole ? K : TC_HEAD_COLUMNS, steps * 0.999, odds);
        ck_assert_double_ge((limit - mean) / deviation, 3.5);
        ck_assert_double_le((limit - mean) / deviation, 5);
    }
    free(limits);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_limit_never_falls_as_the_radius_grows, 0, 4);
    tcase_add_loop_test(tests, the_results_of_the_worst_data_lie_far_below_the_limit, 0, 6);
}
