/* Searches, with the steps and the seeds in the test's hands. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/search/shortlist.h"
#include "core/support/array_rows.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { DIM = 8, LIMIT = 10 };

/* Tunes the rows on other points, so that they have every pipeline whatever their own are. */
static void tune_on_others(array_rows *t) {
    array_rows *others = array_rows_create(50, DIM, t->rows.settings.k);
    fill_uniform(others->vectors, 50 * DIM, 9);
    array_rows_tune(others, false);
    t->tuning = others->tuning;
    others->tuning = (tc_tuning){0};
    array_rows_destroy(others);
}

static void sketch_rows(array_rows *t, uint64_t seed, float step) {
    if (t->tuning.k == 0) {
        tune_on_others(t);
    }
    t->tuning.code_step = step;
    array_rows_seed(t, seed);
}

/* The hardest case for the promise: a neighbour exactly at the radius, where all of 1 - recall may
 * be spent. Each seed is one independent trial. */
START_TEST(the_recall_holds_at_the_radius_with_any_step) {
    enum { SEEDS = 1500 };
    static const struct {
        tc_path path;
        uint32_t k;
        float step, offset;
        bool misses_some;
    } cases[] = {
        {TC_PATH_SKETCHES, 2, 1, 0, true},       {TC_PATH_SKETCHES, 256, 1, 0, true},
        {TC_PATH_SKETCHES, 256, 1, 1e7F, false}, {TC_PATH_CODES, 64, 1, 0, true},
        {TC_PATH_CODES, 256, 1, 0, true},        {TC_PATH_CODES, 600, 1, 0, true},
        {TC_PATH_CODES, 256, 0.25F, 0, true},    {TC_PATH_CODES, 256, 30, 0, true},
        {TC_PATH_CODES, 256, 1e-6F, 0, true},    {TC_PATH_CODES, 256, 1e6F, 0, true},
        {TC_PATH_CODES, 256, 1, 1e5F, false},    {TC_PATH_CODES, 256, 1e-6F, 1e15F, false},
    };
    const double recall = 0.8, tolerance = 4 * sqrt(recall * (1 - recall) / SEEDS);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        array_rows *t = array_rows_create(1, DIM, cases[i].k);
        /* Originals this long make the search read the sketch too, so that every stage runs. */
        t->rows.vector_bytes = 1e6;
        const float input[DIM] = {cases[i].offset};
        memcpy(t->vectors, (float[DIM]){cases[i].offset, 0.25F, -0.75F}, sizeof input);
        tc_query query = array_rows_query(t, input, TC_MODE_RESCORE, cases[i].path);
        query.recall = recall;
        query.max_distance = 1;
        unsigned found = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            sketch_rows(t, seed, cases[i].step);
            const tc_answer *answer = array_rows_search(t, &query, 1, NULL);
            ck_assert_int_eq(answer->stats.path, cases[i].path);
            found += answer->count;
        }
        ck_assert_msg((double)found / SEEDS >= recall - tolerance, "case %zu: %u", i, found);
        ck_assert_msg(!cases[i].misses_some || found < SEEDS, "case %zu ruled nothing out", i);
        array_rows_destroy(t);
    }
}
END_TEST

START_TEST(a_bad_step_costs_time_and_no_recall) {
    enum { POINTS = 2000, SEEDS = 20, QUERIES = 10 };
    const float factor = (float[]){1e-4F, 0.1F, 1, 10, 1e4F}[_i];
    array_rows *t = array_rows_create(POINTS, DIM, 256);
    float input[DIM];
    fill_uniform(t->vectors, POINTS * DIM, 1);
    array_rows_tune(t, false);
    float step = t->tuning.code_step;
    uint64_t found = 0, rescored = 0;
    double radii = 0;
    for (uint64_t trial = 0; trial < SEEDS * QUERIES; trial++) {
        if (trial % QUERIES == 0) {
            sketch_rows(t, trial, step * factor);
        }
        fill_uniform(input, DIM, 1000 + trial);
        const tc_answer *answers = array_rows_search(
            t,
            (tc_query[]){array_rows_query(t, input, TC_MODE_RESCORE, TC_PATH_CODES),
                         array_rows_query(t, input, TC_MODE_EXACT, TC_PATH_AUTO)},
            2, NULL);
        found += count_shared(&answers[0], &answers[1]);
        rescored += answers->stats.rescored;
        radii += answers[1].hits[LIMIT - 1].distance;
    }
    ck_assert_double_ge((double)found / (SEEDS * QUERIES * LIMIT), 0.99);
    ck_assert_double_eq_tol(step / (radii / (SEEDS * QUERIES)), 1, 0.2);
    if (factor == 1) {
        ck_assert_uint_lt(rescored / (SEEDS * QUERIES), POINTS / 20);
    }
    array_rows_destroy(t);
}
END_TEST

