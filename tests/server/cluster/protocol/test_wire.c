#include <math.h>
#include <string.h>

#include "server/cluster/protocol/entry.h"
#include "server/cluster/protocol/receipt.h"
#include "support/suite.h"

static const tc_settings SPARSE = {.type = TC_TYPE_SPARSE,
                                   .k = 300,
                                   .accuracy = {0.25, 0.5, 1000, TC_SCOPE_QUERY, TC_BOUND_MARKOV},
                                   .estimator = TC_ESTIMATOR_MLE,
                                   .normalize = true,
                                   .seed = TC_MAX_SEED};

static const float VALUES[] = {1.5F, -2};
static const uint64_t KEYS[] = {4, UINT64_MAX};
static const char *const NAMES[] = {NULL, "\xc3\xa9"};
static const char *const IDS[] = {"a", "doc/1"};
static const tc_point POINTS[] = {
    {"a", "{}", TC_FORM_FEATURES, .vector = {2, VALUES, KEYS, NAMES}},
    {"b", NULL, TC_FORM_TEXT, {1, VALUES, KEYS, NULL}, .text = "hi"},
    {"c", .sketch = {2, VALUES, 3.5, true}},
};
static const tc_span SPAN = {{1, 2, TC_SCALAR_STRING}, {3, 4, TC_SCALAR_BOOL}};
static const tc_filter CONDITIONS[] = {{TC_FILTER_VALUES, 1, .key = "x.y", .spans = &SPAN},
                                       {TC_FILTER_IDS, 2, .ids = IDS}};
static const tc_filter FILTER = {TC_FILTER_NONE, 2, .children = CONDITIONS};

static tc_arena arena;
static tc_buffer out;
static tc_status status;

static void release(void) {
    tc_arena_free(&arena);
    tc_buffer_free(&out);
}

static tc_wire_reader written(void) {
    return tc_wire_over(out.bytes, out.size, &arena, &status);
}

static tc_batch sample_batch(void) {
    return (tc_batch){.kind = TC_BATCH_UPDATE,
                      .collection = "films",
                      .settings = SPARSE,
                      .points = POINTS,
                      .count = 3,
                      .filter = &FILTER,
                      .keep_existing = true,
                      .idempotency_key = "key",
                      .fingerprint = 77,
                      .time = -5};
}

static void assert_settings(const tc_settings *got) {
    ck_assert(tc_settings_same_space(got, &SPARSE));
    ck_assert_uint_eq(got->k, SPARSE.k);
    ck_assert_int_eq(got->estimator, SPARSE.estimator);
    ck_assert_double_eq(got->accuracy.epsilon, SPARSE.accuracy.epsilon);
    ck_assert_double_eq(got->accuracy.delta, SPARSE.accuracy.delta);
    ck_assert_uint_eq(got->accuracy.points, SPARSE.accuracy.points);
    ck_assert_int_eq(got->accuracy.scope, SPARSE.accuracy.scope);
    ck_assert_int_eq(got->accuracy.bound, SPARSE.accuracy.bound);
}

static void assert_point(const tc_point *got, const tc_point *sent) {
    ck_assert_pstr_eq(got->id, sent->id);
    ck_assert_pstr_eq(got->payload, sent->payload);
    ck_assert_pstr_eq(got->text, sent->text);
    ck_assert_int_eq(got->form, sent->form);
    ck_assert_uint_eq(got->vector.count, sent->vector.count);
    ck_assert(!got->vector.keys == !sent->vector.keys && !got->vector.names == !sent->vector.names);
    for (size_t i = 0; i < sent->vector.count; i++) {
        ck_assert_float_eq(got->vector.values[i], sent->vector.values[i]);
        ck_assert_uint_eq(got->vector.keys[i], sent->vector.keys[i]);
        if (sent->vector.names) {
            ck_assert_pstr_eq(got->vector.names[i], sent->vector.names[i]);
        }
    }
    ck_assert_uint_eq(got->sketch.k, sent->sketch.k);
    for (size_t i = 0; i < sent->sketch.k; i++) {
        ck_assert_float_eq(got->sketch.values[i], sent->sketch.values[i]);
    }
    ck_assert_double_eq(got->sketch.norm, sent->sketch.norm);
    ck_assert(got->sketch.has_negative == sent->sketch.has_negative);
}

