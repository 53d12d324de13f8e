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
    rig store;
    tc_arena lasting, passing;
    model shape; /* only for drawing points */
    drawer dice;
    bool live[IDS];
    uint64_t count;
} crowd;

static const tc_settings SETTINGS[] = {
    {TC_TYPE_DENSE, 40, 128, .keep_vectors = true},
    {TC_TYPE_SPARSE, 0, 8, .keep_vectors = true},
};

static void create(crowd *self) {
    rig_write(&self->store, (tc_batch){TC_BATCH_CREATE, NAME, .settings = self->shape.settings});
    memset(self->live, 0, sizeof self->live);
    self->count = 0;
}

static crowd *start(const tc_settings *settings, uint64_t map_bytes) {
    const char *seed = getenv("TAXICAB_TEST_SEED");
    crowd *self = calloc(1, sizeof *self);
    self->shape = model_create(settings, IDS, &self->lasting);
    self->dice =
        (drawer){seed ? strtoull(seed, NULL, 10) : 0, &self->shape, &self->passing, TC_F32 + 1};
    rig_start(&self->store,
              (tc_store_options){IN_MEMORY, .map_bytes = map_bytes, .resize_step = 100});
    create(self);
    return self;
}

static void finish(crowd *self) {
    ck_assert_uint_eq(rig_check(&self->store), self->count);
    rig_finish(&self->store);
    tc_arena_free(&self->lasting);
    tc_arena_free(&self->passing);
    free(self);
}

/* Upserts or deletes random ids. False if there was no room. */
static bool try_write(crowd *self, bool upsert, size_t count) {
    tc_arena_free(&self->passing);
    size_t *numbers = allocate(&self->passing, count, sizeof *numbers);
    const char **ids = allocate(&self->passing, count, sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        do {
            numbers[i] = draw_below(&self->dice, IDS);
        } while (!upsert && self->count > 0 && !self->live[numbers[i]]);
        ids[i] = id_of(numbers[i], &self->passing);
    }
    tc_filter by_id = {TC_FILTER_IDS, count, .ids = ids};
    tc_batch batch = upsert ? draw_upsert(&self->dice, numbers, count, true)
                            : (tc_batch){TC_BATCH_DELETE, .filter = &by_id};
    batch.collection = NAME;
    tc_outcome outcome;
    tc_status status;
    if (!self->store.backend->write(self->store.backend, &batch, &self->passing, &outcome,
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

static uint64_t fill(crowd *self) {
    for (size_t count = 512; count > 0; count /= 2) {
        while (try_write(self, true, count)) {
        }
    }
    return self->count;
}

static void drop(crowd *self) {
    rig_write(&self->store, (tc_batch){TC_BATCH_DROP, .collection = NAME});
    create(self);
}

/* Ever smaller writes leave the last that fits as close to the end as can be. */
START_TEST(no_history_leaves_a_store_unable_to_delete) {
    crowd *self = start(&SETTINGS[_i], MAP_BYTES);
    uint64_t capacity = fill(self);
    for (int round = 0; round < 12; round++) {
        for (size_t count = 1 + draw_below(&self->dice, 40); count > 0; count /= 2) {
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
    crowd *self = start(&SETTINGS[_i], MAP_BYTES);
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
    crowd *self = start(&SETTINGS[0], MAP_BYTES);
    pid_t child = fork();
    if (child == 0) {
        tc_env env;
        tc_txn txn;
        tc_status status;
        _exit(!tc_env_inspect(&env, self->store.directory, true, &txn, &status));
    }
    int ending = -1;
    ck_assert(waitpid(child, &ending, 0) == child && ending == 0);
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

START_TEST(a_resize_waits_for_room) {
    crowd *self = start(&SETTINGS[0], MAP_BYTES);
    ck_assert(try_write(self, true, 1000));
    tc_batch resize = {TC_BATCH_RESIZE, NAME, .settings = SETTINGS[0]};
    resize.settings.k = 1024;
    rig_write(&self->store, resize);
    while (!tc_store_get_stats(self->store.store).full) {
        pause_briefly();
    }
    ck_assert_uint_eq(rig_describe(&self->store, NAME).resize_k, 1024);
    if (_i == 0) {
        resize.settings.k = SETTINGS[0].k;
        rig_write(&self->store, resize);
    } else {
        self->store.options.map_bytes *= 4;
        rig_reopen(&self->store);
    }
    while (rig_describe(&self->store, NAME).resize_k > 0 || !try_write(self, true, 500)) {
        pause_briefly();
    }
    ck_assert_uint_eq(rig_describe(&self->store, NAME).settings.k, resize.settings.k);
    finish(self);
}
END_TEST

START_TEST(a_drop_that_was_cut_short_is_finished_at_the_next_start) {
    crowd *self = start(&SETTINGS[1], MAP_BYTES);
    uint64_t capacity = fill(self);
    rig_close(&self->store);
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
    txn.cramped = true;
    ck_assert_ok(tc_catalog_find(&txn, NAME, NULL, &record, &status) &&
                     tc_catalog_drop(&txn, NAME, &record, &status) &&
                     tc_gc_step(&txn, &found, &status) && tc_txn_commit(&txn, &status),
                 status);
    tc_env_close(&env);
    close(directory);
    ck_assert_uint_eq(rig_check(&self->store), 0);

    rig_reopen(&self->store);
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
    tcase_add_loop_test(tests, a_resize_waits_for_room, 0, 2);
    tcase_add_test(tests, a_drop_that_was_cut_short_is_finished_at_the_next_start);
}
