#include "server/cluster/protocol/wire.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/model/packed.h"

#define AS_BYTES 0x80000000U /* in the count of a vector's values */
#define EXTENDED 0x80U       /* in the first byte of settings, a batch or an outcome */

enum {
    /* One level of JSON makes at most two levels of a filter's tree. */
    MAX_FILTER_DEPTH = 2 * TC_MAX_NESTING,
    /* The fewest bytes that each of these can take. */
    STRING_BYTES = 4,
    FILTER_BYTES = 5,
    SPAN_BYTES = 34,
    POINT_BYTES = 23,
    QUERY_BYTES = 49,
    COLLECTION_BYTES = 94,
    ALIAS_BYTES = 2 * STRING_BYTES,
};

void tc_decode_protocol(tc_wire_reader *in) {
    unsigned protocol = tc_decode_u8(in, UINT8_MAX);
    if (!in->failed && protocol != TC_PROTOCOL) {
        in->failed = true;
        tc_status_set(in->status, TC_CORRUPT,
                      "a message has protocol %u, and this release speaks protocol %d: run one "
                      "release on all nodes",
                      protocol, TC_PROTOCOL);
    }
}

/* A byte that is at most `max`, apart from the EXTENDED bit. */
static unsigned decode_tag(tc_wire_reader *in, unsigned max, bool *extended) {
    unsigned tag = tc_decode_u8(in, UINT8_MAX);
    *extended = tag & EXTENDED;
    tag &= ~EXTENDED;
    return tc_wire_expect(in, tag <= max, "tag") ? tag : 0;
}

static void encode_accuracy(tc_buffer *out, const tc_accuracy *accuracy) {
    tc_encode_double(out, accuracy->epsilon);
    tc_encode_double(out, accuracy->delta);
    tc_encode_u64(out, accuracy->points);
    tc_encode_u8(out, accuracy->scope);
    tc_encode_u8(out, accuracy->bound);
}

static void decode_accuracy(tc_wire_reader *in, tc_accuracy *accuracy) {
    accuracy->epsilon = tc_decode_double(in);
    accuracy->delta = tc_decode_double(in);
    accuracy->points = tc_decode_u64(in);
    accuracy->scope = tc_decode_u8(in, TC_SCOPE_ALL_PAIRS);
    accuracy->bound = tc_decode_u8(in, TC_BOUND_LEMMA);
}

static void encode_settings(tc_buffer *out, const tc_settings *settings) {
    bool extended = tc_settings_format(settings) > TC_FORMAT_1;
    tc_encode_u8(out, settings->type | (extended ? EXTENDED : 0));
    tc_encode_u32(out, settings->dim);
    tc_encode_u32(out, settings->k);
    encode_accuracy(out, &settings->accuracy);
    tc_encode_u8(out, settings->estimator);
    tc_encode_u8(out, settings->normalize);
    tc_encode_u8(out, settings->keep_vectors);
    tc_encode_u64(out, settings->seed);
    if (extended) {
        tc_encode_u8(out, settings->tokenizer);
        tc_encode_u8(out, settings->metric);
        tc_encode_u8(out, settings->projection);
    }
}

static void decode_settings(tc_wire_reader *in, tc_settings *settings) {
    bool extended;
    settings->type = decode_tag(in, TC_TYPE_TEXT, &extended);
    settings->dim = tc_decode_u32(in);
    settings->k = tc_decode_u32(in);
    decode_accuracy(in, &settings->accuracy);
    settings->estimator = tc_decode_u8(in, TC_ESTIMATOR_MEAN);
    settings->normalize = tc_decode_bool(in);
    settings->keep_vectors = tc_decode_bool(in);
    settings->seed = tc_decode_u64(in);
    settings->tokenizer = extended ? tc_decode_u8(in, TC_TOKENIZER_2) : TC_TOKENIZER_1;
    settings->metric = extended ? tc_decode_u8(in, TC_METRIC_COSINE) : TC_METRIC_L1;
    settings->projection = extended ? tc_decode_u8(in, TC_PROJECTION_SPARSE) : TC_PROJECTION_CAUCHY;
    tc_wire_expect(in, settings->dim <= TC_MAX_DIM && settings->k <= TC_MAX_K, "dim or k");
    tc_wire_expect(in,
                   tc_estimation_is_valid(tc_settings_estimation(settings, settings->estimator)) &&
                       (settings->normalize || settings->metric != TC_METRIC_COSINE),
                   "metric for these settings");
}