static void assert_filter(const tc_filter *got) {
    ck_assert(got->kind == TC_FILTER_NONE && got->count == 2);
    const tc_filter *values = &got->children[0], *ids = &got->children[1];
    ck_assert(values->kind == TC_FILTER_VALUES && values->count == 1);
    ck_assert_str_eq(values->key, "x.y");
    tc_span span = values->spans[0];
    ck_assert(span.from.high == 1 && span.from.low == 2 && span.from.kind == TC_SCALAR_STRING);
    ck_assert(span.to.high == 3 && span.to.low == 4 && span.to.kind == TC_SCALAR_BOOL);
    ck_assert(ids->kind == TC_FILTER_IDS && ids->count == 2);
    ck_assert_str_eq(ids->ids[1], "doc/1");
}

static void assert_sample_batch(tc_wire_reader *in) {
    tc_batch got;
    tc_decode_batch(in, &got);
    ck_assert_ok(tc_wire_end(in), status);
    ck_assert(got.kind == TC_BATCH_UPDATE && got.count == 3 && got.keep_existing);
    ck_assert(got.fingerprint == 77 && got.time == -5 && got.log_position == 0);
    ck_assert_str_eq(got.collection, "films");
    ck_assert_str_eq(got.idempotency_key, "key");
    assert_settings(&got.settings);
    assert_filter(got.filter);
    for (size_t i = 0; i < got.count; i++) {
        assert_point(&got.points[i], &POINTS[i]);
    }
}

START_TEST(a_batch_reads_back) {
    tc_batch batch = sample_batch();
    tc_encode_batch(&out, &batch);
    tc_wire_reader in = written();
    assert_sample_batch(&in);
}
END_TEST

/* Streams hold entries like this one. It must be read for ever: never change these bytes. */
// clang-format off
static const char FORMAT_1[] =
    "TAXI\x01\x01"                                         /* format, kind */
    "\x09\0\0\0\0\0\0\0" "\x08\0\0\0" "\x07\0\0\0\0\0\0\0" /* sender */
    "\x06\0\0\0\0\0\0\0" "\x05\0\0\0\0\0\0\0"              /* catalog, checksum */
    "\x01\0\0\0" "\x04\0\0\0\0\0\0\0"                      /* parts */
    "\x04" "\x06\0\0\0films"                               /* kind, collection */
    "\x01" "\0\0\0\0" "\x2c\x01\0\0"                       /* type, dim, k */
    "\0\0\0\0\0\0\xd0\x3f" "\0\0\0\0\0\0\xe0\x3f" "\xe8\x03\0\0\0\0\0\0" "\x01\x01" /* accuracy */
    "\x02\x01\0" "\xff\xff\xff\xff\xff\xff\x1f\0"          /* estimator, switches, seed */
    "\x03\0\0\0"                                           /* points */
    "\x02\0\0\0" "a" "\x03\0\0\0{}" "\x03" "\x02\0\0\0" "\0\0\xc0\x3f\0\0\0\xc0"
    "\x01" "\x04\0\0\0\0\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff"
    "\x01" "\0\0\0\0\x03\0\0\0\xc3\xa9" "\0\0\0\0" "\0\0\0\0"
    "\x02\0\0\0" "b" "\0\0\0\0" "\x04" "\x01\0\0\0" "\0\0\xc0\x3f"
    "\x01" "\x04\0\0\0\0\0\0\0" "\0" "\x03\0\0\0hi" "\0\0\0\0"
    "\x02\0\0\0" "c" "\0\0\0\0" "\0" "\0\0\0\0\0\0" "\0\0\0\0"
    "\x02\0\0\0" "\0\0\xc0\x3f\0\0\0\xc0" "\0\0\0\0\0\0\x0c\x40" "\x01"
    "\x01" "\x02\x02\0\0\0"                                /* filter */
    "\x03\x01\0\0\0" "\x04\0\0\0x.y"
    "\x01\x01\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0" "\x02\x03\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0"
    "\x04\x02\0\0\0" "\x02\0\0\0" "a" "\x06\0\0\0" "doc/1"
    "\x01" "\x04\0\0\0key"                                 /* keep_existing, key */
    "\x4d\0\0\0\0\0\0\0" "\xfb\xff\xff\xff\xff\xff\xff\xff"; /* fingerprint, time */
