/* The bounds on what a batch and a transaction hold in memory. */
#include <pthread.h>
#include <string.h>
#include <time.h>

#include "storage/store_internal.h"
#include "storage/support/fixture.h"
#include "storage/tables/blocks.h"
#include "storage/write/writer.h"

#define NAME "wide"

enum { K = 1024, BLOCKS = 12, MAX_BLOCKS = 8, BLOCK_BYTES = 66 << 10 };

static const tc_settings SETTINGS = {TC_TYPE_DENSE, 1, K, .keep_vectors = false};

/* Writes `count` points whose numbers go round the first `cycle` multiples of `stride`. */
static tc_error_code write_spread(fixture *store, tc_batch_kind kind, size_t count, size_t stride,
                                  size_t cycle) {
    static const float one = 1;
    tc_arena arena = {0};
    tc_point *points = allocate(&arena, count, sizeof *points);
    for (size_t i = 0; i < count; i++) {
        points[i] = (tc_point){id_of(i % cycle * stride, &arena), .form = TC_FORM_DENSE,
                               .vector = {1, &one, NULL, NULL}};
    }
    tc_batch batch = {kind, NAME, SETTINGS, points, .count = count};
    tc_outcome outcome;
    tc_status status;
    bool ok = store->backend->write(store->backend, &batch, &arena, &outcome, &status);
    ck_assert_msg(ok || strstr(status.message, "send fewer at once"), "%s", status.message);
    tc_arena_free(&arena);
    return ok ? TC_OK : status.code;
}

START_TEST(a_batch_is_judged_by_the_distinct_blocks_that_it_rewrites) {
    tc_batch_kind kind = _i ? TC_BATCH_UPDATE : TC_BATCH_UPSERT;
    size_t rows = tc_sketch_array(&(tc_sketch_set){.k = K}).rows, all = rows * BLOCKS;
    fixture store;
    fixture_start(&store, (tc_store_options){.directory = IN_MEMORY});
    fixture_write(&store, (tc_batch){TC_BATCH_CREATE, NAME, .settings = SETTINGS});
    ck_assert_int_eq(write_spread(&store, kind, all, 1, all), TC_OK);
    store.options.batch_bytes = (uint64_t)MAX_BLOCKS * BLOCK_BYTES;
    fixture_reopen(&store);
    ck_assert_int_eq(write_spread(&store, kind, 100, rows, MAX_BLOCKS), TC_OK);
    ck_assert_int_eq(write_spread(&store, kind, BLOCKS, rows, MAX_BLOCKS + 1), TC_TOO_LARGE);
    ck_assert_uint_eq(fixture_check(&store), all);
    fixture_finish(&store);
}
END_TEST

enum { JOBS = 5, JOB_BYTES = 33 << 20 };

typedef struct {
    tc_writer *writer;
    pthread_t thread;
    size_t transaction;
    bool ok;
} large_job;

/* It is slow, so that the others queue up behind it. */
static bool write_much(void *context, tc_txn *txn, tc_status *status) {
    static char zeros[JOB_BYTES];
    tc_key key = tc_key_of_name("large");
    ((large_job *)context)->transaction = mdb_txn_id(txn->handle);
    nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    return tc_db_put(txn, TC_DB_META, &key, zeros, sizeof zeros, status);
}

static void *submit(void *context) {
    large_job *job = context;
    tc_status status;
    job->ok = tc_writer_submit(job->writer, &(tc_job){.run = write_much, .context = job}, &status);
    return NULL;
}

START_TEST(a_transaction_takes_no_more_jobs_past_64_mib) {
    fixture store;
    fixture_start(&store, (tc_store_options){0});
    large_job jobs[JOBS];
    for (size_t i = 0; i < JOBS; i++) {
        jobs[i] = (large_job){.writer = store.store->writer};
        ck_assert_int_eq(pthread_create(&jobs[i].thread, NULL, submit, &jobs[i]), 0);
    }
    for (size_t i = 0; i < JOBS; i++) {
        pthread_join(jobs[i].thread, NULL);
    }
    for (size_t i = 0; i < JOBS; i++) {
        size_t together = 0;
        for (size_t j = 0; j < JOBS; j++) {
            together += jobs[j].transaction == jobs[i].transaction;
        }
        ck_assert(jobs[i].ok && jobs[i].transaction > 0);
        ck_assert_uint_le(together, 2);
    }
    fixture_finish(&store);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_batch_is_judged_by_the_distinct_blocks_that_it_rewrites, 0, 2);
    tcase_add_test(tests, a_transaction_takes_no_more_jobs_past_64_mib);
}
