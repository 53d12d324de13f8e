/* Life at the limit of the map. tests/durability does the same to a disk. */
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storage/lmdb/environment.h"
#include "storage/support/draw.h"
#include "storage/tables/catalog.h"
#include "storage/tables/gc.h"

#define NAME "crowded"

enum { MAP_BYTES = 3 << 20, IDS = 30000 };

typedef struct {
    fixture store;
    tc_arena test_arena, step_arena;
    model shape; /* only for drawing points */
    generator draws;
    bool live[IDS];
    uint64_t count;
} full_store;

static const tc_settings SETTINGS[] = {
    {TC_TYPE_DENSE, 40, 128, .keep_vectors = true},
    {TC_TYPE_SPARSE, 0, 8, .keep_vectors = true},
};

static void create(full_store *self) {
    fixture_write(&self->store,
                  (tc_batch){TC_BATCH_CREATE, NAME, .settings = self->shape.settings});
    memset(self->live, 0, sizeof self->live);
    self->count = 0;
}

static full_store *start(const tc_settings *settings, uint64_t map_bytes) {
    const char *seed = getenv("TAXICAB_TEST_SEED");
    full_store *self = calloc(1, sizeof *self);
    self->shape = model_create(settings, IDS, &self->test_arena);
    self->draws = (generator){seed ? strtoull(seed, NULL, 10) : 0, &self->shape, &self->step_arena,
                              TC_F32 + 1};
    fixture_start(&self->store,
                  (tc_store_options){IN_MEMORY, .map_bytes = map_bytes, .resize_step = 100});
    create(self);
    return self;
}

static void finish(full_store *self) {
    ck_assert_uint_eq(fixture_check(&self->store), self->count);
    fixture_finish(&self->store);
    tc_arena_free(&self->test_arena);
    tc_arena_free(&self->step_arena);
    free(self);
}

/* Upserts or deletes random ids. False if there was no room. */
static bool try_write(full_store *self, bool upsert, size_t count) {
    tc_arena_free(&self->step_arena);
    size_t *numbers = allocate(&self->step_arena, count, sizeof *numbers);
    const char **ids = allocate(&self->step_arena, count, sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        do {
            numbers[i] = draw_below(&self->draws, IDS);
        } while (!upsert && self->count > 0 && !self->live[numbers[i]]);
        ids[i] = id_of(numbers[i], &self->step_arena);
    }
    tc_filter by_id = {TC_FILTER_IDS, count, .ids = ids};
    tc_batch batch = upsert ? draw_upsert(&self->draws, numbers, count, true)
                            : (tc_batch){TC_BATCH_DELETE, .filter = &by_id};
    batch.collection = NAME;
    tc_outcome outcome;
    tc_status status;
    if (!self->store.backend->write(self->store.backend, &batch, &self->step_arena, &outcome,
                                    &status)) {
        ck_assert_msg(status.code == TC_STORAGE_FULL, "%s", status.message);
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        self->count += (uint64_t)upsert - self->live[numbers[i]];
        self->live[numbers[i]] = upsert;
    }
    return true;
}

static uint64_t fill(full_store *self) {
    for (size_t count = 512; count > 0; count /= 2) {
        while (try_write(self, true, count)) {
        }
    }
    return self->count;
}

static void drop(full_store *self) {
    fixture_write(&self->store, (tc_batch){TC_BATCH_DROP, .collection = NAME});
    create(self);
}

/* Ever smaller writes leave the last that fits as close to the end as can be. */
START_TEST(no_history_leaves_a_store_unable_to_delete) {
    full_store *self = start(&SETTINGS[_i], MAP_BYTES);
    uint64_t capacity = fill(self);
    for (int round = 0; round < 12; round++) {
        for (size_t count = 1 + draw_below(&self->draws, 40); count > 0; count /= 2) {
            try_write(self, false, count);
        }
        fill(self);
        ck_assert(try_write(self, false, 20));
    }
    fill(self);
    drop(self);
    ck_assert_uint_gt(fill(self), capacity / 2);
    finish(self);
}
END_TEST