// clang-format on

START_TEST(the_first_format_is_still_read_and_written) {
    tc_entry entry;
    ck_assert_ok(tc_entry_read(FORMAT_1, sizeof FORMAT_1 - 1, &arena, &entry, &status), status);
    ck_assert(entry.kind == TC_ENTRY_BATCH && entry.catalog == 6 && entry.checksum == 5);
    ck_assert(entry.sender.node == 9 && entry.sender.number == 8 && entry.sender.serial == 7);
    ck_assert(entry.part_count == 1 && entry.parts[0] == 4);
    tc_wire_reader in = tc_wire_over(entry.tail, entry.tail_size, &arena, &status);
    assert_sample_batch(&in);

    tc_encode_entry(&out, &entry);
    ck_assert_uint_eq(out.size, sizeof FORMAT_1 - 1);
    ck_assert_mem_eq(out.bytes, FORMAT_1, out.size);

    tc_batch batch = sample_batch();
    batch.format_1_rules = true;
    ck_assert_uint_eq(tc_batch_format(&batch), TC_FORMAT_1);
    tc_buffer_truncate(&out, 0);
    tc_encode_batch(&out, &batch);
    ck_assert_uint_eq(out.size, entry.tail_size);
    ck_assert_mem_eq(out.bytes, entry.tail, out.size);
}
END_TEST

START_TEST(columns_read_back_and_need_format_2) {
    tc_batch batch = {TC_BATCH_COLUMNS, "c", .columns = "{}"};
    tc_collection collection = {.columns = "{\"id\":\"a\"}"};
    ck_assert_uint_eq(tc_batch_format(&batch), TC_FORMAT_2);
    tc_encode_batch(&out, &batch);
    tc_encode_description_extras(&out, &collection, 1);
    collection.columns = NULL;
    tc_wire_reader in = written();
    tc_decode_batch(&in, &batch);
    tc_decode_description_extras(&in, &collection, 1);
    ck_assert_ok(tc_wire_end(&in), status);
    ck_assert_str_eq(batch.columns, "{}");
    ck_assert_str_eq(collection.columns, "{\"id\":\"a\"}");
}
END_TEST

START_TEST(what_format_2_adds_reads_back) {
    tc_batch batch = {
        TC_BATCH_UPDATE, "c", {TC_TYPE_TEXT, .tokenizer = TC_TOKENIZER_2}, .count = 0};
    tc_outcome outcome = {.missing = KEYS, .missing_words = 2};
    tc_encode_batch(&out, &batch);
    tc_encode_outcome(&out, &outcome);
    tc_wire_reader in = written();
    tc_decode_batch(&in, &batch);
    tc_decode_outcome(&in, &outcome);
    ck_assert_ok(tc_wire_end(&in), status);
    ck_assert(!batch.format_1_rules && batch.settings.tokenizer == TC_TOKENIZER_2);
    ck_assert(!outcome.existed && outcome.missing_words == 2 && outcome.missing != KEYS);
    ck_assert(outcome.missing[0] == KEYS[0] && outcome.missing[1] == KEYS[1]);

    tc_entry entry = {TC_ENTRY_RESUME, TC_FORMAT_2, .shard = 3, .from = 4, .to = 5};
    tc_buffer_truncate(&out, 0);
    tc_encode_entry(&out, &entry);
    ck_assert_ok(tc_entry_read(out.bytes, out.size, &arena, &entry, &status), status);
    ck_assert(entry.kind == TC_ENTRY_RESUME && entry.format == TC_FORMAT_2);
    ck_assert(entry.shard == 3 && entry.from == 4 && entry.to == 5);
}
END_TEST

static const tc_settings COSINE = {.type = TC_TYPE_SPARSE,
                                   .estimator = TC_ESTIMATOR_MEAN,
                                   .normalize = true,
                                   .metric = TC_METRIC_COSINE,
                                   .projection = TC_PROJECTION_SPARSE};

