/* Search over rows in plain arrays, where a test can set what a store would choose for itself. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/index/code_limits.h"
#include "core/search/search.h"
#include "core/search/shortlist.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { DIM = 8, LIMIT = 10, ID_BYTES = 12 };

typedef struct {
    tc_rows rows;
    tc_projector projector;
    tc_arena arena;
    float *vectors, *sketches;
    char *ids;
    const tc_codes **codes;
} array_rows;

static const float *get_sketch(tc_rows *rows, uint32_t slot) {
    return ((array_rows *)rows)->sketches + (size_t)slot * rows->settings.k;
}

static bool get_vector(tc_rows *rows, uint32_t slot, tc_packed *packed) {
    *packed = (tc_packed){DIM, TC_F32, 0, ((array_rows *)rows)->vectors + (size_t)slot * DIM, NULL};
    return true;
}

static const char *get_id(tc_rows *rows, uint32_t slot) {
    return ((array_rows *)rows)->ids + (size_t)slot * ID_BYTES;
}

static bool get_point(tc_rows *rows, uint32_t slot, unsigned with, tc_arena *arena, tc_point *point,
                      tc_status *status) {
    (void)with, (void)arena, (void)status;
    *point = (tc_point){.id = get_id(rows, slot)};
    point->vector = (tc_vector){.count = DIM, .values = ((array_rows *)rows)->vectors + slot * DIM};
    return true;
}

static bool allow_all(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status) {
    (void)rows, (void)query, (void)allowed, (void)status;
    return true;
}

static const tc_codes *const *get_codes(tc_rows *rows, tc_status *status) {
    (void)status;
    return ((array_rows *)rows)->codes;
}

static void *allocate(array_rows *t, size_t count, size_t size) {
    tc_status status;
    void *memory = tc_arena_zeroed(&t->arena, count, size, &status);
    ck_assert_ptr_nonnull(memory);
    return memory;
}

/* Points at the origin, with ids that sort against the order of their slots. */
static array_rows *create_rows(uint32_t count, uint32_t k) {
    array_rows *t = calloc(1, sizeof *t);
    ck_assert_ptr_nonnull(t);
    t->rows = (tc_rows){.settings = {.dim = DIM, .k = k, .keep_vectors = true},
                        .slots = count,
                        .count = count,
                        .vector_bytes = 4 * DIM,
                        .values = DIM,
                        .code_limits = tc_code_limits_create(),
                        .projector = &t->projector,
                        .sketch = get_sketch,
                        .vector = get_vector,
                        .id = get_id,
                        .point = get_point,
                        .narrow = allow_all,
                        .codes = get_codes};
    size_t segments = tc_rows_segments(&t->rows);
    uint64_t *live = allocate(t, segments * TC_SEGMENT_WORDS, sizeof *live);
    t->rows.live = live;
    t->vectors = allocate(t, count, DIM * sizeof(float));
    t->sketches = allocate(t, count, k * sizeof(float));
    t->ids = allocate(t, count, ID_BYTES);
    t->codes = allocate(t, segments, sizeof(void *));
    for (uint32_t slot = 0; slot < count; slot++) {
        tc_bitmap_add(live, slot);
        snprintf(t->ids + (size_t)slot * ID_BYTES, ID_BYTES, "%08u", count - 1 - slot);
    }
    for (size_t i = 0; i < segments; i++) {
        tc_codes *codes = allocate(t, 1, sizeof *codes);
        *codes = tc_codes_over(allocate(t, TC_SEGMENT_ROWS, TC_CODE_BYTES), TC_SEGMENT_ROWS);
        t->codes[i] = codes;
    }
    return t;
}

static void sketch_rows(array_rows *t, uint64_t seed, float step) {
    uint32_t k = t->rows.settings.k;
    tc_status status;
    t->rows.settings.seed = seed;
    t->rows.code_step = step;
    tc_projector_free(&t->projector);
    tc_projector_init(&t->projector, seed, DIM, k, SIZE_MAX);
    for (size_t slot = 0; slot < t->rows.slots; slot++) {
        tc_project(&t->projector, &(tc_vector){.count = DIM, .values = t->vectors + slot * DIM},
                   false, k, t->sketches + slot * k);
    }
    for (size_t i = 0; tc_code_columns(k) > 0 && i < tc_rows_segments(&t->rows); i++) {
        ck_assert_ok(tc_codes_update((tc_codes *)t->codes[i], &t->rows, i, NULL, &status), status);
    }
}

