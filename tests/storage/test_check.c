/* tc_store_check against a small store that has a record of every kind, damaged in every place. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "core/sketch/projection.h"
#include "core/util/random.h"
#include "storage/check.h"
#include "storage/lmdb/environment.h"
#include "storage/support/fixture.h"

enum { DIM = 3, K = 4, POINTS = 2 };

static const float VALUES[POINTS][DIM] = {{1.1F, 2.2F, 3.3F}, {4.4F, 5.5F, 6.6F}};
static const uint64_t KEYS[DIM] = {3, 70000, 80000};
static const char *const IDS[POINTS] = {"first", "sec\033ond"};

static void add_collection(fixture *store, const char *name, bool dense) {
    tc_settings settings = {dense ? TC_TYPE_DENSE : TC_TYPE_SPARSE, dense ? DIM : 0, K,
                            .keep_vectors = true, .seed = dense};
    tc_point points[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        points[i] = (tc_point){IDS[i], dense ? "{\"a\":11}" : "{\"a\":22}",
                               dense ? TC_FORM_DENSE : TC_FORM_INDICES,
                               .vector = {DIM, VALUES[i], dense ? NULL : KEYS, NULL}};
    }
    fixture_write(store, (tc_batch){TC_BATCH_CREATE, name, .settings = settings});
    fixture_write(store, (tc_batch){TC_BATCH_UPSERT, name, settings, points, POINTS,
                                    .idempotency_key = "key", .time = 5, .log_position = 1});
    points[0].vector.values = VALUES[1];
    fixture_write(store, (tc_batch){TC_BATCH_UPDATE, name, settings, points, .count = 1});
}

static void build(fixture *store) {
    fixture_start(store, (tc_store_options){.directory = IN_MEMORY});
    add_collection(store, "dense", true);
    add_collection(store, "sparse", false);
    ck_assert_uint_eq(fixture_check(store), 2 * POINTS);
}

static void flip(const fixture *store, off_t offset, unsigned bits) {
    int file = open(store->file, O_RDWR);
    unsigned char byte = 0;
    bool ok = pread(file, &byte, 1, offset) == 1;
    byte ^= bits;
    ck_assert(ok && pwrite(file, &byte, 1, offset) == 1 && close(file) == 0);
}

/* Flips a bit in every copy of `bytes` in the file, stale ones too. */
static void flip_copies(const fixture *store, const void *bytes, size_t size) {
    static char content[4 << 20];
    int file = open(store->file, O_RDONLY);
    const char *end = content + read(file, content, sizeof content);
    close(file);
    for (const char *at = content; (at = memmem(at, (size_t)(end - at), bytes, size)); at++) {
        flip(store, at - content + (off_t)size - 1, 1);
    }
}

static void expect_damage(const fixture *store, const char *message) {
    tc_status status;
    tc_check_report report;
    ck_assert(!tc_store_check(store->directory, &report, &status));
    ck_assert_int_eq(status.code, TC_CORRUPT);
    ck_assert_msg(strstr(status.message, message), "%s", status.message);
}

START_TEST(damage_is_named_by_collection_and_point) {
    fixture store;
    build(&store);
    fixture_close(&store);
    float sketch[K];
    tc_project(&(tc_projector){.seed = 1}, &(tc_vector){DIM, VALUES[1], NULL, NULL}, false, K,
               sketch);
    const struct {
        const void *bytes;
        size_t size;
        const char *message;
    } cases[] = {
        {sketch, sizeof sketch, "collection \"dense\": point \"sec?ond\": its sketch is damaged"},
        {VALUES[1], sizeof VALUES[1],
         "\"dense\": point \"sec?ond\": its original vector is damaged"},
        {&(uint32_t){80000}, 4, "\"sparse\": point \"first\": its original vector is damaged"},
        {"{\"a\":22", 7, "collection \"sparse\": point \"first\": its record"},
        {"sparse", 6, "collection \"sparsd\": its name is damaged"},
    };
    flip_copies(&store, cases[_i].bytes, cases[_i].size);
    expect_damage(&store, cases[_i].message);
    fixture_finish(&store);
}
END_TEST