START_TEST(a_metric_reads_back_only_with_settings_that_suit_it) {
    tc_settings sent[] = {COSINE, COSINE, COSINE, COSINE, SPARSE};
    sent[1].estimator = TC_ESTIMATOR_GM;
    sent[2].projection = TC_PROJECTION_CAUCHY;
    sent[3].normalize = false;
    sent[4].estimator = TC_ESTIMATOR_MEAN;
    for (size_t i = 0; i < sizeof sent / sizeof *sent; i++) {
        tc_batch batch = {TC_BATCH_CREATE, "c", sent[i], .count = 0};
        tc_buffer_truncate(&out, 0);
        tc_encode_batch(&out, &batch);
        tc_wire_reader in = written();
        tc_decode_batch(&in, &batch);
        ck_assert(tc_wire_end(&in) == (i == 0));
        ck_assert(i > 0 || (tc_settings_same_space(&batch.settings, &COSINE) &&
                            tc_batch_format(&batch) == TC_FORMAT_2));
    }
}
END_TEST

START_TEST(a_query_with_the_estimator_of_another_metric_is_refused) {
    tc_encode_queries(&out, &(tc_query){.estimator = _i, .limit = 1}, 1, true);
    for (int cosine = 0; cosine < 2; cosine++) {
        size_t count;
        tc_wire_reader in = written();
        tc_decode_queries(&in, cosine ? &COSINE : &SPARSE, &count);
        ck_assert(tc_wire_end(&in) == (cosine == (_i == TC_ESTIMATOR_MEAN)));
    }
}
END_TEST

START_TEST(a_later_format_is_refused_and_a_foreign_message_is_a_noop) {
    tc_entry entry;
    tc_encode_entry(&out, &(tc_entry){.kind = TC_ENTRY_LEASE, .taken_at = 2.5});
    ck_assert_ok(tc_entry_read(out.bytes, out.size, &arena, &entry, &status), status);
    ck_assert_double_eq(entry.taken_at, 2.5);
    out.bytes[4] = TC_FORMAT_VERSION + 1;
    ck_assert(!tc_entry_read(out.bytes, out.size, &arena, &entry, &status));
    ck_assert_ptr_nonnull(strstr(status.message, "upgrade"));
    ck_assert_ok(tc_entry_read("hello", 5, &arena, &entry, &status), status);
    ck_assert(entry.kind == TC_ENTRY_NOOP && entry.catalog == 0 && entry.sender.serial == 0);
}
END_TEST

START_TEST(a_batch_with_too_few_or_too_many_bytes_is_refused) {
    tc_batch batch = sample_batch(), got;
    tc_encode_batch(&out, &batch);
    /* One past the end is the buffer's NUL. */
    for (size_t size = 0; size <= out.size + 1; size++) {
        tc_wire_reader in = tc_wire_over(out.bytes, size, &arena, &status);
        tc_decode_batch(&in, &got);
        ck_assert(tc_wire_end(&in) == (size == out.size));
    }
}
END_TEST

START_TEST(a_vector_of_the_wrong_shape_is_refused) {
    tc_point point = {"a", .form = TC_FORM_DENSE, .vector = {.count = 2, .values = VALUES}};
    for (uint32_t dim = 1; dim <= 3; dim++) {
        tc_batch batch = {TC_BATCH_UPSERT, "c", {.dim = dim}, .points = &point, .count = 1}, got;
        tc_buffer_truncate(&out, 0);
        tc_encode_batch(&out, &batch);
        tc_wire_reader in = written();
        tc_decode_batch(&in, &got);
        ck_assert(tc_wire_end(&in) == (dim == 2));
    }
}
END_TEST

START_TEST(values_go_as_bytes_only_if_nothing_is_lost) {
    /* Part of the first format too: a count with its top bit set, and the bytes. */
    static const char packed[] = "\x03\0\0\x80\0\xff\x07";
    const float last[] = {7, 7.5F, 256, -1, -0.0F};
    for (size_t i = 0; i < sizeof last / sizeof *last; i++) {
        float values[] = {0, 255, last[i]};
        tc_point point = {"a", .form = TC_FORM_DENSE, .vector = {.count = 3, .values = values}};
        tc_buffer_truncate(&out, 0);
        tc_encode_page(&out, &(tc_page){&point, 1, false});
        ck_assert((memmem(out.bytes, out.size, packed, sizeof packed - 1) != NULL) == (i == 0));
        tc_wire_reader in = written();
        tc_page page;
        tc_decode_page(&in, &page);
        ck_assert_ok(tc_wire_end(&in), status);
        ck_assert_uint_eq(page.points->vector.count, 3);
        ck_assert_mem_eq(page.points->vector.values, values, sizeof values);
    }
}
END_TEST

