/* Searches, one at a time or in a batch. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/schema/filter_json.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"
#include "core/sketch/projection.h"
#include "core/util/clock.h"

#define DEFAULT_RECALL 0.99
enum {
    DEFAULT_LIMIT = 10,
    HITS_PER_SEARCH = 1 << 16, /* a batch that asks for more goes to the backend in parts */
};

/* A query starts from just one of the fields up to LIKE. */
enum {
    VECTOR,
    FEATURES,
    TEXT,
    ID,
    LIKE,
    UNLIKE,
    LIMIT,
    MODE,
    RECALL,
    MAX_DISTANCE,
    FILTER,
    ESTIMATOR,
    CONFIDENCE,
    WITH_PAYLOAD,
    WITH_VECTOR,
    WITH_ESTIMATE,
    PATH,
    PARTIAL,
    FIELDS
};
static const char *const field_names[] = {
    "vector",     "features",     "text",        "id",
    "like",       "unlike",       "limit",       "mode",
    "recall",     "max_distance", "filter",      "estimator",
    "confidence", "with_payload", "with_vector", "with_estimate",
    "path",       "partial",      NULL};

static bool read_options(tc_call *call, const tc_json *const *fields, tc_query *query,
                         tc_status *status) {
    uint64_t limit = DEFAULT_LIMIT;
    int path = TC_PATH_AUTO;
    *query = (tc_query){
        .mode = call->collection.settings.keep_vectors ? TC_MODE_RESCORE : TC_MODE_ESTIMATE,
        .recall = DEFAULT_RECALL,
        .max_distance = INFINITY,
    };
    if (!tc_json_unsigned(fields[LIMIT], 1, TC_MAX_LIMIT, &limit, status) ||
        !tc_read_mode(call, fields[MODE], &query->mode, status) ||
        !tc_json_double(fields[RECALL], &query->recall, status) ||
        !tc_json_double(fields[MAX_DISTANCE], &query->max_distance, status) ||
        !tc_read_filter(fields[FILTER], &call->arena, &query->filter, status) ||
        !tc_read_estimator(call, fields[ESTIMATOR], &query->estimator, status) ||
        !tc_read_confidence(fields[CONFIDENCE], &query->confidence, status) ||
        !tc_read_with(call, fields[WITH_PAYLOAD], fields[WITH_VECTOR], &query->with, status) ||
        !tc_json_choice(fields[PATH], tc_path_names, &path, status) ||
        !tc_json_bool(fields[PARTIAL], &query->partial, status)) {
        return false;
    }
    query->with_estimate = tc_mode_estimates(query->mode);
    if (!tc_json_bool(fields[WITH_ESTIMATE], &query->with_estimate, status)) {
        return false;
    }
    query->limit = (uint32_t)limit;
    query->path = path;
    if (query->recall <= 0 || query->recall > 1) {
        return tc_fail_expected(fields[RECALL], "a number above 0 and at most 1",
                                TC_INVALID_REQUEST, status);
    }
    if (query->max_distance < 0) {
        return tc_fail_expected(fields[MAX_DISTANCE], "a number of at least 0", TC_INVALID_REQUEST,
                                status);
    }
    return true;
}

/* Makes the liked ids, then the unliked ones, the query's excluded ids. */
static bool read_example_ids(tc_arena *arena, const tc_json *const *fields, tc_query *query,
                             size_t *like_count, tc_status *status) {
    const char *id;
    const char *const *like = &id, *const *unlike = &id;
    size_t unlike_count = 0;
    *like_count = 1;
    if (fields[ID] ? !tc_read_id(fields[ID], arena, &id, status)
                   : !tc_read_ids(fields[LIKE], arena, &like, like_count, status)) {
        return false;
    }
    if (*like_count == 0) {
        return tc_fail_at(fields[LIKE], status, TC_INVALID_REQUEST, "expected at least one id");
    }
    if (fields[UNLIKE] && !tc_read_ids(fields[UNLIKE], arena, &unlike, &unlike_count, status)) {
        return false;
    }
    const char **ids = tc_arena_alloc(arena, *like_count + unlike_count, sizeof *ids, status);
    if (ids) {
        memcpy(mempcpy(ids, like, *like_count * sizeof *ids), unlike, unlike_count * sizeof *ids);
    }
    query->excluded_ids = ids;
    query->excluded_count = *like_count + unlike_count;
    return ids != NULL;
}

static bool query_vector_from_examples(tc_call *call, size_t like_count, tc_query *query,
                                       tc_status *status) {
    const tc_settings *settings = &call->collection.settings;
    tc_selection selection = {.ids = query->excluded_ids,
                              .count = query->excluded_count,
                              .with = settings->keep_vectors ? TC_WITH_VECTOR : TC_WITH_SKETCH};
    tc_page page;
    if (!tc_fetch_points(call, selection, &call->arena, &page, status)) {
        return false;
    }
    /* The points of all the queries in a batch stay in the arena. */
    if (call->arena.bytes > 2 * TC_MAX_OPERAND_BYTES) {
        return tc_fail(status, TC_TOO_LARGE,
                       "the points named up to here are too large for one batch; send it in parts");
    }
    return tc_query_vector_from_points(settings, page.points, like_count, page.points + like_count,
                                       page.count - like_count, &call->arena, &query->input,
                                       status) &&
           tc_projection_check(&query->input.vector, settings->k, status);
}