static bool are_bytes(const float *values, size_t count) {
    bool negative = false; /* -0, which would come back as 0 */
    for (size_t i = 0; i < count; i++) {
        negative |= signbit(values[i]) != 0;
    }
    return count > 0 && !negative && (tc_elements_holding(values, count) & 1U << TC_U8);
}

/* Pixels and counts take a byte each, which is a quarter of the work and the disk for NATS. */
static void encode_values(tc_buffer *out, const float *values, uint32_t count) {
    bool as_bytes = are_bytes(values, count);
    tc_encode_u32(out, as_bytes ? count | AS_BYTES : count);
    (as_bytes ? tc_encode_byte_values : tc_encode_floats)(out, values, count);
}

static const float *decode_values(tc_wire_reader *in, size_t *count) {
    uint32_t word = tc_decode_u32(in);
    *count = word & ~AS_BYTES;
    return (word & AS_BYTES ? tc_decode_byte_values : tc_decode_floats)(in, *count);
}

static void encode_vector(tc_buffer *out, const tc_vector *vector) {
    encode_values(out, vector->values, vector->count);
    tc_encode_u8(out, vector->keys != NULL);
    tc_encode_u64s(out, vector->keys, vector->keys ? vector->count : 0);
    tc_encode_u8(out, vector->names != NULL);
    tc_encode_strings(out, vector->names, vector->names ? vector->count : 0);
}

static void decode_vector(tc_wire_reader *in, tc_vector *vector) {
    size_t count;
    vector->values = decode_values(in, &count);
    vector->keys = tc_decode_bool(in) ? tc_decode_u64s(in, count) : NULL;
    for (size_t i = 1; vector->keys && i < count; i++) {
        tc_wire_expect(in, vector->keys[i - 1] < vector->keys[i], "order of features");
    }
    const char **names = NULL;
    if (tc_decode_bool(in)) {
        names = tc_wire_array(in, &count, sizeof *names, STRING_BYTES);
    }
    for (size_t i = 0; names && i < count; i++) {
        names[i] = tc_decode_string(in, SIZE_MAX);
    }
    vector->names = names;
    vector->count = (uint32_t)count;
}

static void expect_shape(tc_wire_reader *in, const tc_vector *vector, const tc_settings *settings) {
    bool fits = settings->type == TC_TYPE_DENSE ? !vector->keys && vector->count == settings->dim
                                                : vector->keys || vector->count == 0;
    tc_wire_expect(in, fits, "shape of vector");
}

static void encode_sketch(tc_buffer *out, const tc_sketch *sketch) {
    tc_encode_u32(out, sketch->k);
    if (sketch->k > 0) {
        tc_encode_floats(out, sketch->values, sketch->k);
        tc_encode_double(out, sketch->norm);
        tc_encode_u8(out, sketch->has_negative);
    }
}

static void decode_sketch(tc_wire_reader *in, tc_sketch *sketch) {
    *sketch = (tc_sketch){.k = tc_decode_u32(in)};
    if (sketch->k > 0) {
        sketch->values = tc_decode_floats(in, sketch->k);
        sketch->norm = tc_decode_double(in);
        sketch->has_negative = tc_decode_bool(in);
    }
}

static void encode_point(tc_buffer *out, const tc_point *point) {
    bool has_vector = point->form != TC_FORM_NONE;
    tc_encode_string(out, point->id);
    tc_encode_string(out, point->payload);
    tc_encode_u8(out, point->form);
    encode_vector(out, has_vector ? &point->vector : &(tc_vector){0});
    tc_encode_string(out, point->form == TC_FORM_TEXT ? point->text : NULL);
    encode_sketch(out, &point->sketch);
}

static void decode_point(tc_wire_reader *in, tc_point *point) {
    point->id = tc_decode_string(in, TC_MAX_ID_BYTES);
    point->payload = tc_decode_string(in, SIZE_MAX);
    point->form = tc_decode_u8(in, TC_FORM_TEXT);
    decode_vector(in, &point->vector);
    point->text = tc_decode_string(in, SIZE_MAX);
    decode_sketch(in, &point->sketch);
}

static void encode_points(tc_buffer *out, const tc_point *points, size_t count) {
    tc_encode_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        encode_point(out, &points[i]);
    }
}

static tc_point *decode_points(tc_wire_reader *in, size_t *count) {
    *count = tc_decode_u32(in);
    tc_point *points = tc_wire_array(in, count, sizeof *points, POINT_BYTES);
    for (size_t i = 0; i < *count; i++) {
        decode_point(in, &points[i]);
    }
    return points;
}

