/* Random histories of writes, held after every step to a plain model of the collection.
 * TAXICAB_TEST_SEED plays other histories. */
#include <stdlib.h>
#include <string.h>

#include "storage/support/draw.h"

#define NAME "subject"
/* Its keys lie after the subject's at first, and before them once the subject is made again. */
#define NEIGHBOUR "neighbour"

enum { NEIGHBOUR_POINTS = 40, POINTS_READ = 12, SEGMENTS_IDS = 2 * TC_SEGMENT_ROWS + 500 };

typedef struct {
    tc_settings settings;
    size_t ids, steps;
    unsigned elements;
} scenario;

#ifdef __SANITIZE_ADDRESS__
#define SHORTENED(steps) ((steps)*2 / 5)
#else
#define SHORTENED(steps) (steps)
#endif

#define KEPT .k = 64, .keep_vectors = true
#define L2 .metric = TC_METRIC_L2, .estimator = TC_ESTIMATOR_MEAN
#define COSINE .metric = TC_METRIC_COSINE, .estimator = TC_ESTIMATOR_MEAN, .normalize = true
#define NORMAL .projection = TC_PROJECTION_NORMAL
#define SPARSE .projection = TC_PROJECTION_SPARSE
static const scenario SCENARIOS[] = {
    {{TC_TYPE_DENSE, 500, KEPT}, 260, SHORTENED(140), TC_F32 + 1},
    {{TC_TYPE_DENSE, 5, KEPT, .normalize = true}, 400, SHORTENED(200), TC_F32 + 1},
    {{TC_TYPE_DENSE, 20, .k = MODEL_MAX_K}, 400, SHORTENED(200), TC_F32 + 1},
    {{TC_TYPE_DENSE, 20, .k = MODEL_MAX_K, .normalize = true}, 400, SHORTENED(200), TC_U8 + 1},
    {{TC_TYPE_SPARSE, KEPT}, 400, SHORTENED(200), TC_F32 + 1},
    {{TC_TYPE_SPARSE, .k = MODEL_MAX_K}, 400, SHORTENED(200), TC_F32 + 1},
    {{TC_TYPE_TEXT, KEPT, .normalize = true}, 400, SHORTENED(200), TC_F32 + 1},
    {{TC_TYPE_TEXT, .k = MODEL_MAX_K, .normalize = true}, 400, SHORTENED(200), TC_U8 + 1},
    {{TC_TYPE_DENSE, 12, KEPT}, SEGMENTS_IDS, SHORTENED(50), TC_F32 + 1},
    {{TC_TYPE_SPARSE, KEPT}, SEGMENTS_IDS, SHORTENED(50), TC_F32 + 1},
    {{TC_TYPE_DENSE, 20, KEPT, COSINE, NORMAL}, 200, SHORTENED(60), TC_F32 + 1},
    {{TC_TYPE_DENSE, 20, .k = MODEL_MAX_K, COSINE, SPARSE}, 200, SHORTENED(60), TC_F32 + 1},
    {{TC_TYPE_SPARSE, KEPT, L2, SPARSE}, 200, SHORTENED(60), TC_F32 + 1},
    {{TC_TYPE_TEXT, KEPT, COSINE, NORMAL}, 200, SHORTENED(60), TC_F32 + 1},
};

typedef struct {
    const scenario *plan;
    fixture store;
    model now, trial, neighbour;
    generator draws;
    tc_arena test_arena, step_arena;
    int64_t time;
    uint64_t log_position;
    size_t *touched, touched_count;

    /* A snapshot that is held through later writes, and what it should go on showing. */
    tc_snapshot snapshot;
    model then;
    bool pinned;

    unsigned paths;
    size_t refusals, writes_in_resize;
} history;

/* A run of ids, which fills and empties blocks, or a scattering with repeats. */
static void choose_points(history *self, size_t count, bool run) {
    size_t ids = self->plan->ids, first = draw_below(&self->draws, ids);
    self->touched = allocate(&self->step_arena, count, sizeof *self->touched);
    self->touched_count = count;
    for (size_t i = 0; i < count; i++) {
        self->touched[i] = run                                     ? (first + i) % ids
                           : i > 0 && draw_one_in(&self->draws, 6) ? self->touched[i - 1]
                                                                   : draw_below(&self->draws, ids);
    }
}

