/* Searches, one at a time or in a batch. */
#include <inttypes.h>
#include <string.h>

#include "api/json/read.h"
#include "api/json/write.h"
#include "api/routes/common.h"
#include "api/routes/handlers.h"
#include "api/routes/paging.h"
#include "api/routes/query_array.h"
#include "api/routes/search_fields.h"
#include "api/schema/point_json.h"
#include "api/schema/settings_json.h"
#include "core/sketch/projection.h"

/* A batch that asks for more goes to the backend in parts. */
enum { HITS_PER_SEARCH = 1 << 16 };

/* A query starts from just one of the fields up to LIKE. */
enum {
    VECTOR,
    FEATURES,
    TEXT,
    ID,
    LIKE,
    UNLIKE,
    SEARCH, /* the first of those in search_fields.h */
    CONFIDENCE = SEARCH + TC_SEARCH_FIELDS,
    WITH_PAYLOAD,
    WITH_VECTOR,
    WITH_ESTIMATE,
    PARTIAL,
    IGNORE_MISSING,
    PAGING, /* the first of those in paging.h */
    FIELDS = PAGING + TC_PAGING_FIELDS
};
static const char *const field_names[] = {"vector",
                                          "features",
                                          "text",
                                          "id",
                                          "like",
                                          "unlike",
                                          TC_SEARCH_FIELD_NAMES,
                                          "confidence",
                                          "with_payload",
                                          "with_vector",
                                          "with_estimate",
                                          "partial",
                                          "ignore_missing",
                                          TC_PAGING_FIELD_NAMES,
                                          NULL};

/* A query, and the parts of it that the backend knows nothing of. */
typedef struct {
    tc_query query;
    tc_paging paging;
    bool ignore_missing;
    const char **missing; /* the examples that were passed over */
    size_t missing_count;
    bool finds_nothing; /* all the liked ones were */
} query_request;

