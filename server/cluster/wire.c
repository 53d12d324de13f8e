#include "server/cluster/wire.h"

#include <stdio.h>

enum {
    /* A level of JSON makes at most two of the tree. */
    MAX_FILTER_DEPTH = 2 * TC_MAX_NESTING,
    /* The fewest bytes that each of these can take. */
    STRING_BYTES = 4,
    FILTER_BYTES = 5,
    SPAN_BYTES = 34,
    POINT_BYTES = 23,
    QUERY_BYTES = 49,
    COLLECTION_BYTES = 94,
};

static void put_settings(tc_buffer *out, const tc_settings *settings) {
    tc_put_u8(out, settings->type);
    tc_put_u32(out, settings->dim);
    tc_put_u32(out, settings->k);
    tc_put_double(out, settings->accuracy.epsilon);
    tc_put_double(out, settings->accuracy.delta);
    tc_put_u64(out, settings->accuracy.points);
    tc_put_u8(out, settings->accuracy.scope);
    tc_put_u8(out, settings->accuracy.bound);
    tc_put_u8(out, settings->estimator);
    tc_put_u8(out, settings->normalize);
    tc_put_u8(out, settings->keep_vectors);
    tc_put_u64(out, settings->seed);
}

static void get_settings(tc_reader *in, tc_settings *settings) {
    settings->type = tc_get_u8(in, TC_TYPE_TEXT);
    settings->dim = tc_get_u32(in);
    settings->k = tc_get_u32(in);
    settings->accuracy.epsilon = tc_get_double(in);
    settings->accuracy.delta = tc_get_double(in);
    settings->accuracy.points = tc_get_u64(in);
    settings->accuracy.scope = tc_get_u8(in, TC_SCOPE_ALL_PAIRS);
    settings->accuracy.bound = tc_get_u8(in, TC_BOUND_LEMMA);
    settings->estimator = tc_get_u8(in, TC_ESTIMATOR_MLE);
    settings->normalize = tc_get_bool(in);
    settings->keep_vectors = tc_get_bool(in);
    settings->seed = tc_get_u64(in);
    tc_reader_expect(in, settings->dim <= TC_MAX_DIM && settings->k <= TC_MAX_K, "dim or k");
}

static void put_vector(tc_buffer *out, const tc_vector *vector) {
    tc_put_u32(out, vector->count);
    tc_put_floats(out, vector->values, vector->count);
    tc_put_u8(out, vector->keys != NULL);
    tc_put_u64s(out, vector->keys, vector->keys ? vector->count : 0);
    tc_put_u8(out, vector->names != NULL);
    tc_put_strings(out, vector->names, vector->names ? vector->count : 0);
}

static void get_vector(tc_reader *in, tc_vector *vector) {
    size_t count = tc_get_u32(in);
    vector->values = tc_get_floats(in, count);
    vector->keys = tc_get_bool(in) ? tc_get_u64s(in, count) : NULL;
    for (size_t i = 1; vector->keys && i < count; i++) {
        tc_reader_expect(in, vector->keys[i - 1] < vector->keys[i], "order of features");
    }
    const char **names = NULL;
    if (tc_get_bool(in)) {
        names = tc_reader_array(in, &count, sizeof *names, STRING_BYTES);
    }
    for (size_t i = 0; names && i < count; i++) {
        names[i] = tc_get_string(in, SIZE_MAX);
    }
    vector->names = names;
    vector->count = (uint32_t)count;
}

static void expect_shape(tc_reader *in, const tc_vector *vector, const tc_settings *settings) {
    bool fits = settings->type == TC_TYPE_DENSE ? !vector->keys && vector->count == settings->dim
                                                : vector->keys || vector->count == 0;
    tc_reader_expect(in, fits, "shape of vector");
}

static void put_sketch(tc_buffer *out, const tc_sketch *sketch) {
    tc_put_u32(out, sketch->k);
    if (sketch->k > 0) {
        tc_put_floats(out, sketch->values, sketch->k);
        tc_put_double(out, sketch->norm);
        tc_put_u8(out, sketch->has_negative);
    }
}

static void get_sketch(tc_reader *in, tc_sketch *sketch) {
    *sketch = (tc_sketch){.k = tc_get_u32(in)};
    if (sketch->k > 0) {
        sketch->values = tc_get_floats(in, sketch->k);
        sketch->norm = tc_get_double(in);
        sketch->has_negative = tc_get_bool(in);
    }
}

