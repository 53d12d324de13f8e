#include "core/search/search.h"

#include <stdlib.h>
#include <string.h>

#include "core/search/cell_search.h"
#include "core/search/prepare.h"
#include "core/search/prune.h"
#include "core/search/trace.h"

/* Searches of the cells are so short that it takes this many to be worth waking the other threads.
 */
enum { MAX_GROUP = 32 };

/* For a short sketch the factors take a quarter as long as a search, and a connection usually asks
 * for the same ones again. */
static tc_interval interval_factors(const tc_sketch_distance *sketch_distance, double confidence) {
    static _Thread_local struct {
        tc_estimation estimation;
        uint32_t k;
        double confidence;
        tc_interval factors;
    } last;
    if (last.k != sketch_distance->query.k || last.confidence != confidence ||
        memcmp(&last.estimation, &sketch_distance->estimation, sizeof last.estimation) != 0) {
        last.estimation = sketch_distance->estimation;
        last.k = sketch_distance->query.k;
        last.confidence = confidence;
        last.factors = tc_interval_factors(last.estimation, last.k, confidence);
    }
    return last.factors;
}

static bool add_estimates(const tc_search_state *search, tc_answer *answer, tc_status *status) {
    const tc_query *query = search->query;
    const tc_worker *worker = search->workers;
    tc_interval factors = interval_factors(&search->sketch_distance, query->confidence);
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

/* The ids that a batch has read, by the low bits of their slots. Near queries have many of the same
 * results, and finding an id takes as long as measuring several points. */
enum { KNOWN_IDS = 2048 };
typedef struct {
    const char *ids[KNOWN_IDS];
    uint32_t slots[KNOWN_IDS];
} known_ids;

/* `known` is NULL for a short batch, or if there was no memory for it. */
static bool read_result(const tc_search_state *search, uint32_t slot, known_ids *known,
                        tc_arena *arena, tc_point *point, tc_status *status) {
    size_t entry = slot % KNOWN_IDS;
    unsigned with = search->query->with;
    if (known && with == 0 && known->ids[entry] && known->slots[entry] == slot) {
        *point = (tc_point){.id = known->ids[entry]};
        return true;
    }
    bool ok = search->rows->point(search->rows, slot, with, arena, point, status);
    if (ok && known) {
        known->ids[entry] = point->id;
        known->slots[entry] = slot;
    }
    return ok;
}

static bool make_answer(tc_search_state *search, known_ids *known, tc_arena *arena,
                        tc_answer *answer, tc_status *status) {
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
        if (!read_result(search, topk->results[i].slot, known, arena, &answer->hits[i].point,
                         status)) {
            return false;
        }
        if (!tc_check_answer_size(arena->bytes, status)) {
            return false;
        }
    }
    return !search->query->with_estimate || add_estimates(search, answer, status);
}

static bool offer_to_audit(const tc_search_state *search, const tc_answer *answer,
                           tc_status *status) {
    tc_rows *rows = search->rows;
    double *distances = tc_arena_alloc(search->arena, answer->count, sizeof *distances, status);
    if (!distances) {
        return false;
    }
    for (size_t i = 0; i < answer->count; i++) {
        distances[i] = answer->hits[i].distance;
    }
    for (size_t word = 0; word < search->uncovered_words; word++) {
        search->allowed[word] |= search->uncovered[word];
    }
    rows->audit(rows, &search->cell_demand,
                &(tc_traced_query){search->query->input.vector.values,
                                   search->allowed ? search->allowed : rows->live, rows->slots,
                                   search->query->limit, search->query->max_distance,
                                   search->cell_demand.filtered, distances, answer->count,
                                   search->query->input.scaled});
    return true;
}

/* Queries that are prepared together, then run together. */
typedef struct {
    tc_search_state searches[MAX_GROUP], *pruned[TC_PRUNED_AT_ONCE], *in_cells[MAX_GROUP];
    size_t count, pruned_count, in_cells_count;
    tc_arena arena;
    uint64_t *matches; /* of the filter, if the whole batch has the same one; else NULL */
    known_ids *known;
} search_group;

/* The rows of an array and the points of a graph share a filter, which may cost more than the rest
 * of a search. */
static bool match_once(search_group *group, tc_rows *rows, const tc_query *queries, size_t count,
                       tc_arena *arena, tc_status *status) {
    group->matches = NULL;
    bool shared = count > 1 && queries->filter;
    for (size_t i = 1; shared && i < count; i++) {
        shared = queries[i].filter == queries->filter;
    }
    size_t bytes = tc_bitmap_words(rows->slots) * sizeof *rows->live;
    return !shared ||
           ((group->matches = tc_arena_copy(arena, rows->live, bytes, status)) &&
            rows->narrow(rows, &(tc_query){.filter = queries->filter}, group->matches, status));
}

static bool add_to_group(search_group *group, tc_rows *rows, const tc_query *query, tc_pool *pool,
                         tc_status *status) {
    tc_search_state *search = memset(&group->searches[group->count++], 0, sizeof *search);
    search->allowed = group->matches;
    search->filter_applied = group->matches != NULL;
    bool ok = tc_search_prepare(search, rows, query, tc_pool_threads(pool), &group->arena, status);
    if (search->path == TC_PATH_CELLS) {
        group->in_cells[group->in_cells_count++] = search;
    } else {
        group->pruned[group->pruned_count++] = search;
    }
    return ok;
}

static void search_cells(void *context, size_t index, unsigned worker) {
    (void)worker;
    tc_cell_search_run(((const search_group *)context)->in_cells[index]);
}

static bool answer_group(search_group *group, bool ok, tc_pool *pool, tc_arena *arena,
                         tc_answer *answers, tc_status *status) {
    ok = ok && tc_prune(group->pruned, group->pruned_count, pool, status);
    tc_pool_run(pool, ok ? group->in_cells_count : 0, search_cells, group);
    for (size_t i = 0; i < group->count; i++) {
        tc_search_state *search = &group->searches[i];
        ok = tc_search_end(search, ok, status) &&
             make_answer(search, group->known, arena, &answers[i], status) &&
             (search->path != TC_PATH_CELLS || !search->cell_view.audited ||
              offer_to_audit(search, &answers[i], status));
    }
    tc_arena_free(&group->arena);
    return ok;
}

bool tc_search(tc_rows *rows, const tc_query *queries, size_t count, tc_pool *pool, tc_arena *arena,
               tc_answer *answers, tc_status *status) {
    search_group group;
    group.known = count >= TC_PRUNED_AT_ONCE ? calloc(1, sizeof *group.known) : NULL;
    bool ok = match_once(&group, rows, queries, count, arena, status);
    for (size_t first = 0; ok && first < count; first += group.count) {
        group.count = group.pruned_count = group.in_cells_count = 0;
        group.arena = (tc_arena){0};
        while (ok && first + group.count < count && group.count < MAX_GROUP &&
               group.pruned_count < TC_PRUNED_AT_ONCE) {
            ok = add_to_group(&group, rows, &queries[first + group.count], pool, status);
        }
        ok = answer_group(&group, ok, pool, arena, answers + first, status);
    }
    free(group.known);
    return ok;
}
