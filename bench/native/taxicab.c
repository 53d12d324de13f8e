/* Taxicab in process: the calls that the API makes, on a real store. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/api.h"
#include "api/json/write.h"
#include "api/names.h"
#include "bench/native/stopwatch.h"
#include "core/sketch/pairwise.h"
#include "core/sketch/projection.h"
#include "core/util/clock.h"
#include "core/util/random.h"

enum { VALUES_PER_WRITE = 8 << 20, ROWS_PER_WRITE = 8192, LABEL_BYTES = 32 };

static tc_backend *open_backend(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    if (!session->store && !options->data) {
        tc_status_set(status, TC_INVALID_REQUEST, "--data is missing");
    } else if (!session->store &&
               (session->pool = tc_pool_create((unsigned)options->threads, status))) {
        tc_store_options store = {options->data, .pool = session->pool,
                                  .payloads = tc_api_payload_codec()};
        session->store = tc_store_open(&store, status);
    }
    return session->store ? tc_store_backend(session->store) : NULL;
}

bool bench_find_collection(bench_session *session, tc_collection *collection, tc_status *status) {
    tc_backend *backend = open_backend(session, status);
    if (!backend || !backend->describe(backend, BENCH_COLLECTION, NULL, collection, status)) {
        return false;
    }
    return !session->queries.mapping || session->queries.dim == collection->settings.dim ||
           tc_fail(status, TC_INVALID_VECTOR, "--queries: expected %u values to a row, got %u",
                   collection->settings.dim, session->queries.dim);
}

/* Only l1 has a choice. */
static tc_estimator estimator_for(const bench_options *options, const tc_collection *collection) {
    return collection->settings.metric == TC_METRIC_L1 ? options->estimator : TC_ESTIMATOR_MEAN;
}

static tc_query query_for(const bench_options *options, const tc_collection *collection,
                          const tc_point *point) {
    return (tc_query){.input.vector = point->vector,
                      .mode = options->mode,
                      .path = options->path,
                      .estimator = estimator_for(options, collection),
                      .limit = BENCH_LIMIT,
                      .recall = options->recall,
                      .confidence = 0.95,
                      .max_distance = INFINITY,
                      .with = TC_WITH_PAYLOAD,
                      .with_estimate = tc_mode_estimates(options->mode) && !options->no_estimate};
}

static bool write_rows(bench_session *session, tc_batch batch, size_t first, tc_status *status) {
    tc_backend *backend = tc_store_backend(session->store);
    tc_arena arena = {0};
    tc_point *points = tc_arena_alloc(&arena, batch.count, sizeof *points, status);
    char(*labels)[2][LABEL_BYTES] = tc_arena_alloc(&arena, batch.count, sizeof *labels, status);
    bool ok = points && labels;
    for (size_t i = 0; ok && i < batch.count; i++) {
        ok = bench_dataset_point(&session->points, first + i, &arena, &points[i], status);
        snprintf(labels[i][0], LABEL_BYTES, "%zu", first + i);
        snprintf(labels[i][1], LABEL_BYTES, "{\"bucket\":%zu}", (first + i) % BENCH_BUCKETS);
        points[i].id = labels[i][0];
        points[i].payload = session->options.payloads ? labels[i][1] : NULL;
    }
    batch.kind = TC_BATCH_UPSERT;
    batch.points = points;
    ok = ok && backend->write(backend, &batch, &arena, &(tc_outcome){0}, status);
    tc_arena_free(&arena);
    return ok;
}

