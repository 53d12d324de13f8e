/* Choosing the step of the codes, from the distances between a sample of points and their
 * neighbours. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/search/measure.h"
#include "core/search/prepare.h"
#include "core/search/search.h"
#include "core/util/random.h"

enum {
    SAMPLE_QUERIES = 31,
    NEIGHBOURS = 10,
    /* The sample is one point in 32, or more of a small collection. */
    THINNING = 32,
    MIN_SAMPLE = 512,
    /* Extra results, since a sample query's duplicates are at distance 0 and say nothing of the
     * scale. */
    DUPLICATES = 16,
};

/* The distance from a stored point to its `rank`th distinct neighbour in `sample`, or 0. */
static bool neighbour_distance(tc_rows *rows, uint32_t slot, uint64_t *sample, uint32_t rank,
                               tc_pool *pool, double *distance, tc_status *status) {
    tc_query query = {.mode = TC_MODE_EXACT,
                      .path = TC_PATH_VECTORS,
                      .limit = rank + DUPLICATES,
                      .max_distance = INFINITY};
    tc_search_state search = {0};
    search.allowed = sample;
    tc_arena arena = {0};
    tc_point point;
    bool ok = rows->point(rows, slot, TC_WITH_VECTOR, &arena, &point, status);
    if (ok) {
        query.input.vector = point.vector;
        ok = tc_search_prepare(&search, rows, &query, tc_pool_threads(pool), &arena, status);
    }
    *distance = 0;
    if (ok) {
        tc_topk *topk = &search.workers->topk;
        tc_scan(&search, pool);
        tc_topk_sort(topk);
        for (uint32_t i = 0; i < topk->count && rank > 0; i++) {
            *distance = topk->results[i].distance;
            rank -= *distance > 0;
        }
    }
    ok = tc_search_end(&search, ok, status);
    tc_arena_free(&arena);
    return ok;
}

static int compare_distances(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* The codes tell most about a radius of 1.2 steps. The queries with the widest radii take most of
 * the time, so the step is fitted to the 90th percentile, but kept within 1.5 times the median. */
static float step_for(const double *ascending, size_t count) {
    double step = fmin(ascending[count * 9 / 10] / 1.2, 1.5 * ascending[count / 2]);
    return (float)fmax(step, 0x1p-100); /* which keeps 1 / step finite */
}

bool tc_choose_code_step(tc_rows *rows, tc_pool *pool, float *step, tc_status *status) {
    size_t words = tc_bitmap_words(rows->slots);
    uint64_t *sample = calloc(words + 1, sizeof *sample);
    if (!sample) {
        return tc_fail_memory(status);
    }
    /* It starts as all the points that a search can return. */
    memcpy(sample, rows->live, words * sizeof *sample);
    bool ok = rows->narrow(rows, &(tc_query){0}, sample, status);
    uint64_t count = tc_kernels()->count_bits(sample, words), random = 0, seen = 0;
    double share = fmin(1, fmax(1.0 / THINNING, MIN_SAMPLE / (double)count));
    uint32_t queries[SAMPLE_QUERIES], query_count = 0;
    TC_BITMAP_EACH (slot, sample, 0, rows->slots) {
        if (tc_random_uniform(&random) >= share) {
            tc_bitmap_remove(sample, slot);
        }
        if (query_count < SAMPLE_QUERIES &&
            ++seen * 2 * SAMPLE_QUERIES >= (2 * query_count + 1) * count) {
            queries[query_count++] = (uint32_t)slot;
        }
    }
    double distances[SAMPLE_QUERIES];
    size_t found = 0;
    for (uint32_t i = 0; ok && i < query_count; i++) {
        ok = neighbour_distance(rows, queries[i], sample, (uint32_t)ceil(NEIGHBOURS * share), pool,
                                &distances[found], status);
        found += ok && distances[found] > 0;
    }
    free(sample);
    qsort(distances, found, sizeof *distances, compare_distances);
    *step = found ? step_for(distances, found) : 0;
    return ok;
}
