/* The estimators through the real projection: one pair of vectors, sketched with many seeds.
 * The seeds are 0, 1, 2..., the least random that a user could choose. */
#include "core/sketch/projection.h"
#include "core/stats/estimator.h"
#include "support/close.h"
#include "support/suite.h"

enum { SEEDS = 40000, ESTIMATORS = 3, LONGEST = 255 };

/* A correct result strays past this many standard errors once in 150,000 checks. */
#define SIGMAS 4.5

static const uint32_t KS[] = {11, 21, 51, LONGEST};

static const tc_vector A = {4, (const float[]){3, -1, 0.25f, 7}, (const uint64_t[]){0, 1, 2, 90},
                            NULL};
static const tc_vector B = {3, (const float[]){1, 2, 0.5f}, (const uint64_t[]){0, 1, 91}, NULL};
#define DISTANCE 12.75

/* The raw statistics over the distance, by estimator and seed. */
typedef double samples[ESTIMATORS][SEEDS];

static void draw_samples(uint32_t k, uint64_t round, samples raw) {
    for (int seed = 0; seed < SEEDS; seed++) {
        tc_projector projector = {.seed = round * SEEDS + (uint64_t)seed};
        float a[LONGEST], b[LONGEST], magnitudes[LONGEST];
        tc_project(&projector, &A, false, k, a);
        tc_project(&projector, &B, false, k, b);
        for (int e = 0; e < ESTIMATORS; e++) {
            for (uint32_t j = 0; j < k; j++) {
                magnitudes[j] = fabsf(a[j] - b[j]);
            }
            if (k >= tc_estimator_min_k((tc_estimator)e)) {
                raw[e][seed] = tc_estimator_statistic((tc_estimator)e, magnitudes, k) / DISTANCE;
            }
        }
    }
}

/* An estimator as it is tried: with its bias correction, or with 1 in its place. */
typedef struct {
    tc_estimator estimator;
    uint32_t k;
    double correction;
    const double *raw;
} trial;

static trial corrected(tc_estimator estimator, uint32_t k, samples raw) {
    return (trial){estimator, k, tc_estimator_correction(estimator, k), raw[estimator]};
}

static double error_of(const trial *run, int seed) {
    return run->correction * run->raw[seed] - 1;
}

static double error_moment(const trial *run, int power) {
    double sum = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        sum += pow(error_of(run, seed), power);
    }
    return sum / SEEDS;
}

/* The formulas of the gm and the median are exact. The MLE's are expansions in 1/k: simulated with
 * NumPy's Cauchy variables, they are off by less than 1/k^2 in the mean, 6/k^2 of the variance,
 * and 0.1/k in the distribution function. */
static double approximation_error(const trial *run, double coefficient, int order) {
    return run->estimator == TC_ESTIMATOR_MLE ? coefficient / pow(run->k, order) : 0;
}

static bool is_unbiased(const trial *run) {
    double variance = tc_estimator_variance(run->estimator, run->k);
    return fabs(error_moment(run, 1)) <=
           SIGMAS * sqrt(variance / SEEDS) + approximation_error(run, 1, 2);
}

static bool has_its_variance(const trial *run) {
    double variance = tc_estimator_variance(run->estimator, run->k);
    double square = error_moment(run, 2), spread = error_moment(run, 4) - square * square;
    return fabs(square - variance) <=
           SIGMAS * sqrt(spread / SEEDS) + variance * approximation_error(run, 6, 2);
}

/* Each end is checked alone, since a shifted interval gains at one what it loses at the other. */
static bool covers(const trial *run, double confidence) {
    tc_interval factors =
        tc_interval_factors((tc_estimation){.estimator = run->estimator}, run->k, confidence);
    double too_high = 0, too_low = 0, expected = SEEDS * (1 - confidence) / 2;
    for (int seed = 0; seed < SEEDS; seed++) {
        too_high += (1 + error_of(run, seed)) * factors.low > 1;
        too_low += (1 + error_of(run, seed)) * factors.high < 1;
    }
    double tolerance =
        SIGMAS * sqrt(expected * (1 - expected / SEEDS)) + SEEDS * approximation_error(run, 0.1, 1);
    return fabs(too_high - expected) <= tolerance && fabs(too_low - expected) <= tolerance;
}