START_TEST(a_false_count_takes_no_memory) {
    tc_encode_u32(&out, UINT32_MAX);
    tc_wire_reader in = written();
    tc_page page;
    tc_decode_page(&in, &page);
    ck_assert(!tc_wire_end(&in));
    ck_assert_uint_eq(arena.bytes, 0);
}
END_TEST

START_TEST(the_depth_of_a_filter_is_limited) {
    enum { DEEPEST = 2 * TC_MAX_NESTING };
    tc_filter chain[DEEPEST + 2] = {0};
    for (size_t i = 1; i < DEEPEST + 2; i++) {
        chain[i] = (tc_filter){TC_FILTER_ALL, 1, .children = &chain[i - 1]};
    }
    for (size_t depth = DEEPEST; depth <= DEEPEST + 1; depth++) {
        tc_selection selection = {.filter = &chain[depth]};
        tc_buffer_truncate(&out, 0);
        tc_encode_selection(&out, &selection);
        tc_wire_reader in = written();
        tc_decode_selection(&in, &selection);
        ck_assert(tc_wire_end(&in) == (depth == DEEPEST));
    }
}
END_TEST

START_TEST(a_delete_by_a_new_condition_is_of_format_2) {
    tc_span dates = tc_span_of_kind(TC_SCALAR_INSTANT);
    const tc_filter conditions[] = {{TC_FILTER_NESTED, 1, &FILTER, .key = "cast"},
                                    {TC_FILTER_VALUES, 1, .key = "seen", .spans = &dates}};
    tc_batch batch = {TC_BATCH_DELETE, "films", .filter = &FILTER};
    ck_assert_uint_eq(tc_batch_format(&batch), TC_FORMAT_1);
    batch.filter = &(tc_filter){TC_FILTER_ANY, 1, .children = &conditions[_i]};
    tc_encode_batch(&out, &batch);
    tc_wire_reader in = written();
    tc_decode_batch(&in, &batch);
    ck_assert_ok(tc_wire_end(&in), status);
    ck_assert_uint_eq(tc_batch_format(&batch), TC_FORMAT_2);
    const tc_filter *got = batch.filter->children;
    ck_assert_str_eq(got->key, conditions[_i].key);
    if (_i == 0) {
        assert_filter(got->children);
    } else {
        ck_assert_int_eq(tc_scalar_compare(&got->spans->to, &dates.to), 0);
    }
}
END_TEST

START_TEST(a_selection_and_its_page_read_back) {
    tc_point points[] = {POINTS[0], {0}};
    tc_encode_selection(&out, &(tc_selection){IDS, 2, &FILTER, "z", TC_WITH_SKETCH, 99});
    tc_encode_page(&out, &(tc_page){points, 2, true});
    tc_wire_reader in = written();
    tc_selection selection;
    tc_page page;
    tc_decode_selection(&in, &selection);
    tc_decode_page(&in, &page);
    ck_assert_ok(tc_wire_end(&in), status);
    ck_assert(selection.count == 2 && selection.with == TC_WITH_SKETCH &&
              selection.max_bytes == 99);
    ck_assert_str_eq(selection.ids[1], "doc/1");
    ck_assert_str_eq(selection.after, "z");
    assert_filter(selection.filter);
    ck_assert(page.count == 2 && page.more);
    assert_point(&page.points[0], &points[0]);
    assert_point(&page.points[1], &points[1]);
}
END_TEST