static const char *const *decode_ids(tc_wire_reader *in, size_t *count) {
    const char **ids = tc_wire_array(in, count, sizeof *ids, STRING_BYTES);
    for (size_t i = 0; i < *count; i++) {
        ids[i] = tc_decode_required_string(in, TC_MAX_ID_BYTES);
    }
    return ids;
}

static void encode_scalar(tc_buffer *out, const tc_scalar *scalar) {
    tc_encode_u8(out, scalar->kind);
    tc_encode_u64(out, scalar->high);
    tc_encode_u64(out, scalar->low);
}

static void decode_scalar(tc_wire_reader *in, tc_scalar *scalar) {
    scalar->kind = tc_decode_u8(in, TC_SCALAR_INSTANT);
    scalar->high = tc_decode_u64(in);
    scalar->low = tc_decode_u64(in);
}

static bool has_key(const tc_filter *filter) {
    return filter->kind == TC_FILTER_VALUES || filter->kind == TC_FILTER_NESTED;
}

static void encode_condition(tc_buffer *out, const tc_filter *filter) {
    tc_encode_u8(out, filter->kind);
    tc_encode_u32(out, (uint32_t)filter->count);
    if (has_key(filter)) {
        tc_encode_string(out, filter->key);
    }
    if (filter->kind == TC_FILTER_IDS) {
        tc_encode_strings(out, filter->ids, filter->count);
    } else if (filter->kind == TC_FILTER_VALUES) {
        for (size_t i = 0; i < filter->count; i++) {
            encode_scalar(out, &filter->spans[i].from);
            encode_scalar(out, &filter->spans[i].to);
        }
    } else {
        for (size_t i = 0; i < filter->count; i++) {
            encode_condition(out, &filter->children[i]);
        }
    }
}

static void decode_condition(tc_wire_reader *in, tc_filter *filter, unsigned depth) {
    tc_wire_expect(in, depth <= MAX_FILTER_DEPTH, "depth of filter");
    filter->kind = tc_decode_u8(in, TC_FILTER_NESTED);
    filter->count = tc_decode_u32(in);
    filter->key = has_key(filter) ? tc_decode_required_string(in, SIZE_MAX) : NULL;
    if (filter->kind == TC_FILTER_IDS) {
        filter->ids = decode_ids(in, &filter->count);
    } else if (filter->kind == TC_FILTER_VALUES) {
        tc_span *spans = tc_wire_array(in, &filter->count, sizeof *spans, SPAN_BYTES);
        for (size_t i = 0; i < filter->count; i++) {
            decode_scalar(in, &spans[i].from);
            decode_scalar(in, &spans[i].to);
        }
        filter->spans = spans;
    } else {
        tc_filter *children = tc_wire_array(in, &filter->count, sizeof *children, FILTER_BYTES);
        for (size_t i = 0; i < filter->count; i++) {
            decode_condition(in, &children[i], depth + 1);
        }
        filter->children = children;
    }
}

void tc_encode_filter(tc_buffer *out, const tc_filter *filter) {
    tc_encode_u8(out, filter != NULL);
    if (filter) {
        encode_condition(out, filter);
    }
}

const tc_filter *tc_decode_filter(tc_wire_reader *in) {
    size_t count = tc_decode_bool(in);
    tc_filter *filter = count ? tc_wire_array(in, &count, sizeof *filter, FILTER_BYTES) : NULL;
    if (filter) {
        decode_condition(in, filter, 0);
    }
    return filter;
}

void tc_encode_batch(tc_buffer *out, const tc_batch *batch) {
    bool extended = batch->kind == TC_BATCH_UPDATE && !batch->format_1_rules;
    tc_encode_u8(out, batch->kind | (extended ? EXTENDED : 0));
    tc_encode_string(out, batch->collection);
    encode_settings(out, &batch->settings);
    encode_points(out, batch->points, batch->count);
    tc_encode_filter(out, batch->filter);
    tc_encode_u8(out, batch->keep_existing);
    tc_encode_string(out, batch->idempotency_key);
    tc_encode_u64(out, batch->fingerprint);
    tc_encode_u64(out, (uint64_t)batch->time);
    if (batch->kind == TC_BATCH_COLUMNS) {
        tc_encode_string(out, batch->columns);
    } else if (batch->kind == TC_BATCH_SET_ALIAS) {
        tc_encode_string(out, batch->target);
    }
}