START_TEST(a_damaged_original_takes_no_increment_but_can_be_replaced) {
    fixture store;
    build(&store);
    fixture_close(&store);
    flip_copies(&store, VALUES[1], sizeof VALUES[1]);
    fixture_reopen(&store);
    tc_point point = {IDS[1], .form = TC_FORM_DENSE, .vector = {DIM, VALUES[0], NULL, NULL}};
    tc_batch batch = {TC_BATCH_UPDATE, "dense", fixture_describe(&store, "dense").settings, &point,
                      .count = 1};
    tc_outcome outcome;
    tc_status status;
    tc_arena arena = {0};
    ck_assert(!store.backend->write(store.backend, &batch, &arena, &outcome, &status));
    tc_arena_free(&arena);
    ck_assert_int_eq(status.code, TC_CORRUPT);
    batch.kind = TC_BATCH_UPSERT;
    fixture_write(&store, batch);
    expect_damage(&store, "collection \"sparse\"");
    tc_filter by_id = {TC_FILTER_IDS, 1, .ids = &IDS[1]};
    fixture_write(&store, (tc_batch){TC_BATCH_DELETE, "sparse", .filter = &by_id});
    ck_assert_uint_eq(fixture_check(&store), 2 * POINTS - 1);
    fixture_finish(&store);
}
END_TEST

static void grow(fixture *store, const char *name) {
    tc_batch batch = {TC_BATCH_RESIZE, name, .settings = fixture_describe(store, name).settings};
    batch.settings.k = 2 * K;
    fixture_write(store, batch);
}

START_TEST(a_resize_stuck_on_damage_holds_up_no_other) {
    fixture store;
    build(&store);
    fixture_close(&store);
    flip_copies(&store, VALUES[1], sizeof VALUES[1]);
    store.options.resize_step = 1;
    fixture_reopen(&store);
    add_collection(&store, "sound", true);
    grow(&store, "dense");
    grow(&store, "sound");
    while (fixture_describe(&store, "sound").settings.k == K) {
        nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
    }
    ck_assert_uint_eq(fixture_describe(&store, "dense").resize_k, 2 * K);
    fixture_finish(&store);
}
END_TEST

typedef struct {
    tc_db db;
    tc_key key;
    char *value;
    size_t size;
} entry;

typedef struct {
    entry items[64];
    size_t count;
    tc_db db;
    tc_arena arena;
} entries;

static bool gather(void *context, const MDB_val *key, const MDB_val *value, tc_status *status) {
    entries *all = context;
    entry *next = &all->items[all->count++];
    *next = (entry){all->db,
                    {.size = key->mv_size},
                    tc_arena_copy(&all->arena, value->mv_data, value->mv_size, status),
                    value->mv_size};
    memcpy(next->key.bytes, key->mv_data, key->mv_size);
    return true;
}

/* Takes one entry out and puts another in, beneath the store. Either may be NULL. */
static void swap(const tc_env *env, const entry *out, const entry *in) {
    tc_txn txn;
    tc_status status;
    ck_assert_ok(tc_txn_begin(env, true, &txn, &status) &&
                     (!out || tc_db_delete(&txn, out->db, &out->key, &status)) &&
                     (!in || tc_db_put(&txn, in->db, &in->key, in->value, in->size, &status)) &&
                     tc_txn_commit(&txn, &status),
                 status);
}

static void expect_swap_is_found(const fixture *store, const tc_env *env, const entry *out,
                                 const entry *in) {
    tc_status status;
    tc_check_report report;
    swap(env, out, in);
    ck_assert_msg(!tc_store_check(store->directory, &report, &status) && status.code == TC_CORRUPT,
                  "a change to \"%s\" went unseen", tc_db_name((out ? out : in)->db));
    swap(env, in, out);
}

static void damage_entry(const fixture *store, const tc_env *env, const entry *sound) {
    /* A store is whole without a log position. */
    if (sound->db != TC_DB_META || memcmp(sound->key.bytes, "log", 3) != 0) {
        expect_swap_is_found(store, env, sound, NULL);
    }
    entry other = *sound;
    other.key.bytes[other.key.size - 1] ^= 0x40;
    expect_swap_is_found(store, env, sound, &other);
    expect_swap_is_found(store, env, NULL, &other);
    other = *sound;
    other.key.bytes[0] ^= 0x40;
    expect_swap_is_found(store, env, NULL, &other);

    /* Of a block, the header's two fields and a row in use. */
    bool is_block = sound->size > 4096;
    const size_t places[] = {0, is_block ? 1 : sound->size / 2,
                             is_block ? sizeof(tc_block_header) : sound->size - 1};
    for (size_t i = 0; sound->size > 0 && i < sizeof places / sizeof *places; i++) {
        char *copy = memcpy(malloc(sound->size), sound->value, sound->size);
        copy[places[i]] ^= 2;
        expect_swap_is_found(store, env, sound, &(entry){sound->db, sound->key, copy, sound->size});
        free(copy);
    }
}

