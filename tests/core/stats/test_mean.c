/* The estimator for l2 through the real projections: one pair of vectors, sketched with the seeds
 * 0, 1, 2... Its tails are held to SciPy's in tests/promise/test_plans.py. */
#include "core/sketch/projection.h"
#include "core/stats/estimator.h"
#include "support/close.h"
#include "support/suite.h"

enum { SEEDS = 40000, DIM = 4, LONGEST = 64 };

/* A correct result strays past this many standard errors once in 150,000 checks. */
#define SIGMAS 4.5

static const uint32_t KS[] = {2, 5, 16, LONGEST};
static const float ORIGIN[DIM] = {3, -1, 0.25F, 7};

/* A difference in one coordinate is the worst for the sparse projection: most columns miss it. */
static const struct {
    tc_projection projection;
    float point[DIM];
    double distance;
} PAIRS[] = {
    {TC_PROJECTION_NORMAL, {1, 3, 5.25F, 1}, 9},
    {TC_PROJECTION_SPARSE, {1, 3, 5.25F, 1}, 9},
    {TC_PROJECTION_SPARSE, {3, -1, 0.25F, 2}, 5},
};

/* Sets the estimates over the distance, by length and seed. */
static void draw_ratios(int pair, double ratios[][SEEDS]) {
    for (int seed = 0; seed < SEEDS; seed++) {
        tc_projector projector = {.seed = (uint64_t)seed, .projection = PAIRS[pair].projection};
        float a[LONGEST], b[LONGEST];
        tc_project(&projector, &(tc_vector){.count = DIM, .values = ORIGIN}, false, LONGEST, a);
        tc_project(&projector, &(tc_vector){.count = DIM, .values = PAIRS[pair].point}, false,
                   LONGEST, b);
        for (int j = 0; j < LONGEST; j++) {
            a[j] = fabsf(a[j] - b[j]);
        }
        for (int i = 0; i < LENGTH(KS); i++) {
            ratios[i][seed] =
                tc_estimator_statistic(TC_ESTIMATOR_MEAN, a, KS[i]) / PAIRS[pair].distance;
        }
    }
}

static void assert_moments(uint32_t k, const double *ratios) {
    double bias = 0, variance = 0, fourth = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        double error = ratios[seed] * ratios[seed] - 1, square = error * error;
        bias += error / SEEDS;
        variance += square / SEEDS;
        fourth += square * square / SEEDS;
    }
    ck_assert_double_eq_tol(bias, 0, SIGMAS * sqrt(2.0 / k / SEEDS));
    ck_assert_double_eq_tol(variance, 2.0 / k,
                            SIGMAS * sqrt((fourth - variance * variance) / SEEDS));
}

/* With the sparse projection, fewer misses than were allowed are no fault. */
static void assert_misses(tc_projection projection, double misses, double chance) {
    double expected = SEEDS * chance, tolerance = SIGMAS * sqrt(expected * (1 - chance));
    ck_assert_double_le(misses, expected + tolerance);
    ck_assert_double_ge(misses, projection == TC_PROJECTION_SPARSE ? 0 : expected - tolerance);
}

/* Each end is checked alone, as is the limit that the sketches' prefilter uses. */
static void assert_coverage(tc_projection projection, uint32_t k, double confidence,
                            const double *ratios) {
    tc_estimation estimation = {TC_ESTIMATOR_MEAN, TC_METRIC_L2, projection};
    tc_interval factors = tc_interval_factors(estimation, k, confidence);
    double limit = tc_statistic_limit(estimation, k, 1 - confidence);
    double too_high = 0, too_low = 0, past_limit = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        too_high += ratios[seed] > 1 / factors.low;
        too_low += ratios[seed] < 1 / factors.high;
        past_limit += ratios[seed] > limit;
    }
    assert_misses(projection, too_high, (1 - confidence) / 2);
    assert_misses(projection, too_low, (1 - confidence) / 2);
    assert_misses(projection, past_limit, 1 - confidence);
}

START_TEST(squared_estimates_have_their_mean_variance_and_coverage) {
    static const double CONFIDENCES[] = {0.1, 0.5, 0.95, 0.99};
    static double ratios[LENGTH(KS)][SEEDS];
    draw_ratios(_i, ratios);
    for (int i = 0; i < LENGTH(KS); i++) {
        assert_moments(KS[i], ratios[i]);
        for (int j = 0; j < LENGTH(CONFIDENCES); j++) {
            assert_coverage(PAIRS[_i].projection, KS[i], CONFIDENCES[j], ratios[i]);
        }
    }
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, squared_estimates_have_their_mean_variance_and_coverage, 0,
                        LENGTH(PAIRS));
}