START_TEST(a_store_recovers_from_a_reader_that_held_every_page) {
    full_store *self = start(&SETTINGS[_i], MAP_BYTES);
    fill(self);
    tc_txn reader;
    tc_status status;
    ck_assert_ok(tc_txn_begin(&self->store.store->env, false, &reader, &status), status);
    while (try_write(self, false, 1)) {
    }
    tc_txn_abort(&reader);
    ck_assert(try_write(self, false, 1));
    drop(self);
    ck_assert(try_write(self, true, 100));
    finish(self);
}
END_TEST

START_TEST(a_reader_that_died_holds_no_pages) {
    full_store *self = start(&SETTINGS[0], MAP_BYTES);
    pid_t child = fork();
    if (child == 0) {
        tc_env env;
        tc_txn txn;
        tc_status status;
        _exit(!tc_env_inspect(&env, self->store.directory, true, &txn, &status));
    }
    int wait_status = -1;
    ck_assert(waitpid(child, &wait_status, 0) == child && wait_status == 0);
    /* Each write copies a block: together, more than the map. */
    for (int i = 0; i < 60; i++) {
        ck_assert(try_write(self, true, 1));
    }
    finish(self);
}
END_TEST

static void pause_briefly(void) {
    nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
}

START_TEST(a_resize_waits_for_space) {
    full_store *self = start(&SETTINGS[0], MAP_BYTES);
    ck_assert(try_write(self, true, 1000));
    tc_batch resize = {TC_BATCH_RESIZE, NAME, .settings = SETTINGS[0]};
    resize.settings.k = 1024;
    fixture_write(&self->store, resize);
    while (!tc_store_get_stats(self->store.store).full) {
        pause_briefly();
    }
    ck_assert_uint_eq(fixture_describe(&self->store, NAME).resize_k, 1024);
    if (_i == 0) {
        resize.settings.k = SETTINGS[0].k;
        fixture_write(&self->store, resize);
    } else {
        self->store.options.map_bytes *= 4;
        fixture_reopen(&self->store);
    }
    while (fixture_describe(&self->store, NAME).resize_k > 0 || !try_write(self, true, 500)) {
        pause_briefly();
    }
    ck_assert_uint_eq(fixture_describe(&self->store, NAME).settings.k, resize.settings.k);
    finish(self);
}
END_TEST

START_TEST(a_drop_that_was_cut_short_is_finished_at_the_next_start) {
    full_store *self = start(&SETTINGS[1], MAP_BYTES);
    uint64_t capacity = fill(self);
    fixture_close(&self->store);
    tc_env env = {0};
    tc_txn txn;
    tc_status status;
    tc_collection_record record;
    bool found;
    int directory = tc_directory_lock(self->store.directory, &status);
    tc_env_options options = {self->store.directory, .map_bytes = self->store.options.map_bytes};
    ck_assert_ok(tc_env_open(&env, &options, directory, &status) &&
                     tc_txn_begin(&env, true, &txn, &status),
                 status);
    txn.short_of_space = true;
    ck_assert_ok(tc_catalog_find(&txn, NAME, NULL, &record, &status) &&
                     tc_catalog_drop(&txn, NAME, &record, &status) &&
                     tc_gc_step(&txn, &found, &status) && tc_txn_commit(&txn, &status),
                 status);
    tc_env_close(&env);
    close(directory);
    ck_assert_uint_eq(fixture_check(&self->store), 0);

    fixture_reopen(&self->store);
    create(self);
    while (fill(self) < capacity * 3 / 4) {
        pause_briefly();
    }
    finish(self);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, no_history_leaves_a_store_unable_to_delete, 0, 2);
    tcase_add_loop_test(tests, a_store_recovers_from_a_reader_that_held_every_page, 0, 2);
    tcase_add_test(tests, a_reader_that_died_holds_no_pages);
    tcase_add_loop_test(tests, a_resize_waits_for_space, 0, 2);
    tcase_add_test(tests, a_drop_that_was_cut_short_is_finished_at_the_next_start);
}