static void assert_same(const tc_answer *a, const tc_answer *b) {
    ck_assert_uint_eq(a->count, b->count);
    for (uint32_t i = 0; i < a->count; i++) {
        ck_assert_str_eq(a->hits[i].point.id, b->hits[i].point.id);
        ck_assert_double_eq(a->hits[i].distance, b->hits[i].distance);
        ck_assert_float_eq(a->hits[i].estimate, b->hits[i].estimate);
    }
    ck_assert_uint_eq(a->stats.rescored, b->stats.rescored);
}

/* More points than one window holds. The recall is low, so that any change would show. */
START_TEST(threads_and_batches_change_no_answer) {
    enum { POINTS = 1100000, QUERIES = 12 };
    array_rows *t = array_rows_create(POINTS, DIM, 64);
    tc_status status;
    tc_pool *pool = tc_pool_create(3, &status);
    fill_uniform(t->vectors, (size_t)POINTS * DIM, 2);
    sketch_rows(t, 3, 0.5F);
    tc_query queries[QUERIES];
    for (size_t i = 0; i < QUERIES; i++) {
        tc_mode mode = i == 3 ? TC_MODE_ESTIMATE : i == 4 ? TC_MODE_EXACT : TC_MODE_RESCORE;
        queries[i] = array_rows_query(t, t->vectors + (POINTS - 1 - i * 90001) * DIM, mode,
                                      i == 5 ? TC_PATH_SKETCHES : TC_PATH_CODES);
        queries[i].recall = 0.3;
    }
    const tc_answer *together = array_rows_search(t, queries, QUERIES, pool);
    const tc_answer *in_turns = array_rows_search(t, queries, QUERIES, NULL);
    for (size_t i = 0; i < QUERIES; i++) {
        const tc_answer *alone = array_rows_search(t, &queries[i], 1, NULL);
        assert_same(alone, &in_turns[i]);
        ck_assert_uint_eq(strtoul(alone->hits[0].point.id, NULL, 10), i * 90001);
        assert_same(alone, &together[i]);
        assert_same(alone, array_rows_search(t, &queries[i], 1, pool));
    }
    tc_pool_destroy(pool);
    array_rows_destroy(t);
}
END_TEST

/* The step blinds the codes, so a window shortlists more rows than may wait for the next. */
START_TEST(a_shortlist_too_long_to_keep_loses_nothing) {
    enum { POINTS = 1100000 };
    array_rows *t = array_rows_create(POINTS, DIM, 64);
    fill_uniform(t->vectors, (size_t)POINTS * DIM, 2);
    sketch_rows(t, 3, 1e-3F);
    const float input[DIM] = {0};
    const tc_answer *answers =
        array_rows_search(t,
                          (tc_query[]){array_rows_query(t, input, TC_MODE_RESCORE, TC_PATH_CODES),
                                       array_rows_query(t, input, TC_MODE_EXACT, TC_PATH_AUTO)},
                          2, NULL);
    ck_assert_uint_eq(answers->stats.rescored, POINTS);
    ck_assert_uint_eq(count_shared(&answers[0], &answers[1]), LIMIT);
    array_rows_destroy(t);
}
END_TEST

START_TEST(a_round_takes_the_best_and_few_more_however_many_tie) {
    enum { COUNT = 300 };
    const double range = (double[]){1, 5, 700, 65536}[_i % 4];
    const size_t spacing = _i < 4 ? 1 : 14000000;
    tc_candidate candidates[COUNT];
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT; i++) {
        candidates[i] = (tc_candidate){(uint32_t)(i * 7919 % COUNT * spacing),
                                       (uint16_t)(tc_random_uniform(&seed) * range)};
    }
    for (size_t rank = 0; rank < COUNT; rank++) {
        size_t lower_scores = 0, within = 0;
        tc_candidate last = tc_candidate_near_rank(candidates, COUNT, rank);
        for (const tc_candidate *each = candidates; each < candidates + COUNT; each++) {
            lower_scores += each->score < last.score;
            within +=
                each->score < last.score || (each->score == last.score && each->slot <= last.slot);
        }
        ck_assert_uint_le(lower_scores, rank);
        ck_assert_uint_gt(within, rank);
        ck_assert_uint_le(within, 2 * (rank + 1));
    }
    ck_assert_uint_eq(tc_candidate_near_rank(candidates, COUNT, COUNT).score, UINT16_MAX);
}
END_TEST

