#include "core/search/search.h"

#include <string.h>

#include "core/search/measure.h"
#include "core/search/prepare.h"
#include "core/search/prune.h"

/* This many queries share a pass over an index. Their scores must fit in cache with a segment. */
enum { GROUP_SIZE = 8 };

/* For a short sketch the factors take a quarter as long as a search, and a connection usually asks
 * for the same ones again. */
static tc_interval interval_factors(const tc_query *query, uint32_t k) {
    static _Thread_local struct {
        tc_estimator estimator;
        uint32_t k;
        double confidence;
        tc_interval factors;
    } last;
    if (last.k != k || last.estimator != query->estimator || last.confidence != query->confidence) {
        last.estimator = query->estimator;
        last.k = k;
        last.confidence = query->confidence;
        last.factors = tc_interval_factors(query->estimator, k, query->confidence);
    }
    return last.factors;
}

static bool add_estimates(const tc_search_state *search, tc_answer *answer, tc_status *status) {
    const tc_query *query = search->query;
    const tc_worker *worker = search->workers;
    tc_interval factors = interval_factors(query, search->rows->settings.k);
    for (uint32_t i = 0; i < answer->count; i++) {
        const float *sketch = search->rows->sketch(search->rows, worker->topk.results[i].slot);
        if (!sketch) {
            return tc_fail_damaged(status);
        }
        tc_hit *hit = &answer->hits[i];
        hit->estimate =
            query->mode == TC_MODE_ESTIMATE
                ? (float)hit->distance
                : tc_sketch_distance_estimate(&search->sketch_distance, sketch, worker->scratch);
        tc_sketch_distance_interval(&search->sketch_distance, hit->estimate, hit->distance > 0,
                                    factors, hit->interval);
    }
    return true;
}

static void prefetch_sketch(tc_rows *rows, uint32_t slot) {
    const float *sketch = rows->sketch(rows, slot);
    tc_prefetch(sketch, sketch ? rows->settings.k * sizeof *sketch : 0);
}

static bool make_answer(tc_search_state *search, tc_arena *arena, tc_answer *answer,
                        tc_status *status) {
    tc_rows *rows = search->rows;
    tc_topk *topk = &search->workers->topk;
    tc_topk_sort(topk);
    *answer = (tc_answer){.hits = tc_arena_zeroed(arena, topk->count, sizeof(tc_hit), status),
                          .count = topk->count,
                          .stats = {.path = search->path, .scanned = search->allowed_count}};
    if (!answer->hits) {
        return false;
    }
    for (unsigned i = 0; i < search->worker_count; i++) {
        answer->stats.estimated += search->workers[i].stats.estimated;
        answer->stats.rescored += search->workers[i].stats.rescored;
    }
    for (uint32_t i = 0; i < topk->count; i++) {
        if (search->query->with_estimate && search->query->mode != TC_MODE_ESTIMATE) {
            prefetch_sketch(rows, topk->results[i].slot);
        }
        answer->hits[i].distance = topk->results[i].distance;
        if (!rows->point(rows, topk->results[i].slot, search->query->with, arena,
                         &answer->hits[i].point, status)) {
            return false;
        }
        if (!tc_check_answer_size(arena->bytes, status)) {
            return false;
        }
    }
    return !search->query->with_estimate || add_estimates(search, answer, status);
}

static bool search_group(tc_rows *rows, const tc_query *queries, size_t count, tc_pool *pool,
                         tc_arena *arena, tc_answer *answers, tc_status *status) {
    tc_search_state searches[GROUP_SIZE], *pruned[GROUP_SIZE];
    size_t pruned_count = 0;
    tc_arena scratch = {0};
    bool ok = true;
    memset(searches, 0, count * sizeof *searches);
    for (size_t i = 0; ok && i < count; i++) {
        ok = tc_search_prepare(&searches[i], rows, &queries[i], tc_pool_threads(pool), &scratch,
                               status);
        if (ok && searches[i].pipeline.count > 0) {
            pruned[pruned_count++] = &searches[i];
        } else if (ok) {
            tc_scan(&searches[i], searches[i].allowed, 0, tc_bitmap_words(rows->slots), pool);
        }
    }
    ok = ok && (pruned_count == 0 || tc_prune(pruned, pruned_count, pool, status));
    for (size_t i = 0; i < count; i++) {
        ok = tc_search_end(&searches[i], ok, status) &&
             make_answer(&searches[i], arena, &answers[i], status);
    }
    tc_arena_free(&scratch);
    return ok;
}

bool tc_search(tc_rows *rows, const tc_query *queries, size_t count, tc_pool *pool, tc_arena *arena,
               tc_answer *answers, tc_status *status) {
    for (size_t first = 0; first < count; first += GROUP_SIZE) {
        if (!search_group(rows, queries + first,
                          count - first < GROUP_SIZE ? count - first : GROUP_SIZE, pool, arena,
                          answers + first, status)) {
            return false;
        }
    }
    return true;
}