static bool read_query(tc_call *call, const tc_json *object, tc_query *query, tc_status *status) {
    const tc_json *fields[FIELDS];
    int source;
    if (!tc_json_fields(object, field_names, fields, status) ||
        !tc_json_one_of(fields, LIKE + 1, &source, status) ||
        !read_options(call, fields, query, status)) {
        return false;
    }
    if (fields[UNLIKE] && source != LIKE) {
        return tc_fail_at(fields[UNLIKE], status, TC_INVALID_REQUEST, "this needs \"like\"");
    }
    if (source < 0) {
        return tc_fail_at(
            object, status, TC_INVALID_REQUEST,
            "expected one of \"vector\", \"features\", \"text\", \"id\" and \"like\"");
    }
    if (source >= ID) {
        size_t like_count;
        return read_example_ids(&call->arena, fields, query, &like_count, status) &&
               (query_vector_from_examples(call, like_count, query, status) ||
                tc_fail_within_json(fields[UNLIKE] ? object : fields[source], status));
    }
    tc_point point = {0};
    bool ok = tc_read_content(&call->collection.settings, object, &call->arena, &point, status);
    query->input.vector = point.vector;
    return ok;
}

static void put_hit(tc_buffer *out, const tc_settings *settings, const tc_query *query,
                    const tc_hit *hit) {
    tc_put_object(out, NULL);
    tc_put_string(out, "id", hit->point.id);
    tc_put_distance(out, "distance", settings, query->mode, hit->distance);
    if (query->with_estimate) {
        tc_put_float(out, "estimate", hit->estimate);
        tc_put_floats(out, "interval", hit->interval, 2);
    }
    tc_put_point_parts(out, settings, &hit->point, query->with);
    tc_put_object_end(out);
}

static void put_stats(tc_buffer *out, const tc_search_stats *stats, double seconds) {
    tc_put_object(out, "stats");
    tc_put_string(out, "path", tc_path_names[stats->path]);
    tc_put_unsigned(out, "scanned", stats->scanned);
    tc_put_unsigned(out, "estimated", stats->estimated);
    tc_put_unsigned(out, "rescored", stats->rescored);
    tc_put_double(out, "took_ms", round(seconds * 1e6) / 1e3);
    tc_put_object_end(out);
}

static bool put_answer(tc_call *call, const tc_query *query, const tc_answer *answer,
                       double seconds, tc_status *status) {
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_string(out, "mode", tc_mode_names[query->mode]);
    if (tc_mode_estimates(query->mode) || query->with_estimate) {
        tc_put_estimator(out, query->estimator);
    }
    tc_put_array(out, "results");
    for (uint32_t i = 0; i < answer->count; i++) {
        put_hit(out, &call->collection.settings, query, &answer->hits[i]);
        if (!tc_check_answer_size(out->size, status)) {
            return false;
        }
    }
    tc_put_array_end(out);
    if (answer->missing_shard_count > 0) {
        tc_put_bool(out, "partial", true);
        tc_put_array(out, "missing_shards");
        for (uint32_t i = 0; i < answer->missing_shard_count; i++) {
            tc_put_unsigned(out, NULL, answer->missing_shards[i]);
        }
        tc_put_array_end(out);
    }
    put_stats(out, &answer->stats, seconds);
    tc_put_object_end(out);
    return true;
}

static bool search(tc_call *call, const tc_query *queries, size_t count, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_arena arena = {.quota = call->request.quota};
    tc_answer *answers = tc_arena_zeroed(&arena, count, sizeof *answers, status);
    bool ok = answers &&
              backend->search(backend, &call->collection, queries, count, &arena, answers, status);
    double seconds = tc_clock_seconds() - call->started;
    for (size_t i = 0; ok && i < count; i++) {
        ok = put_answer(call, &queries[i], &answers[i], seconds, status);
    }
    tc_arena_free(&arena);
    return ok;
}

bool tc_handle_query(tc_call *call, tc_status *status) {
    tc_query query;
    return read_query(call, call->body, &query, status) && search(call, &query, 1, status);
}

static const tc_query *read_batch(tc_call *call, size_t *count, tc_status *status) {
    const tc_json *array;
    if (!tc_json_fields(call->body, (const char *[]){"queries", NULL}, &array, status) ||
        !tc_json_require(array, call->body, "queries", status)) {
        return NULL;
    }
    const tc_json *items = tc_json_items(array, &call->arena, status);
    if (items && array->count > TC_MAX_BATCH_QUERIES) {
        tc_fail_at(array, status, TC_TOO_LARGE, "%" PRIu32 " queries are more than the limit of %d",
                   array->count, TC_MAX_BATCH_QUERIES);
        return NULL;
    }
    *count = array->count;
    tc_query *queries =
        items ? tc_arena_alloc(&call->arena, *count, sizeof *queries, status) : NULL;
    for (size_t i = 0; queries && i < *count; i++) {
        if (!read_query(call, &items[i], &queries[i], status)) {
            return NULL;
        }
    }
    return queries;
}

bool tc_handle_query_batch(tc_call *call, tc_status *status) {
    size_t count;
    const tc_query *queries = read_batch(call, &count, status);
    if (!queries) {
        return false;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_array(out, "responses");
    for (size_t first = 0, end = 0; first < count; first = end) {
        for (size_t hits = 0; end < count && hits < HITS_PER_SEARCH; end++) {
            hits += queries[end].limit;
        }
        if (!search(call, queries + first, end - first, status)) {
            return false;
        }
    }
    tc_put_array_end(out);
    tc_put_object_end(out);
    return true;
}