static void submit(history *self, tc_batch batch) {
    batch.collection = NAME;
    batch.time = self->time += (int64_t)draw_below(&self->draws, 3) * 60 * 60;
    batch.log_position = self->log_position + 1;
    uint64_t count = 0;
    model_assign(&self->trial, &self->now);
    tc_error_code expected = model_apply(&self->trial, &batch, &count);

    tc_outcome outcome;
    tc_status status = {TC_OK, "it was accepted"};
    tc_backend *backend = self->store.backend;
    bool ok = backend->write(backend, &batch, &self->step_arena, &outcome, &status);
    ck_assert_msg(status.code == expected && ok == (expected == TC_OK),
                  "a batch of kind %d should give %d: %s", batch.kind, expected, status.message);
    ck_assert_uint_eq(outcome.count, ok ? count : 0);
    if (ok && !batch.dry_run) {
        model_assign(&self->now, &self->trial);
        self->log_position++;
    }
    uint64_t position;
    ck_assert_ok(tc_store_log_position(self->store.store, &position, &status), status);
    ck_assert_uint_eq(position, self->log_position);
    self->refusals += !ok;
    self->writes_in_resize += fixture_describe(&self->store, NAME).resize_k > 0;
}

static void write_points(history *self) {
    static const char *const keys[MODEL_KEYS] = {"0", "1", "2", "3", "4", "5"};
    generator *draws = &self->draws;
    bool run = draw_one_in(draws, 3);
    size_t count = 1 + draw_below(draws, run ? self->plan->ids / 2 : 8),
           kind = draw_below(draws, 5);
    choose_points(self, count, run);
    tc_batch batch = kind < 2   ? draw_upsert(draws, self->touched, count, false)
                     : kind < 4 ? draw_update(draws, self->touched, count)
                                : draw_delete(draws, self->touched, count);
    batch.dry_run = draw_one_in(draws, 12);
    batch.settings.seed += draw_one_in(draws, 30);
    batch.idempotency_key = draw_one_in(draws, 4) ? keys[draw_below(draws, MODEL_KEYS)] : NULL;
    batch.fingerprint = draw_one_in(draws, 4);
    submit(self, batch);
}

static void resize(history *self) {
    static const uint32_t lengths[] = {7, 64, 64, 100, 128, MODEL_MAX_K};
    tc_batch batch = {TC_BATCH_RESIZE, NAME, .settings = self->now.settings};
    bool kept = batch.settings.keep_vectors;
    batch.settings.k = kept ? lengths[draw_below(&self->draws, sizeof lengths / sizeof *lengths)]
                            : batch.settings.k + 1 - (uint32_t)draw_below(&self->draws, 6);
    if (kept || batch.settings.k <= self->now.settings.k) {
        fixture_write(&self->store, batch);
        self->now.settings = batch.settings;
        return;
    }
    tc_outcome outcome;
    tc_status status;
    ck_assert(!self->store.backend->write(self->store.backend, &batch, &self->step_arena, &outcome,
                                          &status));
    ck_assert_int_eq(status.code, TC_NEEDS_VECTORS);
}

/* The first load is of bytes alone, so that later writes widen its blocks. */
static void create_and_load(history *self) {
    model_clear(&self->now);
    self->now.settings.k = self->plan->settings.k;
    fixture_write(&self->store, (tc_batch){TC_BATCH_CREATE, NAME, .settings = self->now.settings});
    choose_points(self, self->plan->ids, true);
    self->draws.elements = TC_U8 + 1;
    submit(self, draw_upsert(&self->draws, self->touched, self->touched_count, true));
}

/* The values of a point that was just written, if there is one. */
static const double *choose_query_row(history *self, const model *from) {
    size_t point = self->touched[draw_below(&self->draws, self->touched_count)];
    return from->points[point].live ? model_row(from, point)
                                    : draw_row(&self->draws, draw_form(&self->draws));
}

static void compare_all(history *self) {
    const model *now = &self->now;
    size_t sample[POINTS_READ];
    for (size_t i = 0; i < POINTS_READ; i++) {
        sample[i] = i % 3 ? self->touched[draw_below(&self->draws, self->touched_count)]
                          : draw_below(&self->draws, self->plan->ids);
    }
    const tc_filter *filter = draw_filter(&self->draws);
    const double *query_row = choose_query_row(self, now);
    compare_totals(now, &self->store, NAME);
    compare_points(now, &self->store, NAME, sample, POINTS_READ);
    compare_list(now, &self->store, NAME, filter, 1 + self->plan->ids / 7);
    filter = draw_one_in(&self->draws, 3) ? filter : NULL;
    compare_estimates(now, &self->store, NAME, query_row, filter);
    if (now->settings.keep_vectors) {
        compare_searches(now, &self->store, NAME, NULL, query_row, filter, &self->paths);
    }
}

static void pin(history *self) {
    tc_status status;
    ck_assert_ok(tc_snapshot_open(&self->snapshot, self->store.store, NULL, NAME, NULL, &status) &&
                     tc_snapshot_load_live(&self->snapshot, &status),
                 status);
    tc_snapshot_load_projector(&self->snapshot, 1);
    model_assign(&self->then, &self->now);
    self->pinned = true;
}

/* Its first search comes only now, when the shared codes, postings and columns are newer than it.
 */