START_TEST(estimates_have_their_mean_variance_and_coverage) {
    static samples raw;
    uint32_t k = KS[_i];
    draw_samples(k, 0, raw);
    for (int estimator = 0; estimator < ESTIMATORS; estimator++) {
        trial run = corrected((tc_estimator)estimator, k, raw);
        ck_assert_msg(is_unbiased(&run), "estimator %d: bias %g", estimator, error_moment(&run, 1));
        ck_assert_msg(has_its_variance(&run), "estimator %d: variance %g", estimator,
                      error_moment(&run, 2));
        ck_assert_msg(covers(&run, 0.5) && covers(&run, 0.95) && covers(&run, 0.99),
                      "estimator %d does not cover", estimator);
    }
}
END_TEST

START_TEST(the_same_checks_reject_the_uncorrected_statistic) {
    static samples raw;
    uint32_t k = KS[_i];
    draw_samples(k, 0, raw);
    for (int estimator = 0; estimator < ESTIMATORS; estimator++) {
        trial run = {(tc_estimator)estimator, k, 1, raw[estimator]};
        ck_assert(!is_unbiased(&run));
        ck_assert(!has_its_variance(&run));
        ck_assert(!covers(&run, 0.5));
        ck_assert(!covers(&run, 0.95));
    }
}
END_TEST

/* How many standard errors the mean squared error of `first` lies above `share` of `second`'s.
 * Both saw the same sketches, so the comparison is paired. */
static double excess_error(const trial *first, double share, const trial *second) {
    double sum = 0, squares = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        double excess = pow(error_of(first, seed), 2) - share * pow(error_of(second, seed), 2);
        sum += excess;
        squares += excess * excess;
    }
    return sum / sqrt(squares - sum * sum / SEEDS);
}

START_TEST(the_gm_and_the_median_are_four_fifths_as_efficient_as_the_mle) {
    static samples raw;
    draw_samples(LONGEST, 0, raw);
    trial mle = corrected(TC_ESTIMATOR_MLE, LONGEST, raw);
    trial others[] = {corrected(TC_ESTIMATOR_GM, LONGEST, raw),
                      corrected(TC_ESTIMATOR_MEDIAN, LONGEST, raw)};
    for (int i = 0; i < LENGTH(others); i++) {
        ck_assert_double_le(fabs(excess_error(&mle, 8 / (M_PI * M_PI), &others[i])), SIGMAS);
        ck_assert_double_gt(excess_error(&mle, 0.75, &others[i]), SIGMAS);
        ck_assert_double_lt(excess_error(&mle, 0.87, &others[i]), -SIGMAS);
    }
}
END_TEST

/* The gap is a tenth of the variance, and squared errors are wild here: it takes more seeds. */
START_TEST(the_gm_beats_the_median_at_small_k) {
    enum { K = 9, ROUNDS = 9 };
    static samples raw;
    trial gm = corrected(TC_ESTIMATOR_GM, K, raw), median = corrected(TC_ESTIMATOR_MEDIAN, K, raw);
    double excess = 0;
    for (uint64_t round = 0; round < ROUNDS; round++) {
        draw_samples(K, round, raw);
        excess += excess_error(&median, 1, &gm) / sqrt(ROUNDS);
    }
    ck_assert_double_gt(excess, SIGMAS);
}
END_TEST

/* The recall promise rests on these quantiles at any k, also where no variance exists. */
START_TEST(the_shortest_sketches_cover_too) {
    static samples raw;
    uint32_t k = (uint32_t)_i;
    draw_samples(k, 0, raw);
    trial gm = corrected(TC_ESTIMATOR_GM, k, raw);
    ck_assert(covers(&gm, 0.5) && covers(&gm, 0.98));
    if (k >= tc_estimator_min_k(TC_ESTIMATOR_MEDIAN)) {
        trial median = corrected(TC_ESTIMATOR_MEDIAN, k, raw);
        ck_assert(covers(&median, 0.5) && covers(&median, 0.98));
    }
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, estimates_have_their_mean_variance_and_coverage, 0, LENGTH(KS));
    /* The correction shrinks as 1/k: these many seeds show it plainly for the first two lengths. */
    tcase_add_loop_test(tests, the_same_checks_reject_the_uncorrected_statistic, 0, 2);
    tcase_add_test(tests, the_gm_and_the_median_are_four_fifths_as_efficient_as_the_mle);
    tcase_add_test(tests, the_gm_beats_the_median_at_small_k);
    tcase_add_loop_test(tests, the_shortest_sketches_cover_too, 2, 6);
}