/* Returns once the collection's indexes have been built. */
static bool wait_until_ready(bench_session *session, tc_status *status) {
    tc_collection collection;
    bool ok;
    while ((ok = bench_find_collection(session, &collection, status)) &&
           collection.index.building) {
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    return ok;
}

/* The first query has the indexes built, which is part of the cost of loading. */
static bool search_once(bench_session *session, tc_status *status) {
    tc_backend *backend = tc_store_backend(session->store);
    tc_collection collection;
    tc_point point;
    if (!bench_find_collection(session, &collection, status) ||
        !bench_dataset_point(&session->points, 0, &session->arena, &point, status)) {
        return false;
    }
    tc_query query = query_for(&session->options, &collection, &point);
    return backend->search(backend, &collection, &query, 1, &session->arena, &(tc_answer){0},
                           status) &&
           wait_until_ready(session, status);
}

bool bench_load(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    const bench_dataset *points = &session->points;
    tc_backend *backend = open_backend(session, status);
    if (!backend || !bench_dataset_open(&session->points, options->points, "--points", status)) {
        return false;
    }
    bool text = points->kind == BENCH_TEXTS;
    uint32_t usual_k = text ? 1024 : 256;
    tc_batch batch = {TC_BATCH_CREATE, BENCH_COLLECTION,
                      .settings = {.type = text ? TC_TYPE_TEXT : TC_TYPE_DENSE,
                                   .dim = points->dim,
                                   .k = options->k ? (uint32_t)options->k : usual_k,
                                   .accuracy.delta = 0.05,
                                   .normalize = text,
                                   .keep_vectors = true,
                                   .seed = options->seed,
                                   .tokenizer = text ? TC_TOKENIZER_2 : TC_TOKENIZER_1}};
    if (options->metric != TC_METRIC_L1) {
        batch.settings.metric = options->metric;
        batch.settings.projection = TC_PROJECTION_NORMAL;
        batch.settings.estimator = TC_ESTIMATOR_MEAN;
        batch.settings.normalize |= options->metric == TC_METRIC_COSINE;
    }
    size_t step = points->dim > VALUES_PER_WRITE / ROWS_PER_WRITE ? VALUES_PER_WRITE / points->dim
                                                                  : ROWS_PER_WRITE;
    double start = tc_clock_seconds();
    bool ok = backend->write(backend, &batch, &session->arena, &(tc_outcome){0}, status);
    for (size_t first = 0; ok && first < points->count; first += step) {
        batch.count = points->count - first < step ? points->count - first : step;
        ok = write_rows(session, batch, first, status);
    }
    ok = ok && search_once(session, status);
    tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
    return ok && bench_describe(session, status);
}

bool bench_rewrite(bench_session *session, tc_status *status) {
    tc_collection collection;
    return bench_dataset_open(&session->points, session->options.points, "--points", status) &&
           bench_find_collection(session, &collection, status) &&
           write_rows(session,
                      (tc_batch){.collection = BENCH_COLLECTION,
                                 .settings = collection.settings,
                                 .count = 1},
                      tc_random_next(&session->random) % session->points.count, status);
}

bool bench_describe(bench_session *session, tc_status *status) {
    tc_collection collection;
    if (!bench_find_collection(session, &collection, status)) {
        return false;
    }
    tc_store_stats stats = tc_store_get_stats(session->store);
    tc_put_unsigned(&session->out, "count", collection.count);
    tc_put_unsigned(&session->out, "file_bytes", stats.file_bytes);
    tc_put_unsigned(&session->out, "derived_bytes", stats.derived_bytes);
    tc_put_unsigned(&session->out, "content_bytes",
                    collection.sketch_bytes + collection.vector_bytes + collection.payload_bytes);
    return true;
}

typedef struct {
    tc_backend *backend;
    tc_collection collection;
    tc_query *queries;
    size_t first_timed, timed; /* the warm-up's work is not counted */
    struct {
        _Alignas(64) tc_search_stats stats;
        uint64_t count;
    } totals[BENCH_MAX_CALLERS];
} searcher;

static bool search_store(void *context, unsigned caller, size_t first, size_t count, int32_t *found,
                         tc_status *status) {
    searcher *self = context;
    tc_answer answers[BENCH_MAX_BATCH];
    tc_arena arena = {0};
    bool ok = self->backend->search(self->backend, &self->collection, self->queries + first, count,
                                    &arena, answers, status);
    for (size_t i = 0; ok && i < count; i++) {
        for (size_t j = 0; j < answers[i].count; j++) {
            found[i * BENCH_LIMIT + j] = (int32_t)strtol(answers[i].hits[j].point.id, NULL, 10);
        }
        if (first < self->first_timed || first - self->first_timed >= self->timed) {
            continue;
        }
        self->totals[caller].stats.path = answers[i].stats.path;
        self->totals[caller].stats.estimated += answers[i].stats.estimated;
        self->totals[caller].stats.rescored += answers[i].stats.rescored;
        self->totals[caller].count++;
    }
    tc_arena_free(&arena);
    return ok;
}

static void put_work(tc_buffer *out, const searcher *self) {
    double count = 0, estimated = 0, rescored = 0;
    tc_path path = TC_PATH_AUTO;
    for (size_t i = 0; i < BENCH_MAX_CALLERS; i++) {
        count += (double)self->totals[i].count;
        estimated += (double)self->totals[i].stats.estimated;
        rescored += (double)self->totals[i].stats.rescored;
        path = self->totals[i].count ? self->totals[i].stats.path : path;
    }
    tc_put_string(out, "path", tc_path_names[path]);
    tc_put_float(out, "estimated", (float)(estimated / count));
    tc_put_float(out, "rescored", (float)(rescored / count));
}

/* Opens the store and the queries, and converts the queries so that the timing leaves that out. */
static const tc_point *prepare_queries(bench_session *session, tc_collection *collection,
                                       tc_arena *arena, tc_status *status) {
    return bench_dataset_open(&session->queries, session->options.queries, "--queries", status) &&
                   bench_find_collection(session, collection, status)
               ? bench_dataset_points(&session->queries, arena, status)
               : NULL;
}

bool bench_search(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    char bound[LABEL_BYTES];
    int length = snprintf(bound, sizeof bound, "%u", (unsigned)options->buckets);
    tc_span span = tc_span_of_numbers();
    tc_span_below(&span, tc_scalar_number(bound, (size_t)length), false);
    tc_filter filter = {TC_FILTER_VALUES, 1, .key = "bucket", .spans = &span};

    tc_arena arena = {0};
    searcher self = {.first_timed = options->first,
                     .timed = options->count ? options->count : SIZE_MAX};
    const tc_point *points = prepare_queries(session, &self.collection, &arena, status);
    size_t count = session->queries.count;
    bool ok = points && (self.queries = tc_arena_alloc(&arena, count, sizeof(tc_query), status));
    for (size_t i = 0; ok && i < count; i++) {
        self.queries[i] = query_for(options, &self.collection, &points[i]);
        self.queries[i].filter = options->buckets ? &filter : NULL;
    }
    self.backend = ok ? tc_store_backend(session->store) : NULL;
    /* Unless the start itself is timed, a first query has the indexes built. */
    int32_t found[BENCH_LIMIT];
    double start = tc_clock_seconds();
    ok = ok && (options->cold ||
                (search_store(&(searcher){self.backend, self.collection, .queries = self.queries},
                              0, count - 1, 1, found, status) &&
                 wait_until_ready(session, status)));
    tc_put_double(&session->out, "ready_seconds", tc_clock_seconds() - start);
    ok = ok && bench_time(session, search_store, &self, status);
    if (ok) {
        put_work(&session->out, &self);
    }
    tc_arena_free(&arena);
    return ok;
}

bool bench_project(bench_session *session, tc_status *status) {
    tc_arena arena = {0};
    tc_collection collection;
    const tc_settings *settings = &collection.settings;
    const tc_point *points = prepare_queries(session, &collection, &arena, status);
    float *sketch = points ? tc_arena_alloc(&arena, settings->k, sizeof *sketch, status) : NULL;
    if (sketch) {
        tc_projector projector = tc_projector_for(settings);
        double start = tc_clock_seconds();
        tc_projector_cache(&projector, settings->dim, settings->k, SIZE_MAX);
        for (size_t i = 0; i < session->queries.count; i++) {
            tc_project(&projector, &points[i].vector, settings->normalize, settings->k, sketch);
        }
        tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
        tc_projector_free(&projector);
    }
    tc_arena_free(&arena);
    return sketch != NULL;
}

static const char *const *row_ids(size_t count, tc_arena *arena, tc_status *status) {
    const char **ids = tc_arena_alloc(arena, count, sizeof *ids, status);
    char(*labels)[LABEL_BYTES] = tc_arena_alloc(arena, count, sizeof *labels, status);
    for (size_t i = 0; ids && labels && i < count; i++) {
        snprintf(labels[i], LABEL_BYTES, "%zu", i);
        ids[i] = labels[i];
    }
    return labels ? ids : NULL;
}

static bool save_doubles(const char *path, const double *values, size_t count, tc_status *status) {
    FILE *file = fopen(path, "wb");
    bool ok = file && fwrite(values, sizeof *values, count, file) == count;
    return (file && fclose(file) == 0 && ok) ||
           tc_fail(status, TC_INVALID_FILE, "cannot write %s", path);
}

bool bench_matrix(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    tc_collection collection;
    if (!bench_find_collection(session, &collection, status)) {
        return false;
    }
    size_t count = collection.count;
    tc_backend *backend = tc_store_backend(session->store);
    tc_arena arena = {0};
    tc_selection selection = {row_ids(count, &arena, status), count, .with = TC_WITH_SKETCH};
    tc_page page;
    double start = tc_clock_seconds();
    double *distances = tc_arena_alloc(&arena, count * count, sizeof *distances, status);
    bool ok = selection.ids && distances &&
              backend->read(backend, &collection, &selection, &arena, &page, status) &&
              tc_matrix(&collection.settings, page.points, count, TC_MODE_ESTIMATE,
                        estimator_for(options, &collection), NULL, distances, status);
    tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
    ok =
        ok && (!options->output || save_doubles(options->output, distances, count * count, status));
    tc_arena_free(&arena);
    return ok;
}