START_TEST(ties_go_to_the_smallest_ids) {
    array_rows *t = array_rows_create(500, DIM, 64);
    sketch_rows(t, 4, 1);
    const float input[DIM] = {(float)(_i % 2)};
    tc_query queries[] = {array_rows_query(t, input, TC_MODE_EXACT, TC_PATH_AUTO),
                          array_rows_query(t, input, TC_MODE_ESTIMATE, TC_PATH_AUTO),
                          array_rows_query(t, input, TC_MODE_RESCORE, TC_PATH_CODES),
                          array_rows_query(t, input, TC_MODE_RESCORE, TC_PATH_SKETCHES)};
    const tc_answer *answers = array_rows_search(t, queries, 4, NULL);
    for (const tc_answer *answer = answers; answer < answers + 4; answer++) {
        ck_assert_uint_eq(answer->count, LIMIT);
        for (uint32_t i = 0; i < LIMIT; i++) {
            ck_assert_uint_eq(strtoul(answer->hits[i].point.id, NULL, 10), i);
        }
    }
    array_rows_destroy(t);
}
END_TEST

START_TEST(intervals_cover_where_rounding_swamps_the_sketches) {
    enum { SEEDS = 200 };
    const float gap = (float[]){0.001F, 1, 100, 3000, 1e5F, 1e7F}[_i], input[DIM] = {1.7e9F};
    array_rows *t = array_rows_create(1, DIM, 256);
    memcpy(t->vectors, (float[DIM]){1.7e9F, gap}, sizeof input);
    tc_query query = array_rows_query(t, input, TC_MODE_RESCORE, TC_PATH_VECTORS);
    unsigned covered = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        sketch_rows(t, seed, 1);
        const tc_hit *hit = array_rows_search(t, &query, 1, NULL)->hits;
        covered += hit->interval[0] <= gap && gap <= hit->interval[1];
    }
    ck_assert_double_ge((double)covered / SEEDS, 0.95 - 3 * sqrt(0.95 * 0.05 / SEEDS));
    array_rows_destroy(t);
}
END_TEST

START_TEST(max_distance_keeps_a_decimal_and_drops_the_next_integer) {
    array_rows *t = array_rows_create(2, DIM, 64);
    const float input[DIM] = {0};
    memcpy(t->vectors, (float[2 * DIM]){0.1F, [DIM] = 0x1p24F, 4}, 2 * sizeof input);
    tc_query query = array_rows_query(t, input, TC_MODE_EXACT, TC_PATH_AUTO);
    const double bounds[] = {0.0999999, 0.1, 0x1p24 + 3, 0x1p24 + 4};
    const uint32_t counts[] = {0, 1, 1, 2};
    for (size_t i = 0; i < 4; i++) {
        query.max_distance = bounds[i];
        ck_assert_uint_eq(array_rows_search(t, &query, 1, NULL)->count, counts[i]);
    }
    array_rows_destroy(t);
}
END_TEST

START_TEST(a_recall_near_zero_still_fills_the_results) {
    array_rows *t = array_rows_create(20, DIM, 64);
    fill_uniform(t->vectors, 20 * DIM, 5);
    sketch_rows(t, 5, 1);
    const float input[DIM] = {0};
    tc_query query =
        array_rows_query(t, input, TC_MODE_RESCORE, _i ? TC_PATH_CODES : TC_PATH_SKETCHES);
    query.recall = 1e-17;
    ck_assert_uint_eq(array_rows_search(t, &query, 1, NULL)->count, LIMIT);
    array_rows_destroy(t);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, intervals_cover_where_rounding_swamps_the_sketches, 0, 6);
    tcase_add_test(tests, max_distance_keeps_a_decimal_and_drops_the_next_integer);
    tcase_add_loop_test(tests, a_recall_near_zero_still_fills_the_results, 0, 2);
    tcase_add_test(tests, the_recall_holds_at_the_radius_with_any_step);
    tcase_add_loop_test(tests, a_bad_step_costs_time_and_no_recall, 0, 5);
    tcase_add_test(tests, threads_and_batches_change_no_answer);
    tcase_add_test(tests, a_shortlist_too_long_to_keep_loses_nothing);
    tcase_add_loop_test(tests, a_round_takes_the_best_and_few_more_however_many_tie, 0, 8);
    tcase_add_loop_test(tests, ties_go_to_the_smallest_ids, 0, 2);
}
