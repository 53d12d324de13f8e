/* The commands for hnswlib and the flat scan, and the brute force that gives the true neighbours of
 * dense queries. */
#include <string.h>

#include "api/json/write.h"
#include "bench/native/flat.h"
#include "bench/native/graph.h"
#include "bench/native/stopwatch.h"
#include "core/util/clock.h"

/* The peers find the cosine as a dot product, and are not charged for normalising. */
static bool suit_metric(const bench_session *session, bench_dataset *rows, tc_status *status) {
    return session->options.metric != TC_METRIC_COSINE || rows->kind == BENCH_TEXTS ||
           bench_dataset_normalize(rows, status);
}

static bool open_points(bench_session *session, tc_status *status) {
    return bench_dataset_open(&session->points, session->options.points, "--points", status) &&
           suit_metric(session, &session->points, status) &&
           (session->points.kind != BENCH_TEXTS ||
            tc_fail(status, TC_INVALID_REQUEST, "--points: expected dense rows"));
}

static bool open_queries(bench_session *session, tc_status *status) {
    const bench_dataset *points = &session->points, *queries = &session->queries;
    return bench_dataset_open(&session->queries, session->options.queries, "--queries", status) &&
           suit_metric(session, &session->queries, status) &&
           ((queries->kind == points->kind && queries->dim == points->dim) ||
            tc_fail(status, TC_INVALID_REQUEST, "--queries: expected rows like those of --points"));
}

static bench_space space_of(const bench_session *session) {
    bool bytes = session->points.kind == BENCH_BYTES;
    size_t dim = session->points.dim;
    bench_space space = {bytes ? bench_byte_distance : bench_float_distance, dim,
                         bytes ? dim : dim * sizeof(float)};
    if (session->options.metric == TC_METRIC_L2) {
        space.distance = bench_graph_l2(bytes, dim);
    } else if (session->options.metric == TC_METRIC_COSINE) {
        space.distance = bench_graph_inner_product(dim);
    }
    return space;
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
    session->graph =
        bench_graph_create(space_of(session), points->count, options->links, options->ef);
    /* The first row becomes the entry point, which must be there before threads race to it. */
    bench_graph_add(session->graph, bench_dataset_row(points, 0), 0);
    tc_pool_acquire(pool);
    tc_pool_run(pool, points->count - 1, add_row, session);
    tc_pool_release(pool);
    tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
    tc_put_unsigned(&session->out, "bytes", bench_graph_bytes(session->graph));
    tc_pool_destroy(pool);
    if (options->graph) {
        bench_graph_save(session->graph, options->graph);
    }
    return true;
}

bool bench_load_graph(bench_session *session, tc_status *status) {
    const char *path = session->options.graph;
    if (!open_points(session, status)) {
        return false;
    }
    bench_graph_destroy(session->graph);
    session->graph = path ? bench_graph_load(space_of(session), path) : NULL;
    return session->graph ||
           tc_fail(status, TC_INVALID_FILE, "--graph: expected a file that build-graph saved");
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
        return tc_fail(status, TC_INVALID_REQUEST, "this needs build-graph or load-graph first");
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
    bench_space space = space_of(session);
    size_t buckets = session->options.buckets;
    bench_nearest nearest[BENCH_MAX_BATCH];
    for (size_t i = 0; i < count; i++) {
        nearest[i] = bench_nearest_none();
    }
    for (size_t row = 0; row < points->count; row++) {
        for (size_t i = 0; i < count && (buckets == 0 || row % BENCH_BUCKETS < buckets); i++) {
            bench_nearest_offer(&nearest[i], row,
                                space.distance(bench_dataset_row(points, row),
                                               bench_dataset_row(&session->queries, first + i),
                                               &space.dim));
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

static bool search_flat(void *context, unsigned caller, size_t first, size_t count, int32_t *found,
                        tc_status *status) {
    (void)caller;
    const bench_session *session = context;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = bench_flat_search(session->flat, bench_dataset_row(&session->queries, first + i),
                               found + i * BENCH_LIMIT, status);
    }
    return ok;
}

bool bench_flat_scan(bench_session *session, tc_status *status) {
    bool ok = open_points(session, status) && open_queries(session, status);
    if (ok && !session->flat) {
        session->flat =
            bench_flat_create(&session->points, session->options.metric, &session->arena, status);
        ok = session->flat != NULL;
    }
    return ok && bench_time(session, search_flat, session, status);
}
