/* Calibration and the audit's correction, on made-up traces whose true recall can be counted. */
#include <math.h>
#include <stdlib.h>

#include "core/search/correction.h"
#include "core/util/random.h"
#include "support/suite.h"

static tc_status status;

/* Needs with a heavy tail, which the neighbours of one query share in part. */
static tc_trace draw_trace(uint32_t limit, double hardness, uint64_t *random) {
    tc_trace trace = {.count = limit};
    double shared = hardness * 500 / sqrt(tc_random_uniform(random));
    for (uint32_t i = 0; i < limit; i++) {
        trace.needs[i] = (tc_effort){(float)(-shared * log(tc_random_uniform(random))),
                                     {(float)(0.9 - 0.4 * cbrt(tc_random_uniform(random))),
                                      (float)(0.98 - 0.1 * cbrt(tc_random_uniform(random)))}};
    }
    return trace;
}

static tc_trace *draw_traces(size_t count, uint32_t limit, double hardness, uint64_t *random) {
    tc_trace *traces = malloc(count * sizeof *traces);
    ck_assert_ptr_nonnull(traces);
    for (size_t i = 0; i < count; i++) {
        traces[i] = draw_trace(limit, hardness, random);
    }
    return traces;
}

enum { POPULATION = 50000 };

static double true_recall(const tc_trace *population, const tc_effort *effort) {
    tc_misses misses = {0};
    for (size_t i = 0; i < POPULATION; i++) {
        tc_misses_add(&misses, &population[i], effort);
    }
    return 1 - misses.total / misses.queries;
}

static tc_calibration calibrate(size_t count, uint32_t limit, uint64_t *random) {
    tc_calibration calibration;
    tc_trace *traces = draw_traces(count, limit, 1, random);
    ck_assert_ok(tc_calibrate(traces, count, &calibration, &status), status);
    free(traces);
    return calibration;
}

START_TEST(a_calibrated_effort_reaches_its_recall_19_times_in_20) {
    static const struct {
        double recall;
        size_t queries;
        uint32_t limit;
    } CASES[] = {{0.9, 1024, 1}, {0.99, 1024, 1}, {0.999, 6144, 1}, {0.99, 1024, 10}};
    enum { TRIALS = 100 };
    uint64_t random = 1;
    double target = CASES[_i].recall, missed = 0;
    tc_trace *population = draw_traces(POPULATION, CASES[_i].limit, 1, &random);
    int short_of_it = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        tc_calibration calibration = calibrate(CASES[_i].queries, CASES[_i].limit, &random);
        const tc_effort *effort = tc_calibration_effort(&calibration, target);
        ck_assert_ptr_nonnull(effort);
        double recall = true_recall(population, effort);
        short_of_it += recall < target;
        missed += (1 - recall) / TRIALS;
    }
    /* Five are expected at most, and more than 11 would be a chance of 1 in 200. */
    ck_assert_int_le(short_of_it, 11);
    ck_assert_double_gt(missed, (1 - target) / 10); /* and not by reading far too much */
    free(population);
}
END_TEST

START_TEST(few_queries_vouch_for_no_high_recall) {
    uint64_t random = 1;
    tc_calibration calibration = calibrate(290, 10, &random);
    ck_assert_ptr_nonnull(tc_calibration_effort(&calibration, 0.98));
    ck_assert_ptr_null(tc_calibration_effort(&calibration, 0.99));
}
END_TEST

/* Audits that many queries, and returns after how many the effort was raised. */
static int audit(tc_correction *correction, tc_effort calibrated, int queries, double hardness,
                 uint64_t *random) {
    int raised = 0;
    for (int i = 0; i < queries; i++) {
        tc_trace trace = draw_trace(10, hardness, random);
        ck_assert_ok(tc_correction_add(correction, &trace, 0.99, calibrated, &status), status);
        raised += correction->effort.rows > 0;
    }
    return raised;
}

START_TEST(the_effort_follows_the_queries_up_and_down) {
    static tc_correction correction;
    uint64_t random = (uint64_t)_i;
    correction = (tc_correction){0};
    tc_calibration calibration = calibrate(1024, 10, &random);
    tc_effort calibrated = *tc_calibration_effort(&calibration, 0.99);
    ck_assert_int_le(audit(&correction, calibrated, 1500, 1, &random), 300);

    tc_trace *harder = draw_traces(POPULATION, 10, 6, &random);
    ck_assert_double_lt(true_recall(harder, &calibrated), 0.9);
    for (int queries = 40; queries <= 160; queries *= 2) {
        audit(&correction, calibrated, queries, 6, &random);
        tc_effort corrected = tc_effort_larger(calibrated, correction.effort);
        ck_assert_double_ge(true_recall(harder, &corrected), 0.985);
    }
    free(harder);

    audit(&correction, calibrated, TC_CORRECTION_TRACES + 100, 0.5, &random);
    ck_assert(correction.effort.rows == 0 && !correction.unsure);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_calibrated_effort_reaches_its_recall_19_times_in_20, 0, 4);
    tcase_add_test(tests, few_queries_vouch_for_no_high_recall);
    tcase_add_loop_test(tests, the_effort_follows_the_queries_up_and_down, 0, 2);
}
