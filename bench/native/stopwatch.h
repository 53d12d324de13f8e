/* The stopwatch times searches for bench/run.py, so that no figure includes Python's overhead.
 * A command appends the members of its one JSON answer to `session->out`. */
#ifndef TC_BENCH_NATIVE_STOPWATCH_H
#define TC_BENCH_NATIVE_STOPWATCH_H

#include "bench/native/dataset.h"
#include "core/util/buffer.h"
#include "storage/store.h"

enum { BENCH_LIMIT = 10, BENCH_MAX_CALLERS = 64, BENCH_MAX_BATCH = 256, BENCH_BUCKETS = 1000 };

/* The one collection of a benchmark's store. A point's id is its row in the file. */
#define BENCH_COLLECTION "points"

/* The flags, which main.c describes. */
typedef struct {
    const char *data, *points, *queries, *kernel, *output, *graph;
    uint64_t threads, callers, first, count, warm, repeat, batch;
    uint64_t seed, k, buckets, port, links, ef, pause;
    unsigned metric, mode, path, estimator;
    double recall;
    bool payloads, details, no_estimate, cold, writes;
} bench_options;

/* What lasts from one command to the next. Each part is made by the first command to need it. */
typedef struct {
    bench_options options;
    tc_buffer out;
    bench_dataset points, queries;
    tc_pool *pool;
    tc_store *store;
    struct bench_graph *graph;
    struct bench_inverted *inverted;
    struct bench_flat *flat;
    uint64_t random;
    tc_arena arena;
} bench_session;

typedef bool bench_command(bench_session *session, tc_status *status);

bench_command bench_load, bench_search, bench_describe, bench_project, bench_matrix; /* taxicab.c */

/* Writes a random row of --points again. */
bench_command bench_rewrite;

bench_command bench_read_sketches, bench_logf_scan;
bench_command bench_http;
bench_command bench_build_graph, bench_load_graph, bench_search_graph; /* peers.c */
bench_command bench_brute_force, bench_flat_scan;
bench_command bench_build_inverted, bench_search_inverted;

/* Opens the store in --data if need be, and finds its collection. */
bool bench_find_collection(bench_session *session, tc_collection *collection, tc_status *status);

/* Answers the `count` queries from row `first` on. `found` has room for BENCH_LIMIT rows each.
 * Calls that run at once have different callers. */
typedef bool bench_search_function(void *context, unsigned caller, size_t first, size_t count,
                                   int32_t *found, tc_status *status);

/* Warms up on the last rows of --queries, times those that the flags choose, and reports. */
bool bench_time(bench_session *session, bench_search_function *search, void *context,
                tc_status *status);

/* The nearest rows so far, ascending. A place that is still empty has row -1. */
typedef struct {
    float distances[BENCH_LIMIT];
    int32_t rows[BENCH_LIMIT];
} bench_nearest;

bench_nearest bench_nearest_none(void);

static inline void bench_nearest_offer(bench_nearest *nearest, size_t row, float distance) {
    size_t place = BENCH_LIMIT - 1;
    if (distance >= nearest->distances[place]) {
        return;
    }
    for (; place > 0 && nearest->distances[place - 1] > distance; place--) {
        nearest->distances[place] = nearest->distances[place - 1];
        nearest->rows[place] = nearest->rows[place - 1];
    }
    nearest->distances[place] = distance;
    nearest->rows[place] = (int32_t)row;
}

#endif
