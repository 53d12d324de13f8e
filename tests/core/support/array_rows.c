#include "core/support/array_rows.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/search/trials.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { ID_BYTES = 12 };

static const float *get_sketch(tc_rows *rows, uint32_t slot) {
    return ((array_rows *)rows)->sketches + (size_t)slot * rows->settings.k;
}

static bool get_vector(tc_rows *rows, uint32_t slot, tc_packed *packed) {
    uint32_t dim = rows->settings.dim;
    *packed = (tc_packed){dim, TC_F32, 0, ((array_rows *)rows)->vectors + (size_t)slot * dim, NULL};
    return true;
}

static const char *get_id(tc_rows *rows, uint32_t slot) {
    return ((array_rows *)rows)->ids + (size_t)slot * ID_BYTES;
}

static bool get_point(tc_rows *rows, uint32_t slot, unsigned with, tc_arena *arena, tc_point *point,
                      tc_status *status) {
    (void)with, (void)arena, (void)status;
    uint32_t dim = rows->settings.dim;
    *point = (tc_point){.id = get_id(rows, slot)};
    point->vector =
        (tc_vector){.count = dim, .values = ((array_rows *)rows)->vectors + (size_t)slot * dim};
    return true;
}

static bool allow_all(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status) {
    (void)rows, (void)query, (void)allowed, (void)status;
    return true;
}

static bool get_tuning(tc_rows *rows, tc_demand demand, bool wait, const tc_tuning **tuning,
                       tc_status *status) {
    (void)demand, (void)wait, (void)status;
    *tuning = &((array_rows *)rows)->tuning;
    return true;
}

static const tc_segment_view *get_index(tc_rows *rows, const tc_tuning *tuning, tc_index_kind kind,
                                        bool wait, tc_status *status) {
    (void)wait;
    array_rows *t = (array_rows *)rows;
    if (t->views[kind]) {
        return t->views[kind];
    }
    size_t segments = tc_rows_segments(rows);
    t->views[kind] = tc_arena_zeroed(&t->index_arena, segments, sizeof(tc_segment_view), status);
    for (size_t i = 0; i < segments; i++) {
        size_t room = 64 * tc_bitmap_words(tc_segment_rows(rows, i));
        uint8_t *index =
            tc_arena_zeroed(&t->index_arena,
                            tc_tuning_index_bytes(tuning, kind, room) + TC_SUMS_PADDING, 1, status);
        ck_assert_ok(tc_tuning_index_update(tuning, kind, index, room, rows, i, NULL, status),
                     *status);
        t->views[kind][i] = (tc_segment_view){index, room, NULL};
    }
    return t->views[kind];
}

static void drop_indexes(array_rows *t) {
    tc_arena_free(&t->index_arena);
    memset(t->views, 0, sizeof t->views);
}

void *array_rows_allocate(array_rows *t, size_t count, size_t size) {
    tc_status status;
    void *memory = tc_arena_zeroed(&t->arena, count, size, &status);
    ck_assert_ptr_nonnull(memory);
    return memory;
}

array_rows *array_rows_create(uint32_t count, uint32_t dim, uint32_t k) {
    array_rows *t = calloc(1, sizeof *t);
    ck_assert_ptr_nonnull(t);
    t->rows = (tc_rows){.settings = {.dim = dim, .k = k, .keep_vectors = true},
                        .slots = count,
                        .count = count,
                        .vector_bytes = 4.0 * dim,
                        .values = dim,
                        .block_rows = 100,
                        .projector = &t->projector,
                        .sketch = get_sketch,
                        .vector = get_vector,
                        .id = get_id,
                        .point = get_point,
                        .narrow = allow_all,
                        .tuning = get_tuning,
                        .index = get_index};
    size_t segments = tc_rows_segments(&t->rows);
    uint64_t *live = array_rows_allocate(t, segments * TC_SEGMENT_WORDS, sizeof *live);
    t->rows.live = live;
    t->vectors = array_rows_allocate(t, count, dim * sizeof(float));
    t->sketches = array_rows_allocate(t, count, k * sizeof(float));
    t->ids = array_rows_allocate(t, count, ID_BYTES);
    for (uint32_t slot = 0; slot < count; slot++) {
        tc_bitmap_add(live, slot);
        snprintf(t->ids + (size_t)slot * ID_BYTES, ID_BYTES, "%08u", count - 1 - slot);
    }
    return t;
}