void tc_decode_batch(tc_wire_reader *in, tc_batch *batch) {
    bool extended;
    *batch = (tc_batch){.kind = decode_tag(in, TC_BATCH_DELETE_ALIAS, &extended)};
    batch->format_1_rules = !extended;
    batch->collection = tc_decode_required_string(in, TC_MAX_NAME_BYTES);
    decode_settings(in, &batch->settings);
    batch->points = decode_points(in, &batch->count);
    batch->filter = tc_decode_filter(in);
    batch->keep_existing = tc_decode_bool(in);
    batch->idempotency_key = tc_decode_string(in, TC_MAX_IDEMPOTENCY_KEY_BYTES);
    batch->fingerprint = tc_decode_u64(in);
    batch->time = (int64_t)tc_decode_u64(in);
    if (batch->kind == TC_BATCH_COLUMNS) {
        batch->columns = tc_decode_required_string(in, TC_MAX_COLUMNS_BYTES);
    } else if (batch->kind == TC_BATCH_SET_ALIAS) {
        batch->target = tc_decode_required_string(in, TC_MAX_NAME_BYTES);
    }

    tc_wire_expect(in, batch->filter || batch->kind != TC_BATCH_DELETE, "filter");
    for (size_t i = 0; i < batch->count; i++) {
        tc_wire_expect(in, batch->points[i].id != NULL, "id");
        if (batch->points[i].form != TC_FORM_NONE) {
            expect_shape(in, &batch->points[i].vector, &batch->settings);
        }
    }
}

void tc_encode_outcome(tc_buffer *out, const tc_outcome *outcome) {
    tc_encode_u64(out, outcome->count);
    tc_encode_u8(out, outcome->existed | (outcome->missing_words ? EXTENDED : 0));
    encode_settings(out, &outcome->settings);
    if (outcome->missing_words) {
        tc_encode_u32(out, (uint32_t)outcome->missing_words);
        tc_encode_u64s(out, outcome->missing, outcome->missing_words);
    }
}

void tc_decode_outcome(tc_wire_reader *in, tc_outcome *outcome) {
    *outcome = (tc_outcome){.count = tc_decode_u64(in)};
    bool extended;
    outcome->existed = decode_tag(in, 1, &extended);
    decode_settings(in, &outcome->settings);
    if (extended) {
        outcome->missing_words = tc_decode_u32(in);
        outcome->missing = tc_decode_u64s(in, outcome->missing_words);
    }
}

void tc_encode_status(tc_buffer *out, const tc_status *failure) {
    tc_encode_u8(out, failure ? failure->code : TC_OK);
    if (failure) {
        tc_encode_string(out, failure->message);
    }
}

bool tc_decode_status(tc_wire_reader *in, tc_status *failure) {
    unsigned code = tc_decode_u8(in, UINT8_MAX);
    if (code == TC_OK) {
        return true;
    }
    const char *message = tc_decode_required_string(in, sizeof failure->message - 1);
    if (in->failed) {
        return true;
    }
    /* A later release may have more codes. */
    failure->code = code > TC_INTERNAL ? TC_INTERNAL : code;
    memcpy(failure->message, message, strlen(message) + 1);
    return false;
}

void tc_encode_collection(tc_buffer *out, const tc_collection *collection) {
    tc_encode_string(out, collection->name);
    encode_settings(out, &collection->settings);
    tc_encode_u64(out, collection->count);
    tc_encode_u64(out, collection->sketch_bytes);
    tc_encode_u64(out, collection->vector_bytes);
    tc_encode_u64(out, collection->payload_bytes);
    tc_encode_u32(out, collection->resize_k);
    tc_encode_double(out, collection->resize_progress);
    encode_accuracy(out, &collection->resize_accuracy);
}

static void decode_name(tc_wire_reader *in, char name[TC_MAX_NAME_BYTES + 1]) {
    snprintf(name, TC_MAX_NAME_BYTES + 1, "%s", tc_decode_required_string(in, TC_MAX_NAME_BYTES));
}

void tc_decode_collection(tc_wire_reader *in, tc_collection *collection) {
    decode_name(in, collection->name);
    decode_settings(in, &collection->settings);
    collection->count = tc_decode_u64(in);
    collection->sketch_bytes = tc_decode_u64(in);
    collection->vector_bytes = tc_decode_u64(in);
    collection->payload_bytes = tc_decode_u64(in);
    collection->resize_k = tc_decode_u32(in);
    collection->resize_progress = tc_decode_double(in);
    decode_accuracy(in, &collection->resize_accuracy);
    collection->index = (tc_index_state){0};
    collection->columns = NULL;
}