static void put_point(tc_buffer *out, const tc_point *point) {
    bool has_vector = point->form != TC_FORM_NONE;
    tc_put_string(out, point->id);
    tc_put_string(out, point->payload);
    tc_put_u8(out, point->form);
    put_vector(out, has_vector ? &point->vector : &(tc_vector){0});
    tc_put_string(out, point->form == TC_FORM_TEXT ? point->text : NULL);
    put_sketch(out, &point->sketch);
}

static void get_point(tc_reader *in, tc_point *point) {
    point->id = tc_get_string(in, TC_MAX_ID_BYTES);
    point->payload = tc_get_string(in, SIZE_MAX);
    point->form = tc_get_u8(in, TC_FORM_TEXT);
    get_vector(in, &point->vector);
    point->text = tc_get_string(in, SIZE_MAX);
    get_sketch(in, &point->sketch);
}

static void put_points(tc_buffer *out, const tc_point *points, size_t count) {
    tc_put_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        put_point(out, &points[i]);
    }
}

static tc_point *get_points(tc_reader *in, size_t *count) {
    *count = tc_get_u32(in);
    tc_point *points = tc_reader_array(in, count, sizeof *points, POINT_BYTES);
    for (size_t i = 0; i < *count; i++) {
        get_point(in, &points[i]);
    }
    return points;
}

static const char *const *get_ids(tc_reader *in, size_t *count) {
    const char **ids = tc_reader_array(in, count, sizeof *ids, STRING_BYTES);
    for (size_t i = 0; i < *count; i++) {
        ids[i] = tc_get_required(in, TC_MAX_ID_BYTES);
    }
    return ids;
}

static void put_scalar(tc_buffer *out, const tc_scalar *scalar) {
    tc_put_u8(out, scalar->kind);
    tc_put_u64(out, scalar->high);
    tc_put_u64(out, scalar->low);
}

static void get_scalar(tc_reader *in, tc_scalar *scalar) {
    scalar->kind = tc_get_u8(in, TC_SCALAR_BOOL);
    scalar->high = tc_get_u64(in);
    scalar->low = tc_get_u64(in);
}

static void put_condition(tc_buffer *out, const tc_filter *filter) {
    tc_put_u8(out, filter->kind);
    tc_put_u32(out, (uint32_t)filter->count);
    if (filter->kind == TC_FILTER_IDS) {
        tc_put_strings(out, filter->ids, filter->count);
    } else if (filter->kind == TC_FILTER_VALUES) {
        tc_put_string(out, filter->key);
        for (size_t i = 0; i < filter->count; i++) {
            put_scalar(out, &filter->spans[i].from);
            put_scalar(out, &filter->spans[i].to);
        }
    } else {
        for (size_t i = 0; i < filter->count; i++) {
            put_condition(out, &filter->children[i]);
        }
    }
}

static void get_condition(tc_reader *in, tc_filter *filter, unsigned depth) {
    tc_reader_expect(in, depth <= MAX_FILTER_DEPTH, "depth of filter");
    filter->kind = tc_get_u8(in, TC_FILTER_IDS);
    filter->count = tc_get_u32(in);
    if (filter->kind == TC_FILTER_IDS) {
        filter->ids = get_ids(in, &filter->count);
    } else if (filter->kind == TC_FILTER_VALUES) {
        filter->key = tc_get_required(in, SIZE_MAX);
        tc_span *spans = tc_reader_array(in, &filter->count, sizeof *spans, SPAN_BYTES);
        for (size_t i = 0; i < filter->count; i++) {
            get_scalar(in, &spans[i].from);
            get_scalar(in, &spans[i].to);
        }
        filter->spans = spans;
    } else {
        tc_filter *children = tc_reader_array(in, &filter->count, sizeof *children, FILTER_BYTES);
        for (size_t i = 0; i < filter->count; i++) {
            get_condition(in, &children[i], depth + 1);
        }
        filter->children = children;
    }
}

static void put_filter(tc_buffer *out, const tc_filter *filter) {
    tc_put_u8(out, filter != NULL);
    if (filter) {
        put_condition(out, filter);
    }
}

static const tc_filter *get_filter(tc_reader *in) {
    size_t count = tc_get_bool(in);
    tc_filter *filter = count ? tc_reader_array(in, &count, sizeof *filter, FILTER_BYTES) : NULL;
    if (filter) {
        get_condition(in, filter, 0);
    }
    return filter;
}

void tc_put_batch(tc_buffer *out, const tc_batch *batch) {
    tc_put_u8(out, batch->kind);
    tc_put_string(out, batch->collection);
    put_settings(out, &batch->settings);
    put_points(out, batch->points, batch->count);
    put_filter(out, batch->filter);
    tc_put_u8(out, batch->keep_existing);
    tc_put_string(out, batch->idempotency_key);
    tc_put_u64(out, batch->fingerprint);
    tc_put_u64(out, (uint64_t)batch->time);
}