START_TEST(any_record_changed_lost_or_added_is_found) {
    static entries all;
    fixture store;
    build(&store);
    fixture_close(&store);
    tc_env env = {0};
    tc_txn txn;
    tc_status status;
    int directory = tc_directory_lock(store.directory, &status);
    tc_env_options options = {store.directory, .map_bytes = store.options.map_bytes};
    ck_assert_ok(tc_env_open(&env, &options, directory, &status), status);
    mdb_env_set_flags(env.env, MDB_NOSYNC, 1);
    ck_assert_ok(tc_txn_begin(&env, false, &txn, &status), status);
    for (all.db = 0; all.db < TC_DB_COUNT; all.db++) {
        size_t before = all.count;
        ck_assert_ok(tc_db_each(&txn, all.db, &(tc_key){0}, 0, gather, &all, &status), status);
        ck_assert_uint_gt(all.count, before);
    }
    tc_txn_abort(&txn);
    for (size_t i = 0; i < all.count; i++) {
        damage_entry(&store, &env, &all.items[i]);
    }
    ck_assert_uint_eq(fixture_check(&store), 2 * POINTS);
    tc_env_close(&env);
    close(directory);
    tc_arena_free(&all.arena);
    fixture_finish(&store);
}
END_TEST

START_TEST(an_alias_that_is_damaged_or_leads_nowhere_is_found) {
    fixture store;
    build(&store);
    fixture_write(&store, (tc_batch){TC_BATCH_SET_ALIAS, "current", .target = "dense"});
    fixture_check(&store);
    fixture_close(&store);
    flip_copies(&store, "current", strlen("current"));
    expect_damage(&store, "the name of an alias is damaged");
    flip_copies(&store, "currenu", strlen("current"));

    static const char *const cases[][3] = {{"current", "gone", "there is no collection \"gone\""},
                                           {"sparse", "dense", "is the name of a collection"}};
    tc_alias_record record = {.name_checksum = tc_checksum(cases[_i][0], strlen(cases[_i][0]))};
    snprintf(record.collection, sizeof record.collection, "%s", cases[_i][1]);
    tc_key key = tc_key_of_name(TC_META_ALIAS_PREFIX);
    tc_key_add_text(&key, cases[_i][0]);
    tc_env env = {0};
    tc_txn txn;
    tc_status status;
    int directory = tc_directory_lock(store.directory, &status);
    tc_env_options options = {store.directory, .map_bytes = store.options.map_bytes};
    ck_assert_ok(tc_env_open(&env, &options, directory, &status) &&
                     tc_txn_begin(&env, true, &txn, &status) &&
                     tc_db_save(&txn, TC_DB_META, &key, &record, sizeof record, &status) &&
                     tc_txn_commit(&txn, &status),
                 status);
    tc_env_close(&env);
    close(directory);
    expect_damage(&store, cases[_i][2]);
    fixture_finish(&store);
}
END_TEST

/* LMDB's own structure lies at the start and the end of each page. A flip there may be harmless,
 * or in a free page; what matters is that there is a verdict, and no crash or hang. */
START_TEST(damage_to_pages_never_crashes_or_hangs_the_check) {
    fixture store;
    build(&store);
    fixture_close(&store);
    struct stat file;
    ck_assert_int_eq(stat(store.file, &file), 0);
    uint64_t random = 1;
    size_t found = 0;
    for (off_t page = 0; page < file.st_size; page += 4096) {
        for (int trial = 0; trial < 4; trial++) {
            off_t offset = page + (off_t)(trial < 3 ? 8 + tc_random_next(&random) % 12
                                                    : 4095 - tc_random_next(&random) % 64);
            unsigned bits = 1 + tc_random_next(&random) % 255;
            tc_check_report report;
            tc_status status;
            flip(&store, offset, bits);
            bool sound = tc_store_check(store.directory, &report, &status);
            ck_assert(sound ? report.points == 2 * POINTS : status.code >= TC_CORRUPT);
            found += !sound;
            flip(&store, offset, bits);
        }
    }
    ck_assert_uint_gt(found, 0);
    fixture_finish(&store);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, damage_is_named_by_collection_and_point, 0, 5);
    tcase_add_test(tests, a_damaged_original_takes_no_increment_but_can_be_replaced);
    tcase_add_test(tests, a_resize_stuck_on_damage_holds_up_no_other);
    tcase_add_test(tests, any_record_changed_lost_or_added_is_found);
    tcase_add_loop_test(tests, an_alias_that_is_damaged_or_leads_nowhere_is_found, 0, 2);
    tcase_add_test(tests, damage_to_pages_never_crashes_or_hangs_the_check);
}
