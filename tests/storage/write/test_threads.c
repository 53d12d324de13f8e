/* Writers that share commits, and readers beside them. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>

#include "storage/support/model.h"

#define NAME "shared"

enum { WRITERS = 8, READERS = 2, BATCHES = 40, OWN = 8, REFUSE_EVERY = 5 };

static const tc_settings SETTINGS = {TC_TYPE_SPARSE, .k = 64, .keep_vectors = true};

typedef struct {
    fixture *store;
    size_t number;
    atomic_bool *done;
} worker;

/* Adds 1 to each of the writer's own points, at its own feature, and says so in their payloads.
 * A batch to be refused goes wrong only at its last point. */
static bool advance(const worker *self, int count, bool refused, tc_status *status) {
    tc_arena arena = {0};
    tc_point points[OWN];
    const uint64_t key = self->number;
    const float one = 1;
    for (size_t i = 0; i < OWN; i++) {
        const char *payload = payload_text((int[]){(int)self->number, count}, &arena);
        points[i] = (tc_point){id_of(self->number * OWN + i, &arena),
                               refused && i + 1 == OWN ? REFUSED_PATCH : payload, TC_FORM_INDICES,
                               .vector = {1, &one, &key, NULL}};
    }
    tc_batch batch = {TC_BATCH_UPDATE, NAME, SETTINGS, points, .count = OWN};
    tc_outcome outcome;
    bool ok = self->store->backend->write(self->store->backend, &batch, &arena, &outcome, status);
    tc_arena_free(&arena);
    return ok;
}

static void *keep_writing(void *context) {
    tc_status status;
    for (int count = 1; count <= BATCHES; count++) {
        if (count % REFUSE_EVERY == 0) {
            ck_assert(!advance(context, -1, true, &status) && status.code == TC_TOO_LARGE);
        }
        ck_assert_ok(advance(context, count, false, &status), status);
    }
    return NULL;
}

/* One call is one snapshot: by every path, a writer's points are all at the distance from zero
 * that their payloads give. Returns that distance. */
static int look_at(fixture *store, size_t writer) {
    enum { PATHS = TC_PATH_VECTORS };
    tc_span span = {member_scalar((int)writer), member_scalar((int)writer)};
    tc_filter filter = {TC_FILTER_VALUES, 1, .key = MEMBER_KEYS[0], .spans = &span};
    const uint64_t no_key = 0;
    tc_query queries[PATHS];
    tc_answer answers[PATHS];
    for (int i = 0; i < PATHS; i++) {
        queries[i] = (tc_query){.input.vector.keys = &no_key,
                                .path = TC_PATH_CODES + i,
                                .limit = 2 * OWN,
                                .recall = 1 - 1e-9,
                                .confidence = 0.9,
                                .max_distance = INFINITY,
                                .filter = &filter,
                                .with = TC_WITH_PAYLOAD};
    }
    tc_arena arena = {0};
    tc_status status;
    tc_collection collection = fixture_describe(store, NAME);
    ck_assert_ok(store->backend->search(store->backend, &collection, queries, PATHS, &arena,
                                        answers, &status),
                 status);
    int count = answers->count ? (int)answers->hits->distance : 0;
    bool agree = true;
    for (const tc_answer *answer = answers; answer < answers + PATHS; answer++) {
        agree &= answer->count == (count ? OWN : 0);
        for (uint32_t i = 0; i < answer->count; i++) {
            int members[MEMBERS];
            payload_members(answer->hits[i].point.payload, members);
            agree &= answer->hits[i].distance == count && members[1] == count;
        }
    }
    ck_assert_msg(agree, "a search saw part of a batch of writer %zu", writer);
    tc_arena_free(&arena);
    return count;
}

static void *keep_reading(void *context) {
    const worker *self = context;
    int seen[WRITERS] = {0};
    for (size_t turn = self->number; !*self->done; turn++) {
        int count = look_at(self->store, turn % WRITERS);
        ck_assert_int_ge(count, seen[turn % WRITERS]);
        seen[turn % WRITERS] = count;
        nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
    }
    return NULL;
}

START_TEST(batches_share_commits_and_stay_whole) {
    fixture store;
    fixture_start(&store, (tc_store_options){.resize_step = 2});
    fixture_write(&store, (tc_batch){TC_BATCH_CREATE, NAME, .settings = SETTINGS});
    atomic_bool done = false;
    worker workers[WRITERS + READERS];
    pthread_t threads[WRITERS + READERS];
    for (size_t i = 0; i < WRITERS + READERS; i++) {
        workers[i] = (worker){&store, i, &done};
        ck_assert_int_eq(pthread_create(&threads[i], NULL,
                                        i < WRITERS ? keep_writing : keep_reading, &workers[i]),
                         0);
    }
    enum { RESIZES = 6 };
    for (uint32_t i = 1; i <= RESIZES; i++) {
        tc_batch resize = {TC_BATCH_RESIZE, NAME, .settings = SETTINGS};
        resize.settings.k += 32 * (i % 3 + 1);
        fixture_write(&store, resize);
        ck_assert_uint_eq(fixture_check(&store) % OWN, 0);
    }
    for (size_t i = 0; i < WRITERS + READERS; i++) {
        done = i >= WRITERS;
        pthread_join(threads[i], NULL);
    }

    tc_store_stats stats = tc_store_get_stats(store.store);
    ck_assert_uint_eq(stats.batches, 1 + RESIZES + WRITERS * BATCHES);
    ck_assert_uint_lt(stats.commits, stats.batches);
    fixture_reopen(&store);
    for (size_t writer = 0; writer < WRITERS; writer++) {
        ck_assert_int_eq(look_at(&store, writer), BATCHES);
    }
    ck_assert_uint_eq(fixture_check(&store), WRITERS * OWN);
    fixture_finish(&store);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, batches_share_commits_and_stay_whole);
}