static bool read_options(tc_call *call, const tc_json *const *fields, query_request *request,
                         tc_status *status) {
    tc_query *query = &request->query;
    if (!tc_read_search_fields(call, fields + SEARCH, &call->arena, query, status)) {
        return false;
    }
    query->with_estimate = tc_mode_estimates(query->mode);
    return tc_read_confidence(fields[CONFIDENCE], &query->confidence, status) &&
           tc_read_with(call, fields[WITH_PAYLOAD], fields[WITH_VECTOR], &query->with, status) &&
           tc_json_bool(fields[WITH_ESTIMATE], &query->with_estimate, status) &&
           tc_json_bool(fields[PARTIAL], &query->partial, status) &&
           tc_read_paging(fields + PAGING, query->limit, &call->arena, &request->paging, status);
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

/* Moves the ids that are not stored from `page` to the request's `missing`. */
static bool pass_over_missing(query_request *request, tc_page *page, size_t *like_count,
                              tc_arena *arena, tc_status *status) {
    size_t kept = 0, liked = 0;
    request->missing = tc_arena_alloc(arena, page->count, sizeof *request->missing, status);
    for (size_t i = 0; request->missing && i < page->count; i++) {
        if (page->points[i].id) {
            page->points[kept++] = page->points[i];
            liked += i < *like_count;
        } else {
            request->missing[request->missing_count++] = request->query.excluded_ids[i];
        }
    }
    page->count = kept;
    *like_count = liked;
    request->finds_nothing = liked == 0;
    return request->missing != NULL;
}

static bool query_vector_from_examples(tc_call *call, size_t like_count, query_request *request,
                                       tc_status *status) {
    const tc_settings *settings = &call->collection.settings;
    tc_query *query = &request->query;
    tc_selection selection = {.ids = query->excluded_ids,
                              .count = query->excluded_count,
                              .with = settings->keep_vectors ? TC_WITH_VECTOR : TC_WITH_SKETCH};
    tc_page page;
    bool fetched = request->ignore_missing
                       ? tc_fetch_stored_points(call, selection, &call->arena, &page, status) &&
                             pass_over_missing(request, &page, &like_count, &call->arena, status)
                       : tc_fetch_points(call, selection, &call->arena, &page, status);
    if (!fetched) {
        return false;
    }
    /* The points of all the queries in a batch stay in the arena. */
    if (call->arena.bytes > 2 * TC_MAX_OPERAND_BYTES) {
        return tc_fail(status, TC_TOO_LARGE,
                       "the points named up to here are too large for one batch; send it in parts");
    }
    return request->finds_nothing ||
           (tc_query_vector_from_points(settings, page.points, like_count, page.points + like_count,
                                        page.count - like_count, &call->arena, &query->input,
                                        status) &&
            tc_projection_check(&query->input.vector, settings->k, status));
}

static bool read_query(tc_call *call, const tc_json *object, query_request *request,
                       tc_status *status) {
    const tc_json *fields[FIELDS];
    int source;
    tc_query *query = &request->query;
    *request = (query_request){0};
    if (!tc_json_fields(object, field_names, fields, status) ||
        !tc_json_one_of(fields, LIKE + 1, &source, status) ||
        !read_options(call, fields, request, status) ||
        !tc_json_bool(fields[IGNORE_MISSING], &request->ignore_missing, status)) {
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
               (query_vector_from_examples(call, like_count, request, status) ||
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

static void put_stats(tc_buffer *out, const tc_search_stats *stats, double took_ms) {
    tc_put_object(out, "stats");
    tc_put_string(out, "path", tc_path_names[stats->path]);
    tc_put_unsigned(out, "scanned", stats->scanned);
    tc_put_unsigned(out, "estimated", stats->estimated);
    tc_put_unsigned(out, "rescored", stats->rescored);
    tc_put_double(out, "took_ms", took_ms);
    tc_put_object_end(out);
}

static bool put_answer(tc_call *call, const query_request *request, const tc_answer *answer,
                       double took_ms, tc_status *status) {
    const tc_query *query = &request->query;
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_string(out, "mode", tc_mode_names[query->mode]);
    if (tc_mode_estimates(query->mode) || query->with_estimate) {
        tc_put_estimator(out, tc_settings_estimation(&call->collection.settings, query->estimator));
    }
    tc_put_array(out, "results");
    for (uint32_t i = 0; i < answer->count; i++) {
        put_hit(out, &call->collection.settings, query, &answer->hits[i]);
        if (!tc_check_answer_size(out->size, status)) {
            return false;
        }
    }
    tc_put_array_end(out);
    if (request->missing_count > 0) {
        tc_put_array(out, "missing");
        for (size_t i = 0; i < request->missing_count; i++) {
            tc_put_string(out, NULL, request->missing[i]);
        }
        tc_put_array_end(out);
    }
    if (answer->missing_shard_count > 0) {
        tc_put_bool(out, "partial", true);
        tc_put_array(out, "missing_shards");
        for (uint32_t i = 0; i < answer->missing_shard_count; i++) {
            tc_put_unsigned(out, NULL, answer->missing_shards[i]);
        }
        tc_put_array_end(out);
    }
    put_stats(out, &answer->stats, took_ms);
    tc_put_object_end(out);
    return true;
}

static bool takes_one_search(const query_request *request) {
    return !request->finds_nothing && !request->paging.group_by;
}

/* The queries that take one search go to the backend together. */
static bool find_answers(tc_call *call, const query_request *requests, size_t count,
                         tc_arena *arena, tc_answer *answers, tc_status *status) {
    tc_backend *backend = call->api->backend;
    tc_query *queries = tc_arena_alloc(arena, count, sizeof *queries, status);
    tc_answer *found = tc_arena_zeroed(arena, count, sizeof *found, status);
    bool ok = queries && found;
    size_t sent = 0;
    for (size_t i = 0; ok && i < count; i++) {
        if (takes_one_search(&requests[i])) {
            queries[sent++] = tc_page_query(&requests[i].query, &requests[i].paging);
        }
    }
    ok = ok && (sent == 0 ||
                backend->search(backend, &call->collection, queries, sent, arena, found, status));
    for (size_t i = 0; ok && i < count; i++) {
        const query_request *request = &requests[i];
        if (takes_one_search(request)) {
            answers[i] = *found++;
        } else if (request->finds_nothing) {
            answers[i] = (tc_answer){.stats.path = TC_PATH_VECTORS};
        } else {
            ok = tc_search_groups(call, &request->query, &request->paging, arena, &answers[i],
                                  status);
        }
        tc_cut_page(&answers[i], &request->paging);
    }
    return ok;
}

/* Adds the answers to `table`, or to the JSON of the response if that is NULL. */
static bool search(tc_call *call, query_request *requests, size_t count, tc_result_table *table,
                   tc_memory_quota *quota, tc_status *status) {
    for (size_t i = 0; table && i < count; i++) { /* a table has only ids and distances */
        requests[i].query.with = 0;
        requests[i].query.with_estimate = false;
    }
    tc_arena arena = {.quota = quota};
    tc_answer *answers = tc_arena_zeroed(&arena, count, sizeof *answers, status);
    bool ok = answers && find_answers(call, requests, count, &arena, answers, status);
    double took_ms = tc_call_milliseconds(call);
    for (size_t i = 0; ok && i < count; i++) {
        ok = table ? tc_result_table_add(table, &answers[i], status)
                   : put_answer(call, &requests[i], &answers[i], took_ms, status);
    }
    tc_arena_free(&arena);
    return ok;
}

bool tc_handle_query(tc_call *call, tc_status *status) {
    query_request request;
    return read_query(call, call->body, &request, status) &&
           search(call, &request, 1, NULL, call->request.quota, status);
}

typedef struct {
    size_t count;
    uint32_t max_limit, max_offset;
    query_request *queries; /* of a JSON body, all; of an .npy, the part under way */
    tc_query_array array;   /* these two are for an .npy */
    float *values;
} query_batch;

static bool read_json_batch(tc_call *call, query_batch *batch, tc_status *status) {
    for (size_t i = 0; i < call->params.count; i++) {
        const char *name = call->params.items[i].name;
        if (strcmp(name, "format") != 0) {
            return tc_fail(status, TC_INVALID_REQUEST,
                           "?%s: this is for an .npy body; in JSON, give it in each query", name);
        }
    }
    const tc_json *array;
    if (!tc_json_fields(call->body, (const char *[]){"queries", NULL}, &array, status) ||
        !tc_json_require(array, call->body, "queries", status)) {
        return false;
    }
    const tc_json *items = tc_json_items(array, &call->arena, status);
    if (items && array->count > TC_MAX_BATCH_QUERIES) {
        return tc_fail_at(array, status, TC_TOO_LARGE,
                          "%" PRIu32 " queries are more than the limit of %d", array->count,
                          TC_MAX_BATCH_QUERIES);
    }
    batch->count = array->count;
    batch->queries =
        items ? tc_arena_alloc(&call->arena, batch->count, sizeof *batch->queries, status) : NULL;
    for (size_t i = 0; batch->queries && i < batch->count; i++) {
        if (!read_query(call, &items[i], &batch->queries[i], status)) {
            return false;
        }
        uint32_t limit = batch->queries[i].query.limit, offset = batch->queries[i].paging.offset;
        batch->max_limit = limit > batch->max_limit ? limit : batch->max_limit;
        batch->max_offset = offset > batch->max_offset ? offset : batch->max_offset;
    }
    return batch->queries != NULL;
}

/* How many queries go to the backend at once. */
static size_t part_size(const query_batch *batch) {
    size_t hits = batch->max_offset + batch->max_limit;
    size_t size = hits > HITS_PER_SEARCH / TC_MAX_BATCH_QUERIES ? HITS_PER_SEARCH / hits
                                                                : TC_MAX_BATCH_QUERIES;
    return size < batch->count ? size : batch->count;
}

static bool read_npy_batch(tc_call *call, query_batch *batch, tc_status *status) {
    const tc_json *fields[FIELDS];
    const tc_json *options = tc_params_as_json(&call->params, "format", &call->arena, status);
    query_request request = {0};
    if (!options || !tc_json_fields(options, field_names, fields, status) ||
        !read_options(call, fields, &request, status) ||
        !tc_query_array_open(&batch->array, call, status)) {
        return false;
    }
    batch->count = batch->array.rows;
    batch->max_limit = request.query.limit;
    batch->max_offset = request.paging.offset;
    size_t size = part_size(batch), dim = call->collection.settings.dim;
    batch->values = tc_arena_alloc(&call->arena, size, dim * sizeof *batch->values, status);
    batch->queries = tc_arena_alloc(&call->arena, size, sizeof *batch->queries, status);
    for (size_t i = 0; batch->queries && i < size; i++) {
        batch->queries[i] = request;
    }
    return batch->values && batch->queries;
}

/* Returns `count` queries from `first` on, or NULL. */
static query_request *part_of(const tc_call *call, query_batch *batch, size_t first, size_t count,
                              tc_status *status) {
    const tc_settings *settings = &call->collection.settings;
    if (call->body) {
        return batch->queries + first;
    }
    for (size_t i = 0; i < count; i++) {
        if (!tc_query_array_row(&batch->array, settings, first + i,
                                batch->values + i * settings->dim,
                                &batch->queries[i].query.input.vector, status)) {
            return NULL;
        }
    }
    return batch->queries;
}

static bool search_in_parts(tc_call *call, query_batch *batch, tc_result_table *table,
                            tc_status *status) {
    tc_peak_quota peak = {.outer = call->request.quota};
    for (size_t first = 0, count = part_size(batch); first < batch->count; first += count) {
        count = count < batch->count - first ? count : batch->count - first;
        query_request *queries = part_of(call, batch, first, count, status);
        if (!queries || !search(call, queries, count, table, tc_peak_quota_next(&peak), status)) {
            return false;
        }
    }
    return true;
}

bool tc_handle_query_batch(tc_call *call, tc_status *status) {
    enum { JSON, NPZ };
    static const char *const formats[] = {"json", "npz", NULL};
    int format = JSON;
    query_batch batch = {0};
    if (!tc_params_choice(&call->params, "format", formats, &format, status) ||
        !(call->body ? read_json_batch : read_npy_batch)(call, &batch, status)) {
        return false;
    }
    if (format == NPZ) {
        tc_result_table table;
        bool ok = tc_result_table_init(&table, batch.count, batch.max_limit, call->request.quota,
                                       status) &&
                  search_in_parts(call, &batch, &table, status) &&
                  tc_result_table_respond(&table, call, status);
        tc_result_table_free(&table);
        return ok;
    }
    tc_buffer *out = &call->response.body;
    tc_put_object(out, NULL);
    tc_put_array(out, "responses");
    bool ok = search_in_parts(call, &batch, NULL, status);
    tc_put_array_end(out);
    tc_put_object_end(out);
    return ok;
}
