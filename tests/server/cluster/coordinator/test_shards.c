#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/util/random.h"
#include "server/cluster/coordinator/shards.h"
#include "support/suite.h"

enum { SHARDS = 3, POINTS = 40 };

static tc_arena arena;
static tc_status status;
static char names[POINTS][4];
static const char *ids[POINTS];
static tc_point points[POINTS];

static void make_points(void) {
    for (unsigned i = 0; i < POINTS; i++) {
        snprintf(names[i], sizeof names[i], "%02u", i);
        points[i] = (tc_point){.id = ids[i] = names[i]};
    }
}

static void release(void) {
    tc_arena_free(&arena);
}

START_TEST(the_shard_of_an_id_never_changes) {
    ck_assert_uint_eq(tc_shard_of("a", 1000), 957);
    ck_assert_uint_eq(tc_shard_of("12345", 1000), 945);
    ck_assert_uint_eq(tc_shard_of("doc/2024", 1000), 68);
}
END_TEST

START_TEST(sequential_ids_spread_evenly) {
    enum { IDS = 30000 };
    unsigned counts[SHARDS] = {0};
    for (unsigned i = 0; i < IDS; i++) {
        char id[8];
        snprintf(id, sizeof id, "%u", i);
        counts[tc_shard_of(id, SHARDS)]++;
    }
    double share = 1.0 / SHARDS, deviation = sqrt(IDS * share * (1 - share));
    for (unsigned shard = 0; shard < SHARDS; shard++) {
        ck_assert_double_eq_tol(counts[shard], IDS * share, 4 * deviation);
    }
}
END_TEST

START_TEST(a_split_keeps_every_id_once_and_in_order) {
    tc_filter by_id = {TC_FILTER_IDS, POINTS, .ids = ids};
    tc_batch batches[] = {{TC_BATCH_UPSERT, .points = points, .count = POINTS},
                          {TC_BATCH_DELETE, .filter = &by_id}};
    const tc_batch *parts = tc_split_batch(&batches[_i], SHARDS, &arena, &status);
    size_t taken[SHARDS] = {0};
    for (size_t i = 0; i < POINTS; i++) {
        uint32_t home = tc_shard_of(ids[i], SHARDS);
        ck_assert_str_eq(tc_batch_id(&parts[home], taken[home]++), ids[i]);
    }
    for (size_t shard = 0; shard < SHARDS; shard++) {
        ck_assert_uint_eq(tc_batch_id_count(&parts[shard]), taken[shard]);
    }
}
END_TEST

START_TEST(only_the_shards_that_are_concerned_get_a_batch) {
    tc_batch one = {TC_BATCH_UPDATE, .points = points, .count = 1};
    tc_batch by_payload = {TC_BATCH_DELETE, .filter = &(tc_filter){.kind = TC_FILTER_ALL}};
    const tc_batch *of_one = tc_split_batch(&one, SHARDS, &arena, &status);
    const tc_batch *of_all = tc_split_batch(&by_payload, SHARDS, &arena, &status);
    for (uint32_t shard = 0; shard < SHARDS; shard++) {
        bool home = shard == tc_shard_of(ids[0], SHARDS);
        ck_assert_int_eq(of_one[shard].kind, home ? TC_BATCH_UPDATE : TC_BATCH_NOTHING);
        ck_assert_ptr_eq(of_all[shard].filter, by_payload.filter);
    }
}
END_TEST

/* The page of a shard that holds its points from `start` on, and stops early at random. */
static tc_page page_of(uint32_t shard, size_t start, size_t max, uint64_t *random) {
    tc_page page = {.points = tc_arena_alloc(&arena, POINTS, sizeof(tc_point), &status)};
    size_t capacity = 1 + tc_random_next(random) % max;
    for (size_t i = start; i < POINTS && !page.more; i++) {
        if (tc_shard_of(ids[i], SHARDS) == shard) {
            page.more = page.count == capacity;
            page.points[page.count] = points[i];
            page.count += !page.more;
        }
    }
    return page;
}

START_TEST(pages_that_stop_early_skip_no_point) {
    uint64_t random = (uint64_t)_i;
    bool by_request = _i % 2;
    size_t seen = 0;
    for (bool more = true; more;) {
        tc_selection selection = {.ids = by_request ? ids + seen : NULL,
                                  .count = by_request ? POINTS - seen : 1 + (size_t)_i};
        tc_page pages[SHARDS], page;
        for (uint32_t shard = 0; shard < SHARDS; shard++) {
            pages[shard] = page_of(shard, seen, selection.count, &random);
        }
        ck_assert_ok(tc_merge_pages(&selection, pages, SHARDS, &arena, &page, &status), status);
        ck_assert(page.count > 0 && page.count <= selection.count);
        for (size_t i = 0; i < page.count; i++) {
            ck_assert_str_eq(page.points[i].id, ids[seen++]);
        }
        more = page.more;
        ck_assert(more == (seen < POINTS));
    }
}
END_TEST

START_TEST(sketches_of_two_lengths_are_cut_to_the_shorter) {
    points[0].sketch.k = 64;
    points[1].sketch.k = 16;
    tc_page pages[] = {{&points[0], 1, false}, {&points[1], 1, false}}, page;
    ck_assert(tc_merge_pages(&(tc_selection){.count = 2}, pages, 2, &arena, &page, &status));
    ck_assert(page.points[0].sketch.k == 16 && page.points[1].sketch.k == 16);
}
END_TEST

START_TEST(answers_merge_by_distance_then_id) {
    tc_hit left[] = {{points[5], .distance = 1}, {points[4], .distance = 2}};
    tc_hit right[] = {{points[9], .distance = 0}, {points[3], .distance = 2}};
    tc_answer total = {0};
    ck_assert(
        tc_merge_answer(&total, &(tc_answer){left, 2, .stats.scanned = 5}, 3, &arena, &status));
    ck_assert(
        tc_merge_answer(&total, &(tc_answer){right, 2, .stats.scanned = 6}, 3, &arena, &status));
    ck_assert(total.count == 3 && total.stats.scanned == 11);
    ck_assert_str_eq(total.hits[0].point.id, "09");
    ck_assert_str_eq(total.hits[1].point.id, "05");
    ck_assert_str_eq(total.hits[2].point.id, "03");
}
END_TEST

START_TEST(a_resize_runs_until_the_last_shard_is_through) {
    tc_collection done = {.settings.k = 64, .count = 1}, total = done;
    tc_collection running = {.settings.k = 16, .count = 2, .resize_k = 64, .resize_progress = 0.25};
    running.resize_accuracy.epsilon = 0.5;
    tc_merge_collection(&total, 1, &running);
    tc_merge_collection(&total, 2, &done);
    ck_assert(total.count == 4 && total.settings.k == 16 && total.resize_k == 64);
    ck_assert_double_eq(total.resize_progress, 0.75);
    ck_assert_double_eq(total.resize_accuracy.epsilon, 0.5);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, make_points, release);
    tcase_add_test(tests, the_shard_of_an_id_never_changes);
    tcase_add_test(tests, sequential_ids_spread_evenly);
    tcase_add_loop_test(tests, a_split_keeps_every_id_once_and_in_order, 0, 2);
    tcase_add_test(tests, only_the_shards_that_are_concerned_get_a_batch);
    tcase_add_loop_test(tests, pages_that_stop_early_skip_no_point, 0, 20);
    tcase_add_test(tests, sketches_of_two_lengths_are_cut_to_the_shorter);
    tcase_add_test(tests, answers_merge_by_distance_then_id);
    tcase_add_test(tests, a_resize_runs_until_the_last_shard_is_through);
}