void tc_get_batch(tc_reader *in, tc_batch *batch) {
    *batch = (tc_batch){.kind = tc_get_u8(in, TC_BATCH_NOTHING)};
    batch->collection = tc_get_required(in, TC_MAX_NAME_BYTES);
    get_settings(in, &batch->settings);
    batch->points = get_points(in, &batch->count);
    batch->filter = get_filter(in);
    batch->keep_existing = tc_get_bool(in);
    batch->idempotency_key = tc_get_string(in, TC_MAX_IDEMPOTENCY_KEY_BYTES);
    batch->fingerprint = tc_get_u64(in);
    batch->time = (int64_t)tc_get_u64(in);

    tc_reader_expect(in, batch->filter || batch->kind != TC_BATCH_DELETE, "filter");
    for (size_t i = 0; i < batch->count; i++) {
        tc_reader_expect(in, batch->points[i].id != NULL, "id");
        if (batch->points[i].form != TC_FORM_NONE) {
            expect_shape(in, &batch->points[i].vector, &batch->settings);
        }
    }
}

void tc_put_outcome(tc_buffer *out, const tc_outcome *outcome) {
    tc_put_u64(out, outcome->count);
    tc_put_u8(out, outcome->existed);
    put_settings(out, &outcome->settings);
}

void tc_get_outcome(tc_reader *in, tc_outcome *outcome) {
    *outcome = (tc_outcome){.count = tc_get_u64(in)};
    outcome->existed = tc_get_bool(in);
    get_settings(in, &outcome->settings);
}

void tc_put_verdict(tc_buffer *out, const tc_status *failure) {
    tc_put_u8(out, failure ? failure->code : TC_OK);
    if (failure) {
        tc_put_string(out, failure->message);
    }
}

bool tc_get_verdict(tc_reader *in, tc_status *failure) {
    unsigned code = tc_get_u8(in, UINT8_MAX);
    if (code == TC_OK) {
        return true;
    }
    const char *message = tc_get_required(in, sizeof failure->message);
    /* A later release may have more codes. */
    return in->failed || tc_fail(failure, code > TC_INTERNAL ? TC_INTERNAL : code, "%s", message);
}

void tc_put_collection(tc_buffer *out, const tc_collection *collection) {
    tc_put_string(out, collection->name);
    put_settings(out, &collection->settings);
    tc_put_u64(out, collection->count);
    tc_put_u64(out, collection->sketch_bytes);
    tc_put_u64(out, collection->vector_bytes);
    tc_put_u64(out, collection->payload_bytes);
    tc_put_u32(out, collection->resize_k);
    tc_put_double(out, collection->resize_progress);
}

void tc_get_collection(tc_reader *in, tc_collection *collection) {
    snprintf(collection->name, sizeof collection->name, "%s",
             tc_get_required(in, TC_MAX_NAME_BYTES));
    get_settings(in, &collection->settings);
    collection->count = tc_get_u64(in);
    collection->sketch_bytes = tc_get_u64(in);
    collection->vector_bytes = tc_get_u64(in);
    collection->payload_bytes = tc_get_u64(in);
    collection->resize_k = tc_get_u32(in);
    collection->resize_progress = tc_get_double(in);
}

void tc_put_collections(tc_buffer *out, const tc_collection *collections, size_t count) {
    tc_put_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        tc_put_collection(out, &collections[i]);
    }
}

tc_collection *tc_get_collections(tc_reader *in, size_t *count) {
    *count = tc_get_u32(in);
    tc_collection *collections = tc_reader_array(in, count, sizeof *collections, COLLECTION_BYTES);
    for (size_t i = 0; i < *count; i++) {
        tc_get_collection(in, &collections[i]);
    }
    return collections;
}

void tc_put_selection(tc_buffer *out, const tc_selection *selection) {
    tc_put_u64(out, selection->count);
    tc_put_u8(out, selection->ids != NULL);
    tc_put_strings(out, selection->ids, selection->ids ? selection->count : 0);
    put_filter(out, selection->filter);
    tc_put_string(out, selection->after);
    tc_put_u8(out, selection->with);
    tc_put_u64(out, selection->max_bytes);
}

void tc_get_selection(tc_reader *in, tc_selection *selection) {
    *selection = (tc_selection){.count = tc_get_u64(in)};
    selection->ids = tc_get_bool(in) ? get_ids(in, &selection->count) : NULL;
    selection->filter = get_filter(in);
    selection->after = tc_get_string(in, TC_MAX_ID_BYTES);
    selection->with = tc_get_u8(in, UINT8_MAX);
    selection->max_bytes = tc_get_u64(in);
}