static void unpin(history *self) {
    if (self->pinned) {
        const tc_filter *filters[] = {NULL, draw_filter(&self->draws)};
        for (size_t i = 0; i < 2; i++) {
            compare_searches(&self->then, &self->store, NAME, &self->snapshot,
                             choose_query_row(self, &self->then), filters[i], &self->paths);
        }
        tc_snapshot_close(&self->snapshot);
        self->pinned = false;
    }
}

static void take_step(history *self, size_t step) {
    generator *draws = &self->draws;
    unsigned widened = 1 + (unsigned)(step * 12 / self->plan->steps);
    draws->elements = widened < self->plan->elements ? widened : self->plan->elements;
    if (step == self->plan->steps * 2 / 3) {
        fixture_write(&self->store, (tc_batch){TC_BATCH_DROP, .collection = NAME});
        create_and_load(self);
        return;
    }
    if (step % 8 == 3) {
        resize(self);
    }
    write_points(self);
    if (draw_one_in(draws, 8)) {
        fixture_check(&self->store);
    }
    if (draw_one_in(draws, 25)) {
        unpin(self);
        fixture_reopen(&self->store);
    }
}

static void compare_every_point(history *self, const model *expected, const char *name) {
    size_t count = expected->space->ids, *all = allocate(&self->step_arena, count, sizeof *all);
    for (size_t i = 0; i < count; i++) {
        all[i] = i;
    }
    compare_totals(expected, &self->store, name);
    compare_points(expected, &self->store, name, all, count);
}

static void add_neighbour(history *self) {
    size_t numbers[NEIGHBOUR_POINTS];
    for (size_t i = 0; i < NEIGHBOUR_POINTS; i++) {
        numbers[i] = i;
    }
    uint64_t count;
    tc_batch batch = draw_upsert(&self->draws, numbers, NEIGHBOUR_POINTS, true);
    batch.collection = NEIGHBOUR;
    self->neighbour = model_create(&batch.settings, NEIGHBOUR_POINTS, &self->test_arena);
    model_apply(&self->neighbour, &batch, &count);
    fixture_write(&self->store, (tc_batch){TC_BATCH_CREATE, NEIGHBOUR, .settings = batch.settings});
    fixture_write(&self->store, batch);
}

START_TEST(a_store_does_what_its_model_does) {
    const char *seed = getenv("TAXICAB_TEST_SEED");
    history self = {.plan = &SCENARIOS[_i], .time = 1700000000};
    tc_settings settings = self.plan->settings;
    settings.seed = 100 * (seed ? strtoull(seed, NULL, 10) : 0) + (uint64_t)_i;
    self.now = model_create(&settings, self.plan->ids, &self.test_arena);
    self.trial = model_copy(&self.now, &self.test_arena);
    self.then = model_copy(&self.now, &self.test_arena);
    self.draws = (generator){settings.seed, &self.now, &self.step_arena, 1};
    tc_status status;
    tc_pool *pool = tc_pool_create(2, &status);
    fixture_start(&self.store,
                  (tc_store_options){.pool = pool, .resize_step = (uint32_t)self.plan->ids / 24});
    create_and_load(&self);
    add_neighbour(&self);

    for (size_t step = 0; step < self.plan->steps; step++) {
        tc_arena_free(&self.step_arena);
        take_step(&self, step);
        compare_all(&self);
        if (draw_one_in(&self.draws, 3)) {
            unpin(&self);
        }
        if (!self.pinned && settings.keep_vectors) {
            pin(&self);
        }
    }
    unpin(&self);
    fixture_reopen(&self.store);
    compare_every_point(&self, &self.now, NAME);
    compare_every_point(&self, &self.neighbour, NEIGHBOUR);
    ck_assert_uint_eq(fixture_check(&self.store),
                      fixture_describe(&self.store, NAME).count + NEIGHBOUR_POINTS);

    /* The history must have gone where it was meant to. */
    unsigned paths =
        (settings.metric == TC_METRIC_L1) << TC_PATH_CODES | 1 << TC_PATH_SKETCHES |
        1 << TC_PATH_VECTORS |
        (settings.dim ? 1 << TC_PATH_SUMMARIES | 1 << TC_PATH_GRID : 1 << TC_PATH_POSTINGS);
    ck_assert_uint_eq(self.paths, settings.keep_vectors ? paths : 0);
    ck_assert_uint_gt(self.refusals, 0);
    ck_assert_uint_gt(self.writes_in_resize, 0);
    fixture_finish(&self.store);
    tc_pool_destroy(pool);
    tc_arena_free(&self.step_arena);
    tc_arena_free(&self.test_arena);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_store_does_what_its_model_does, 0,
                        sizeof SCENARIOS / sizeof *SCENARIOS);
}