void array_rows_set_metric(array_rows *t, tc_metric metric, bool normalize) {
    tc_settings *settings = &t->rows.settings;
    settings->metric = metric;
    settings->projection = tc_metric_squares(metric) ? TC_PROJECTION_NORMAL : TC_PROJECTION_CAUCHY;
    settings->estimator = tc_metric_estimator(metric);
    settings->normalize = normalize || metric == TC_METRIC_COSINE;
}

void array_rows_tune(array_rows *t, bool with_sums) {
    tc_status status;
    drop_indexes(t);
    tc_tuning_free(&t->tuning);
    t->tuning = (tc_tuning){0};
    const tc_sample *sample = tc_sample_draw(&t->rows, with_sums, &t->index_arena, &status);
    ck_assert_ok(sample && tc_run_trials(sample, &t->rows, &t->tuning, &status), status);
}

void array_rows_seed(array_rows *t, uint64_t seed) {
    uint32_t k = t->rows.settings.k, dim = t->rows.settings.dim;
    drop_indexes(t);
    t->rows.settings.seed = seed;
    tc_projector_free(&t->projector);
    t->projector = tc_projector_for(&t->rows.settings);
    tc_projector_cache(&t->projector, dim, k, t->rows.slots > 8 ? SIZE_MAX : 0);
    for (size_t slot = 0; slot < t->rows.slots; slot++) {
        tc_project(&t->projector, &(tc_vector){.count = dim, .values = t->vectors + slot * dim},
                   t->rows.settings.normalize, k, t->sketches + slot * k);
    }
    for (size_t level = 0; level < TC_MAX_LEVELS; level++) {
        tc_quantizer_draw_dithers(&t->tuning.levels[level], seed);
    }
}

void array_rows_destroy(array_rows *t) {
    tc_projector_free(&t->projector);
    drop_indexes(t);
    tc_tuning_free(&t->tuning);
    tc_arena_free(&t->arena);
    free(t);
}

void fill_uniform(float *values, size_t count, uint64_t seed) {
    for (size_t i = 0; i < count; i++) {
        values[i] = (float)tc_random_uniform(&seed);
    }
}

tc_query array_rows_query(const array_rows *t, const float *values, tc_mode mode, tc_path path) {
    return (tc_query){.input.vector = {.count = t->rows.settings.dim, .values = values},
                      .mode = mode,
                      .path = path,
                      .estimator = t->rows.settings.estimator,
                      .limit = 10,
                      .recall = 0.99,
                      .confidence = 0.95,
                      .max_distance = INFINITY,
                      .with_estimate = mode != TC_MODE_EXACT};
}

tc_answer *array_rows_search(array_rows *t, const tc_query *queries, size_t count, tc_pool *pool) {
    tc_status status;
    tc_answer *answers = array_rows_allocate(t, count, sizeof *answers);
    tc_pool_acquire(pool);
    ck_assert_ok(tc_search(&t->rows, queries, count, pool, &t->arena, answers, &status), status);
    tc_pool_release(pool);
    return answers;
}

unsigned count_shared(const tc_answer *a, const tc_answer *b) {
    unsigned shared = 0;
    for (uint32_t i = 0; i < a->count; i++) {
        for (uint32_t j = 0; j < b->count; j++) {
            shared += strcmp(a->hits[i].point.id, b->hits[j].point.id) == 0;
        }
    }
    return shared;
}