static void destroy_rows(array_rows *t) {
    tc_code_limits_destroy(t->rows.code_limits);
    tc_projector_free(&t->projector);
    tc_arena_free(&t->arena);
    free(t);
}

static void fill_uniform(float *values, size_t count, uint64_t seed) {
    for (size_t i = 0; i < count; i++) {
        values[i] = (float)tc_random_uniform(&seed);
    }
}

static tc_query query_for(const float *values, tc_mode mode, tc_path path) {
    return (tc_query){.input.vector = {.count = DIM, .values = values},
                      .mode = mode,
                      .path = path,
                      .limit = LIMIT,
                      .recall = 0.99,
                      .confidence = 0.95,
                      .max_distance = INFINITY};
}

static tc_answer *run_search(array_rows *t, const tc_query *queries, size_t count, tc_pool *pool) {
    tc_status status;
    tc_answer *answers = allocate(t, count, sizeof *answers);
    tc_pool_acquire(pool);
    ck_assert_ok(tc_search(&t->rows, queries, count, pool, &t->arena, answers, &status), status);
    tc_pool_release(pool);
    return answers;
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
        array_rows *t = create_rows(1, cases[i].k);
        /* Originals this long make the search read the sketch too, so that every stage runs. */
        t->rows.vector_bytes = 1e6;
        const float input[DIM] = {cases[i].offset};
        memcpy(t->vectors, (float[DIM]){cases[i].offset, 0.25F, -0.75F}, sizeof input);
        tc_query query = query_for(input, TC_MODE_RESCORE, cases[i].path);
        query.recall = recall;
        query.max_distance = 1;
        unsigned found = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            sketch_rows(t, seed, cases[i].step);
            const tc_answer *answer = run_search(t, &query, 1, NULL);
            ck_assert_int_eq(answer->stats.path, cases[i].path);
            found += answer->count;
        }
        ck_assert_msg((double)found / SEEDS >= recall - tolerance, "case %zu: %u", i, found);
        ck_assert_msg(!cases[i].misses_some || found < SEEDS, "case %zu ruled nothing out", i);
        destroy_rows(t);
    }
}
END_TEST

static unsigned count_shared(const tc_answer *a, const tc_answer *b) {
    unsigned shared = 0;
    for (uint32_t i = 0; i < a->count; i++) {
        for (uint32_t j = 0; j < b->count; j++) {
            shared += strcmp(a->hits[i].point.id, b->hits[j].point.id) == 0;
        }
    }
    return shared;
}