void tc_put_page(tc_buffer *out, const tc_page *page) {
    put_points(out, page->points, page->count);
    tc_put_u8(out, page->more);
}

void tc_get_page(tc_reader *in, tc_page *page) {
    page->points = get_points(in, &page->count);
    page->more = tc_get_bool(in);
}

static void put_query(tc_buffer *out, const tc_query *query) {
    put_sketch(out, &query->origin.sketch);
    put_vector(out, query->origin.sketch.k > 0 ? &(tc_vector){0} : &query->origin.vector);
    tc_put_u8(out, query->origin.scaled);
    tc_put_u8(out, query->mode);
    tc_put_u8(out, query->path);
    tc_put_u8(out, query->estimator);
    tc_put_u32(out, query->limit);
    tc_put_double(out, query->recall);
    tc_put_double(out, query->confidence);
    tc_put_double(out, query->max_distance);
    put_filter(out, query->filter);
    tc_put_u32(out, (uint32_t)query->excluded_count);
    tc_put_strings(out, query->excluded_ids, query->excluded_count);
    tc_put_u8(out, query->with);
    tc_put_u8(out, query->partial);
}

static void get_query(tc_reader *in, const tc_settings *settings, tc_query *query) {
    get_sketch(in, &query->origin.sketch);
    get_vector(in, &query->origin.vector);
    query->origin.scaled = tc_get_bool(in);
    query->mode = tc_get_u8(in, TC_MODE_EXACT);
    query->path = tc_get_u8(in, TC_PATH_VECTORS);
    query->estimator = tc_get_u8(in, TC_ESTIMATOR_MLE);
    query->limit = tc_get_u32(in);
    query->recall = tc_get_double(in);
    query->confidence = tc_get_double(in);
    query->max_distance = tc_get_double(in);
    query->filter = get_filter(in);
    query->excluded_count = tc_get_u32(in);
    query->excluded_ids = get_ids(in, &query->excluded_count);
    query->with = tc_get_u8(in, UINT8_MAX);
    query->partial = tc_get_bool(in);

    tc_reader_expect(in, query->limit >= 1 && query->limit <= TC_MAX_LIMIT, "limit");
    if (query->origin.sketch.k == 0) {
        expect_shape(in, &query->origin.vector, settings);
    }
}

void tc_put_queries(tc_buffer *out, const tc_query *queries, size_t count) {
    tc_put_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        put_query(out, &queries[i]);
    }
}

tc_query *tc_get_queries(tc_reader *in, const tc_settings *settings, size_t *count) {
    *count = tc_get_u32(in);
    tc_query *queries = tc_reader_array(in, count, sizeof *queries, QUERY_BYTES);
    for (size_t i = 0; i < *count; i++) {
        get_query(in, settings, &queries[i]);
    }
    return queries;
}

void tc_put_answer(tc_buffer *out, const tc_answer *answer) {
    tc_put_u32(out, answer->count);
    for (size_t i = 0; i < answer->count; i++) {
        const tc_hit *hit = &answer->hits[i];
        put_point(out, &hit->point);
        tc_put_double(out, hit->distance);
        tc_put_float(out, hit->estimate);
        tc_put_floats(out, hit->interval, 2);
    }
    tc_put_u8(out, answer->stats.path);
    tc_put_u64(out, answer->stats.scanned);
    tc_put_u64(out, answer->stats.estimated);
    tc_put_u64(out, answer->stats.rescored);
}

void tc_get_answer(tc_reader *in, tc_answer *answer) {
    size_t count = tc_get_u32(in);
    tc_hit *hits = tc_reader_array(in, &count, sizeof *hits, POINT_BYTES);
    for (size_t i = 0; i < count; i++) {
        get_point(in, &hits[i].point);
        tc_reader_expect(in, hits[i].point.id != NULL, "id");
        hits[i].distance = tc_get_double(in);
        hits[i].estimate = tc_get_float(in);
        hits[i].interval[0] = tc_get_float(in);
        hits[i].interval[1] = tc_get_float(in);
    }
    *answer = (tc_answer){.hits = hits, .count = (uint32_t)count};
    answer->stats.path = tc_get_u8(in, TC_PATH_VECTORS);
    answer->stats.scanned = tc_get_u64(in);
    answer->stats.estimated = tc_get_u64(in);
    answer->stats.rescored = tc_get_u64(in);
}
