/* One query under way, shared by the files of this folder and no others. */
#ifndef TC_CORE_SEARCH_STATE_H
#define TC_CORE_SEARCH_STATE_H

#include "core/search/search.h"
#include "core/search/topk.h"
#include "core/sketch/sketch_distance.h"

/* What one thread changes. The first worker's results are the search's. */
typedef struct {
    tc_topk topk;
    tc_search_stats stats;
    tc_buffer unpacked;
    tc_buffer shortlist;   /* of tc_candidate */
    float *scratch;        /* room for k floats, and for a segment's rows on the postings path */
    tc_error_code failure; /* TC_CORRUPT or TC_UNAVAILABLE, once something has gone wrong */
    char own_cache_line[64];
} tc_worker;

typedef struct {
    tc_rows *rows;
    const tc_query *query;
    const tc_kernel_set *kernels;
    tc_arena *arena; /* for the searching thread only */
    tc_path path;
    uint64_t *allowed; /* the slots that may be returned */
    size_t allowed_count;
    tc_vector vector;                   /* the origin, normalised if it is to be */
    const uint8_t *bytes;               /* the same, if it is dense and bytes hold it; or NULL */
    tc_sketch_distance sketch_distance; /* unless the mode is exact */
    const tc_codes *const *codes;
    const tc_segment_postings *postings;
    tc_worker *workers;
    unsigned worker_count;
} tc_search_state;

/* prepare.c: sets up a zeroed state, whose `allowed` the caller may have set to some of the live
 * slots. Those are copied. */
bool tc_search_prepare(tc_search_state *search, tc_rows *rows, const tc_query *query,
                       unsigned workers, tc_arena *arena, tc_status *status);

/* Roughly how long it takes, in nanoseconds, to measure one row or to read its sketch. */
double tc_measure_cost(const tc_search_state *search);
double tc_estimate_cost(const tc_search_state *search);

/* Frees what the arena does not hold, and reports a worker's failure unless `ok` is false. */
bool tc_search_end(tc_search_state *search, bool ok, tc_status *status);

/* measure.c: the exact distance to a stored vector, or any value past `radius` once it is. */
double tc_measure(const tc_search_state *search, tc_worker *worker, const tc_packed *packed,
                  double radius, const void *upcoming);

/* Offers each of `slots` to the worker's results: at its exact distance, or at its estimate. */
void tc_measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                      size_t count);
void tc_estimate_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                       size_t count);

/* Moves the other workers' results to the first, and gives them all its radius. */
void tc_gather_results(const tc_search_state *search);

/* Measures or estimates every allowed slot. */
void tc_scan(tc_search_state *search, tc_pool *pool);

/* prune.c: runs searches that rule most points out before measuring, all on one snapshot. */
bool tc_prune(tc_search_state *const *searches, size_t count, tc_pool *pool, tc_status *status);

static inline void tc_prefetch_sketch(tc_rows *rows, uint32_t slot) {
    const float *sketch = rows->sketch(rows, slot);
    tc_prefetch(sketch, sketch ? rows->settings.k * sizeof *sketch : 0);
}

#endif
