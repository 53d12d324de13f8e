/* The commands for hnswlib, and the brute force that gives the true neighbours of dense queries. */
#include <string.h>

#include "api/json/write.h"
#include "bench/native/graph.h"
#include "bench/native/stopwatch.h"
#include "core/util/clock.h"

static bool open_points(bench_session *session, tc_status *status) {
    return bench_dataset_open(&session->points, session->options.points, "--points", status) &&
           (session->points.kind != BENCH_TEXTS ||
            tc_fail(status, TC_INVALID_REQUEST, "--points: expected dense rows"));
}

static bool open_queries(bench_session *session, tc_status *status) {
    const bench_dataset *points = &session->points, *queries = &session->queries;
    return bench_dataset_open(&session->queries, session->options.queries, "--queries", status) &&
           ((queries->kind == points->kind && queries->dim == points->dim) ||
            tc_fail(status, TC_INVALID_REQUEST, "--queries: expected rows like those of --points"));
}

static void add_row(void *context, size_t index, unsigned worker) {
    (void)worker;
    const bench_session *session = context;
    bench_graph_add(session->graph, bench_dataset_row(&session->points, index + 1), index + 1);
}

bool bench_build_graph(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    const bench_dataset *points = &session->points;
    tc_pool *pool =
        open_points(session, status) ? tc_pool_create((unsigned)options->threads, status) : NULL;
    if (!pool) {
        return false;
    }
    bench_graph_destroy(session->graph);
    double start = tc_clock_seconds();
    session->graph = bench_graph_create(points->kind == BENCH_BYTES, points->dim, points->count,
                                        options->links, options->ef);
    /* The first row becomes the entry point, which must be there before threads race to it. */
    bench_graph_add(session->graph, bench_dataset_row(points, 0), 0);
    tc_pool_acquire(pool);
    tc_pool_run(pool, points->count - 1, add_row, session);
    tc_pool_release(pool);
    tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
    tc_put_unsigned(&session->out, "bytes", bench_graph_bytes(session->graph));
    tc_pool_destroy(pool);
    return true;
}

static bool search_graph(void *context, unsigned caller, size_t first, size_t count, int32_t *found,
                         tc_status *status) {
    (void)caller, (void)status;
    const bench_session *session = context;
    for (size_t i = 0; i < count; i++) {
        bench_graph_search(session->graph, bench_dataset_row(&session->queries, first + i),
                           BENCH_LIMIT, found + i * BENCH_LIMIT);
    }
    return true;
}

bool bench_search_graph(bench_session *session, tc_status *status) {
    if (!session->graph) {
        return tc_fail(status, TC_INVALID_REQUEST, "this needs build-graph first");
    }
    bench_graph_set_ef(session->graph, session->options.ef);
    return open_queries(session, status) && bench_time(session, search_graph, session, status);
}

/* A batch shares each row while it is in cache. */
static bool search_every_row(void *context, unsigned caller, size_t first, size_t count,
                             int32_t *found, tc_status *status) {
    (void)caller, (void)status;
    const bench_session *session = context;
    const bench_dataset *points = &session->points;
    bench_distance *distance =
        points->kind == BENCH_BYTES ? bench_byte_distance : bench_float_distance;
    size_t dim = points->dim, buckets = session->options.buckets;
    bench_nearest nearest[BENCH_MAX_BATCH];
    for (size_t i = 0; i < count; i++) {
        nearest[i] = bench_nearest_none();
    }
    for (size_t row = 0; row < points->count; row++) {
        for (size_t i = 0; i < count && (buckets == 0 || row % BENCH_BUCKETS < buckets); i++) {
            bench_nearest_offer(&nearest[i], row,
                                distance(bench_dataset_row(points, row),
                                         bench_dataset_row(&session->queries, first + i), &dim));
        }
    }
    for (size_t i = 0; i < count; i++) {
        memcpy(found + i * BENCH_LIMIT, nearest[i].rows, sizeof nearest[i].rows);
    }
    return true;
}

bool bench_brute_force(bench_session *session, tc_status *status) {
    return open_points(session, status) && open_queries(session, status) &&
           bench_time(session, search_every_row, session, status);
}