START_TEST(a_bad_step_costs_time_and_no_recall) {
    enum { POINTS = 2000, SEEDS = 20, QUERIES = 10 };
    const float factor = (float[]){1e-4F, 0.1F, 1, 10, 1e4F}[_i];
    array_rows *t = create_rows(POINTS, 256);
    tc_status status;
    float step, input[DIM];
    fill_uniform(t->vectors, POINTS * DIM, 1);
    ck_assert_ok(tc_choose_code_step(&t->rows, NULL, &step, &status), status);
    uint64_t found = 0, rescored = 0;
    double radii = 0;
    for (uint64_t trial = 0; trial < SEEDS * QUERIES; trial++) {
        if (trial % QUERIES == 0) {
            sketch_rows(t, trial, step * factor);
        }
        fill_uniform(input, DIM, 1000 + trial);
        const tc_answer *answers =
            run_search(t,
                       (tc_query[]){query_for(input, TC_MODE_RESCORE, TC_PATH_CODES),
                                    query_for(input, TC_MODE_EXACT, TC_PATH_AUTO)},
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
    destroy_rows(t);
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
    array_rows *t = create_rows(POINTS, 64);
    tc_status status;
    tc_pool *pool = tc_pool_create(3, &status);
    fill_uniform(t->vectors, (size_t)POINTS * DIM, 2);
    sketch_rows(t, 3, 0.5F);
    tc_query queries[QUERIES];
    for (size_t i = 0; i < QUERIES; i++) {
        tc_mode mode = i == 3 ? TC_MODE_ESTIMATE : i == 4 ? TC_MODE_EXACT : TC_MODE_RESCORE;
        queries[i] = query_for(t->vectors + (POINTS - 1 - i * 90001) * DIM, mode,
                               i == 5 ? TC_PATH_SKETCHES : TC_PATH_CODES);
        queries[i].recall = 0.3;
    }
    const tc_answer *together = run_search(t, queries, QUERIES, pool);
    for (size_t i = 0; i < QUERIES; i++) {
        const tc_answer *alone = run_search(t, &queries[i], 1, NULL);
        ck_assert_uint_eq(strtoul(alone->hits[0].point.id, NULL, 10), i * 90001);
        assert_same(alone, &together[i]);
        assert_same(alone, run_search(t, &queries[i], 1, pool));
    }
    tc_pool_destroy(pool);
    destroy_rows(t);
}
END_TEST

/* The step blinds the codes, so a window shortlists more rows than may wait for the next. */
START_TEST(a_shortlist_too_long_to_keep_loses_nothing) {
    enum { POINTS = 1100000 };
    array_rows *t = create_rows(POINTS, 64);
    fill_uniform(t->vectors, (size_t)POINTS * DIM, 2);
    sketch_rows(t, 3, 1e-3F);
    const float input[DIM] = {0};
    const tc_answer *answers =
        run_search(t,
                   (tc_query[]){query_for(input, TC_MODE_RESCORE, TC_PATH_CODES),
                                query_for(input, TC_MODE_EXACT, TC_PATH_AUTO)},
                   2, NULL);
    ck_assert_uint_eq(answers->stats.rescored, POINTS);
    ck_assert_uint_eq(count_shared(&answers[0], &answers[1]), LIMIT);
    destroy_rows(t);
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
    array_rows *t = create_rows(500, 64);
    sketch_rows(t, 4, 1);
    const float input[DIM] = {(float)(_i % 2)};
    tc_query queries[] = {query_for(input, TC_MODE_EXACT, TC_PATH_AUTO),
                          query_for(input, TC_MODE_ESTIMATE, TC_PATH_AUTO),
                          query_for(input, TC_MODE_RESCORE, TC_PATH_CODES),
                          query_for(input, TC_MODE_RESCORE, TC_PATH_SKETCHES)};
    const tc_answer *answers = run_search(t, queries, 4, NULL);
    for (const tc_answer *answer = answers; answer < answers + 4; answer++) {
        ck_assert_uint_eq(answer->count, LIMIT);
        for (uint32_t i = 0; i < LIMIT; i++) {
            ck_assert_uint_eq(strtoul(answer->hits[i].point.id, NULL, 10), i);
        }
    }
    destroy_rows(t);
}
END_TEST

START_TEST(intervals_cover_where_rounding_swamps_the_sketches) {
    enum { SEEDS = 200 };
    const float gap = (float[]){0.001F, 1, 100, 3000, 1e5F, 1e7F}[_i], input[DIM] = {1.7e9F};
    array_rows *t = create_rows(1, 256);
    memcpy(t->vectors, (float[DIM]){1.7e9F, gap}, sizeof input);
    tc_query query = query_for(input, TC_MODE_RESCORE, TC_PATH_VECTORS);
    unsigned covered = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        sketch_rows(t, seed, 1);
        const tc_hit *hit = run_search(t, &query, 1, NULL)->hits;
        covered += hit->interval[0] <= gap && gap <= hit->interval[1];
    }
    ck_assert_double_ge((double)covered / SEEDS, 0.95 - 3 * sqrt(0.95 * 0.05 / SEEDS));
    destroy_rows(t);
}
END_TEST

START_TEST(max_distance_keeps_a_decimal_and_drops_the_next_integer) {
    array_rows *t = create_rows(2, 64);
    const float input[DIM] = {0};
    memcpy(t->vectors, (float[2 * DIM]){0.1F, [DIM] = 0x1p24F, 4}, 2 * sizeof input);
    tc_query query = query_for(input, TC_MODE_EXACT, TC_PATH_AUTO);
    const double bounds[] = {0.0999999, 0.1, 0x1p24 + 3, 0x1p24 + 4};
    const uint32_t counts[] = {0, 1, 1, 2};
    for (size_t i = 0; i < 4; i++) {
        query.max_distance = bounds[i];
        ck_assert_uint_eq(run_search(t, &query, 1, NULL)->count, counts[i]);
    }
    destroy_rows(t);
}
END_TEST

START_TEST(a_recall_near_zero_still_fills_the_results) {
    array_rows *t = create_rows(20, 64);
    fill_uniform(t->vectors, 20 * DIM, 5);
    sketch_rows(t, 5, 1);
    const float input[DIM] = {0};
    tc_query query = query_for(input, TC_MODE_RESCORE, _i ? TC_PATH_CODES : TC_PATH_SKETCHES);
    query.recall = 1e-17;
    ck_assert_uint_eq(run_search(t, &query, 1, NULL)->count, LIMIT);
    destroy_rows(t);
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