void tc_encode_description_extras(tc_buffer *out, const tc_collection *collections, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tc_encode_u8(out, collections[i].index.building);
        tc_encode_u64(out, collections[i].index.bytes);
        tc_encode_u64(out, collections[i].index.audited_queries);
        tc_encode_double(out, collections[i].index.audited_recall);
        tc_encode_string(out, collections[i].columns);
    }
}

void tc_decode_description_extras(tc_wire_reader *in, tc_collection *collections, size_t count) {
    for (size_t i = 0; i < count; i++) {
        collections[i].index.known = true;
        collections[i].index.building = tc_decode_bool(in);
        collections[i].index.bytes = tc_decode_u64(in);
        collections[i].index.audited_queries = tc_decode_u64(in);
        collections[i].index.audited_recall = tc_decode_double(in);
        collections[i].columns = tc_decode_string(in, TC_MAX_COLUMNS_BYTES);
    }
}

void tc_encode_collections(tc_buffer *out, const tc_collection *collections, size_t count) {
    tc_encode_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        tc_encode_collection(out, &collections[i]);
    }
}

tc_collection *tc_decode_collections(tc_wire_reader *in, size_t *count) {
    *count = tc_decode_u32(in);
    tc_collection *collections = tc_wire_array(in, count, sizeof *collections, COLLECTION_BYTES);
    for (size_t i = 0; i < *count; i++) {
        tc_decode_collection(in, &collections[i]);
    }
    return collections;
}

void tc_encode_aliases(tc_buffer *out, const tc_alias *aliases, size_t count) {
    tc_encode_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        tc_encode_string(out, aliases[i].name);
        tc_encode_string(out, aliases[i].collection);
    }
}

tc_alias *tc_decode_aliases(tc_wire_reader *in, size_t *count) {
    *count = tc_decode_u32(in);
    tc_alias *aliases = tc_wire_array(in, count, sizeof *aliases, ALIAS_BYTES);
    for (size_t i = 0; i < *count; i++) {
        decode_name(in, aliases[i].name);
        decode_name(in, aliases[i].collection);
    }
    return aliases;
}

void tc_encode_selection(tc_buffer *out, const tc_selection *selection) {
    tc_encode_u64(out, selection->count);
    tc_encode_u8(out, selection->ids != NULL);
    tc_encode_strings(out, selection->ids, selection->ids ? selection->count : 0);
    tc_encode_filter(out, selection->filter);
    tc_encode_string(out, selection->after);
    tc_encode_u8(out, selection->with);
    tc_encode_u64(out, selection->max_bytes);
}

void tc_decode_selection(tc_wire_reader *in, tc_selection *selection) {
    *selection = (tc_selection){.count = tc_decode_u64(in)};
    selection->ids = tc_decode_bool(in) ? decode_ids(in, &selection->count) : NULL;
    selection->filter = tc_decode_filter(in);
    selection->after = tc_decode_string(in, TC_MAX_ID_BYTES);
    selection->with = tc_decode_u8(in, UINT8_MAX);
    selection->max_bytes = tc_decode_u64(in);
}

void tc_encode_page(tc_buffer *out, const tc_page *page) {
    encode_points(out, page->points, page->count);
    tc_encode_u8(out, page->more);
}

void tc_decode_page(tc_wire_reader *in, tc_page *page) {
    page->points = decode_points(in, &page->count);
    page->more = tc_decode_bool(in);
}

/* Among a query's TC_WITH_ bits. The first release ignores it, and sends estimates regardless. */
enum { WITHOUT_ESTIMATE = 0x80 };

static void encode_query(tc_buffer *out, const tc_query *query, bool extended) {
    /* That release has no estimates in exact mode, but `rescore` with a recall of 1 is the same. */
    bool exact = query->mode == TC_MODE_EXACT, as_rescore = exact && query->with_estimate;
    encode_sketch(out, &query->input.sketch);
    encode_vector(out, query->input.sketch.k > 0 ? &(tc_vector){0} : &query->input.vector);
    tc_encode_u8(out, query->input.scaled);
    tc_encode_u8(out, as_rescore || (query->mode == TC_MODE_FAST && !extended) ? TC_MODE_RESCORE
                                                                               : query->mode);
    tc_encode_u8(out, extended || query->path <= TC_PATH_VECTORS ? query->path : TC_PATH_AUTO);
    tc_encode_u8(out, query->estimator);
    tc_encode_u32(out, query->limit);
    tc_encode_double(out, as_rescore ? 1 : query->recall);
    tc_encode_double(out, query->confidence);
    tc_encode_double(out, query->max_distance);
    tc_encode_filter(out, query->filter);
    tc_encode_u32(out, (uint32_t)query->excluded_count);
    tc_encode_strings(out, query->excluded_ids, query->excluded_count);
    tc_encode_u8(out, query->with | (exact || query->with_estimate ? 0 : WITHOUT_ESTIMATE));
    tc_encode_u8(out, query->partial);
}