START_TEST(queries_and_an_answer_read_back) {
    tc_query queries[] = {{{.vector = POINTS[0].vector, .scaled = true},
                           TC_MODE_EXACT,
                           TC_PATH_POSTINGS,
                           TC_ESTIMATOR_MEDIAN,
                           7,
                           0.9,
                           0.8,
                           INFINITY,
                           &FILTER,
                           IDS,
                           2,
                           TC_WITH_PAYLOAD,
                           true,
                           false},
                          {.input.sketch = POINTS[2].sketch, .limit = 1}};
    tc_hit hit = {POINTS[1], 0.1, 2, {1, 3}};
    tc_encode_queries(&out, queries, 2, true);
    tc_encode_answer(&out, &(tc_answer){&hit, 1, .stats = {TC_PATH_CODES, 30, 20, 10}}, true);
    tc_wire_reader in = written();
    size_t count;
    const tc_query *got = tc_decode_queries(&in, &SPARSE, &count);
    tc_answer answer;
    tc_decode_answer(&in, &answer);
    ck_assert_ok(tc_wire_end(&in), status);

    ck_assert(count == 2 && got->input.scaled && got->input.vector.keys[1] == UINT64_MAX);
    ck_assert(got->mode == TC_MODE_EXACT && got->path == TC_PATH_POSTINGS && got->limit == 7);
    ck_assert(got->estimator == TC_ESTIMATOR_MEDIAN && got->recall == 0.9 &&
              got->confidence == 0.8);
    ck_assert(isinf(got->max_distance) && got->with == TC_WITH_PAYLOAD && got->partial);
    ck_assert(got->excluded_count == 2 && strcmp(got->excluded_ids[0], "a") == 0);
    assert_filter(got->filter);
    ck_assert(got[1].input.sketch.k == 2 && got[1].input.sketch.values[1] == -2 && !got[1].filter);

    const tc_hit *first = answer.hits;
    ck_assert(answer.count == 1 && first->distance == 0.1 && first->estimate == 2);
    ck_assert(first->interval[0] == 1 && first->interval[1] == 3);
    assert_point(&first->point, &POINTS[1]);
    ck_assert(answer.stats.path == TC_PATH_CODES && answer.stats.scanned == 30);
    ck_assert(answer.stats.estimated == 20 && answer.stats.rescored == 10);
}
END_TEST

START_TEST(new_paths_and_estimates_are_sent_as_the_first_release_reads_them) {
    bool extended = _i;
    tc_query queries[] = {{.mode = TC_MODE_EXACT, .limit = 1, .recall = 0.5, .with_estimate = true},
                          {.path = TC_PATH_GRID, .limit = 1, .with = TC_WITH_VECTOR}};
    tc_encode_queries(&out, queries, 2, extended);
    tc_encode_answer(&out, &(tc_answer){.stats.path = TC_PATH_SUMMARIES}, extended);
    tc_encode_description_extras(&out, &(tc_collection){.index = {true, true, 77}}, extended);
    tc_wire_reader in = written();
    size_t count;
    const tc_query *got = tc_decode_queries(&in, &SPARSE, &count);
    tc_answer answer;
    tc_collection collection = {0};
    tc_decode_answer(&in, &answer);
    tc_decode_description_extras(&in, &collection, extended);
    ck_assert_ok(tc_wire_end(&in), status);

    ck_assert(got[0].mode == TC_MODE_RESCORE && got[0].recall == 1 && got[0].with_estimate);
    ck_assert(!got[1].with_estimate && got[1].with == TC_WITH_VECTOR);
    ck_assert_int_eq(got[1].path, extended ? TC_PATH_GRID : TC_PATH_AUTO);
    ck_assert_int_eq(answer.stats.path, extended ? TC_PATH_SUMMARIES : TC_PATH_CODES);
    ck_assert(collection.index.known == extended && collection.index.building == extended);
    ck_assert_uint_eq(collection.index.bytes, extended ? 77 : 0);
}
END_TEST

/* The bounds on counts must let in the smallest item of each kind. */
START_TEST(the_smallest_items_are_not_mistaken_for_false_counts) {
    enum { MANY = 100 };
    tc_query queries[MANY];
    tc_collection collections[MANY] = {0};
    tc_point points[MANY] = {0};
    for (size_t i = 0; i < MANY; i++) {
        queries[i] = (tc_query){.limit = 1};
    }
    size_t count;
    tc_page page = {points, MANY, false};
    tc_encode_queries(&out, queries, MANY, true);
    tc_wire_reader in = written();
    tc_decode_queries(&in, &SPARSE, &count);
    ck_assert_ok(tc_wire_end(&in), status);

    tc_buffer_truncate(&out, 0);
    tc_encode_collections(&out, collections, MANY);
    in = written();
    tc_decode_collections(&in, &count);
    ck_assert_ok(tc_wire_end(&in), status);

    tc_buffer_truncate(&out, 0);
    tc_encode_page(&out, &page);
    in = written();
    tc_decode_page(&in, &page);
    ck_assert_ok(tc_wire_end(&in), status);
}
END_TEST