static void decode_query(tc_wire_reader *in, const tc_settings *settings, tc_query *query) {
    decode_sketch(in, &query->input.sketch);
    decode_vector(in, &query->input.vector);
    query->input.scaled = tc_decode_bool(in);
    query->mode = tc_decode_u8(in, TC_MODE_COUNT - 1);
    query->path = tc_decode_u8(in, TC_PATH_COUNT - 1);
    query->estimator = tc_decode_u8(in, TC_ESTIMATOR_MEAN);
    query->limit = tc_decode_u32(in);
    query->recall = tc_decode_double(in);
    query->confidence = tc_decode_double(in);
    query->max_distance = tc_decode_double(in);
    query->filter = tc_decode_filter(in);
    query->excluded_count = tc_decode_u32(in);
    query->excluded_ids = decode_ids(in, &query->excluded_count);
    unsigned with = tc_decode_u8(in, UINT8_MAX);
    query->with = with & ~WITHOUT_ESTIMATE;
    query->with_estimate = query->mode != TC_MODE_EXACT && !(with & WITHOUT_ESTIMATE);
    query->partial = tc_decode_bool(in);

    tc_wire_expect(in, query->limit >= 1 && query->limit <= TC_MAX_LIMIT, "limit");
    tc_wire_expect(in, tc_estimation_is_valid(tc_settings_estimation(settings, query->estimator)),
                   "estimator for this metric");
    if (query->input.sketch.k == 0) {
        expect_shape(in, &query->input.vector, settings);
    }
}

void tc_encode_queries(tc_buffer *out, const tc_query *queries, size_t count, bool extended) {
    tc_encode_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        encode_query(out, &queries[i], extended);
    }
}

tc_query *tc_decode_queries(tc_wire_reader *in, const tc_settings *settings, size_t *count) {
    *count = tc_decode_u32(in);
    tc_query *queries = tc_wire_array(in, count, sizeof *queries, QUERY_BYTES);
    for (size_t i = 0; i < *count; i++) {
        decode_query(in, settings, &queries[i]);
    }
    return queries;
}

void tc_encode_answer(tc_buffer *out, const tc_answer *answer, bool extended) {
    tc_encode_u32(out, answer->count);
    for (size_t i = 0; i < answer->count; i++) {
        const tc_hit *hit = &answer->hits[i];
        encode_point(out, &hit->point);
        tc_encode_double(out, hit->distance);
        tc_encode_float(out, hit->estimate);
        tc_encode_floats(out, hit->interval, 2);
    }
    tc_encode_u8(out, extended || answer->stats.path <= TC_PATH_VECTORS ? answer->stats.path
                                                                        : TC_PATH_CODES);
    tc_encode_u64(out, answer->stats.scanned);
    tc_encode_u64(out, answer->stats.estimated);
    tc_encode_u64(out, answer->stats.rescored);
}

void tc_decode_answer(tc_wire_reader *in, tc_answer *answer) {
    size_t count = tc_decode_u32(in);
    tc_hit *hits = tc_wire_array(in, &count, sizeof *hits, POINT_BYTES);
    for (size_t i = 0; i < count; i++) {
        decode_point(in, &hits[i].point);
        tc_wire_expect(in, hits[i].point.id != NULL, "id");
        hits[i].distance = tc_decode_double(in);
        hits[i].estimate = tc_decode_float(in);
        hits[i].interval[0] = tc_decode_float(in);
        hits[i].interval[1] = tc_decode_float(in);
    }
    *answer = (tc_answer){.hits = hits, .count = (uint32_t)count};
    answer->stats.path = tc_decode_u8(in, TC_PATH_COUNT - 1);
    answer->stats.scanned = tc_decode_u64(in);
    answer->stats.estimated = tc_decode_u64(in);
    answer->stats.rescored = tc_decode_u64(in);
}