START_TEST(a_collection_and_a_receipt_read_back) {
    tc_encode_collection(&out,
                         &(tc_collection){"films",
                                          SPARSE,
                                          1,
                                          2,
                                          3,
                                          4,
                                          5,
                                          0.5,
                                          {0.125, 0.75, 9, TC_SCOPE_ALL_PAIRS, TC_BOUND_LEMMA},
                                          .columns = NULL});
    tc_encode_receipt(&out,
                      &(tc_receipt){TC_RECEIPT_APPLIED,
                                    3,
                                    4,
                                    true,
                                    true,
                                    {TC_CONFLICT, "no"},
                                    .outcome = {.count = 6, .existed = true, .settings = SPARSE},
                                    .holders = {{{7, 1.5}}, 1, 2.5}});
    tc_wire_reader in = written();
    tc_collection got;
    tc_receipt receipt;
    tc_decode_collection(&in, &got);
    tc_decode_receipt(&in, &receipt);
    ck_assert_ok(tc_wire_end(&in), status);
    ck_assert_str_eq(got.name, "films");
    assert_settings(&got.settings);
    ck_assert(got.count == 1 && got.sketch_bytes == 2 && got.vector_bytes == 3);
    ck_assert(got.payload_bytes == 4 && got.resize_k == 5 && got.resize_progress == 0.5);
    tc_accuracy pending = got.resize_accuracy;
    ck_assert(pending.epsilon == 0.125 && pending.delta == 0.75 && pending.points == 9);
    ck_assert(pending.scope == TC_SCOPE_ALL_PAIRS && pending.bound == TC_BOUND_LEMMA);

    ck_assert(receipt.kind == TC_RECEIPT_APPLIED && receipt.stream == 3 && receipt.node == 4);
    ck_assert(receipt.has_barrier && receipt.failed && receipt.failure.code == TC_CONFLICT);
    ck_assert_str_eq(receipt.failure.message, "no");
    ck_assert(receipt.outcome.count == 6 && receipt.outcome.existed);
    assert_settings(&receipt.outcome.settings);
    ck_assert(receipt.holders.count == 1 && receipt.holders.unknown_seconds == 2.5);
    ck_assert(receipt.holders.known[0].node == 7 && receipt.holders.known[0].seconds == 1.5);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, NULL, release);
    tcase_add_test(tests, a_batch_reads_back);
    tcase_add_test(tests, the_first_format_is_still_read_and_written);
    tcase_add_test(tests, what_format_2_adds_reads_back);
    tcase_add_test(tests, a_metric_reads_back_only_with_settings_that_suit_it);
    tcase_add_loop_test(tests, a_query_with_the_estimator_of_another_metric_is_refused, 0,
                        TC_ESTIMATOR_MEAN + 1);
    tcase_add_test(tests, columns_read_back_and_need_format_2);
    tcase_add_test(tests, a_later_format_is_refused_and_a_foreign_message_is_a_noop);
    tcase_add_test(tests, a_batch_with_too_few_or_too_many_bytes_is_refused);
    tcase_add_test(tests, a_vector_of_the_wrong_shape_is_refused);
    tcase_add_test(tests, values_go_as_bytes_only_if_nothing_is_lost);
    tcase_add_test(tests, a_false_count_takes_no_memory);
    tcase_add_test(tests, the_depth_of_a_filter_is_limited);
    tcase_add_loop_test(tests, a_delete_by_a_new_condition_is_of_format_2, 0, 2);
    tcase_add_test(tests, a_selection_and_its_page_read_back);
    tcase_add_test(tests, queries_and_an_answer_read_back);
    tcase_add_loop_test(tests, new_paths_and_estimates_are_sent_as_the_first_release_reads_them, 0,
                        2);
    tcase_add_test(tests, the_smallest_items_are_not_mistaken_for_false_counts);
    tcase_add_test(tests, a_collection_and_a_receipt_read_back);
}
