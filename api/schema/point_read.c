#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/json/number.h"
#include "api/json/read.h"
#include "api/json/scan.h"
#include "api/schema/point_json.h"
#include "api/utf8.h"
#include "core/limits.h"
#include "core/model/tokenizer.h"
#include "core/sketch/projection.h"

#define IN_RANGE "a finite number of magnitude at most 1e18"

bool tc_check_id(const char *id, size_t length, tc_status *status) {
    if (length == 0 || length > TC_MAX_ID_BYTES) {
        return tc_fail(status, TC_INVALID_REQUEST, "expected an id of 1 to %d bytes, got %zu",
                       TC_MAX_ID_BYTES, length);
    }
    return tc_is_text(id, length) ||
           tc_fail(status, TC_INVALID_REQUEST, "expected an id in UTF-8, with no NUL");
}

bool tc_check_payload_size(size_t length, tc_status *status) {
    return length <= TC_MAX_PAYLOAD_BYTES ||
           tc_fail(status, TC_TOO_LARGE, "a payload of %zu bytes is more than the limit of %d",
                   length, TC_MAX_PAYLOAD_BYTES);
}

static bool in_range(float value) {
    return fabsf(value) <= (float)TC_MAX_VALUE;
}

/* The position of the first value out of range, or `count`. */
static uint32_t first_out_of_range(const float *values, uint32_t count) {
    uint32_t good = 0;
    for (uint32_t i = 0; i < count; i++) { /* with no early exit, this is vectorised */
        good += in_range(values[i]);
    }
    if (good < count) {
        for (good = 0; in_range(values[good]); good++) {
        }
    }
    return good;
}

bool tc_check_vector(const tc_settings *settings, const tc_vector *vector, tc_status *status) {
    if (settings->type == TC_TYPE_DENSE && vector->count != settings->dim) {
        return tc_fail(status, TC_INVALID_VECTOR, "expected %" PRIu32 " values, got %" PRIu32,
                       settings->dim, vector->count);
    }
    uint32_t bad = first_out_of_range(vector->values, vector->count);
    if (bad == vector->count) {
        return tc_projection_check(vector, settings->k, status);
    }
    tc_status_set(status, TC_INVALID_VECTOR, "expected " IN_RANGE ", got %g", vector->values[bad]);
    if (vector->names && vector->names[bad]) {
        return tc_fail_within(status, "feature \"%.80s\": ", vector->names[bad]);
    }
    return tc_fail_within(status, "index %" PRIu64 ": ", vector->keys ? vector->keys[bad] : bad);
}

static bool is_integer(const tc_json *value) {
    size_t length = value->kind == TC_JSON_NUMBER ? value->length : 0;
    for (size_t i = 0; i < length; i++) {
        if (value->text[i] == '.' || (value->text[i] | 0x20) == 'e') {
            return false;
        }
    }
    return length > 0;
}

bool tc_read_id(const tc_json *value, tc_arena *arena, const char **id, tc_status *status) {
    if (value->kind != TC_JSON_STRING && !is_integer(value)) {
        return tc_fail_expected(value, "a string or an integer", TC_INVALID_REQUEST, status);
    }
    if (!tc_check_id(value->text, value->length, status)) {
        return tc_fail_within_json(value, status);
    }
    if (value->kind == TC_JSON_STRING) {
        *id = value->text;
    } else if (value->length == 2 && memcmp(value->text, "-0", 2) == 0) {
        *id = "0";
    } else {
        *id = tc_arena_copy(arena, value->text, value->length, status);
    }
    return *id != NULL;
}

bool tc_read_ids(const tc_json *array, tc_arena *arena, const char *const **ids, size_t *count,
                 tc_status *status) {
    const tc_json *items = tc_json_items(array, arena, status);
    const char **read = items ? tc_arena_alloc(arena, array->count, sizeof *read, status) : NULL;
    if (!read) {
        return false;
    }
    for (uint32_t i = 0; i < array->count; i++) {
        if (!tc_read_id(&items[i], arena, &read[i], status)) {
            return false;
        }
    }
    *ids = read;
    *count = array->count;
    return true;
}

bool tc_read_payload(const tc_json *value, tc_arena *arena, const char **payload,
                     tc_status *status) {
    *payload = NULL;
    if (!value) {
        return true;
    }
    if (value->kind != TC_JSON_PAYLOAD) {
        return tc_fail_expected(value, "an object", TC_INVALID_REQUEST, status);
    }
    char *compact = tc_arena_alloc(arena, value->length + 1, 1, status);
    if (!compact) {
        return false;
    }
    size_t length = tc_json_compact(value->text, value->length, compact);
    compact[length] = '\0';
    *payload = compact;
    return tc_check_payload_size(length, status) || tc_fail_within_json(value, status);
}

/* Refuses all but an array of numbers, which may be empty. */
static bool expect_numbers(const tc_json *array, tc_status *status) {
    if (array->kind != TC_JSON_NUMBERS && array->kind != TC_JSON_ARRAY) {
        return tc_fail_expected(array, "an array of numbers", TC_INVALID_VECTOR, status);
    }
    for (uint32_t i = 0; array->kind == TC_JSON_ARRAY && i < array->count; i++) {
        if (array->items[i].kind != TC_JSON_NUMBER) {
            return tc_fail_expected(&array->items[i], "a number", TC_INVALID_VECTOR, status);
        }
    }
    return true;
}

/* The same, and also a value out of range, which it quotes as it was written. */
static bool expect_values(const tc_json *array, tc_arena *arena, tc_status *status) {
    if (!expect_numbers(array, status)) {
        return false;
    }
    uint32_t bad = first_out_of_range(array->floats, array->count);
    if (bad == array->count) {
        return true;
    }
    const tc_json *items = tc_json_items(array, arena, status);
    return items && tc_fail_expected(&items[bad], IN_RANGE, TC_INVALID_VECTOR, status);
}

static bool refuse_form(const tc_settings *settings, const tc_json *value, tc_status *status) {
    static const char *const takes[] = {
        [TC_TYPE_DENSE] = "\"vector\" as an array of numbers",
        [TC_TYPE_SPARSE] = "\"features\", or \"vector\" with \"indices\" and \"values\"",
        [TC_TYPE_TEXT] = "\"text\" or \"features\"",
    };
    return tc_fail_at(value, status, TC_INVALID_VECTOR, "a %s collection takes %s",
                      tc_type_names[settings->type], takes[settings->type]);
}

static bool check_entry_count(const tc_json *value, tc_status *status) {
    return value->count <= TC_MAX_DIM ||
           tc_fail_at(value, status, TC_TOO_LARGE,
                      "%" PRIu32 " entries are more than the limit of %d", value->count,
                      TC_MAX_DIM);
}

static bool read_keys(const tc_json *indices, uint64_t *keys, tc_status *status) {
    const char *cursor = indices->text;
    tc_json_entry entry;
    for (uint32_t i = 0; i < indices->count && tc_json_next_element(&cursor, &entry); i++) {
        tc_json item = {.kind = TC_JSON_NUMBER,
                        .index = i,
                        .parent = indices,
                        .text = entry.value,
                        .length = entry.length};
        if (!tc_json_unsigned(&item, 0, TC_MAX_INDEX, &keys[i], status)) {
            status->code = TC_INVALID_VECTOR;
            return false;
        }
    }
    return true;
}

/* Puts the entries of `vector` in the order of their keys, and refuses a repeated one. */
static bool sort_entries(tc_vector *vector, tc_arena *arena, tc_status *status) {
    uint32_t ordered = 1;
    while (ordered < vector->count && vector->keys[ordered - 1] < vector->keys[ordered]) {
        ordered++;
    }
    if (ordered >= vector->count) {
        return true;
    }
    tc_feature *features = tc_arena_alloc(arena, vector->count, sizeof *features, status);
    for (uint32_t i = 0; features && i < vector->count; i++) {
        features[i] = (tc_feature){.key = vector->keys[i], .value = vector->values[i]};
    }
    return features && tc_vector_from_features(features, vector->count, TC_REPEATS_REFUSED, arena,
                                               vector, status);
}

static bool read_indexed(const tc_json *object, tc_arena *arena, tc_vector *vector,
                         tc_status *status) {
    static const char *const names[] = {"indices", "values", NULL};
    static const float no_values[1];
    const tc_json *fields[2];
    if (!tc_json_fields(object, names, fields, status)) {
        return false;
    }
    const tc_json *indices = fields[0], *values = fields[1];
    if (!indices || !values) {
        return tc_fail_at(object, status, TC_INVALID_VECTOR, "\"%s\" is missing",
                          indices ? "values" : "indices");
    }
    if (!expect_numbers(indices, status) || !expect_values(values, arena, status) ||
        !check_entry_count(indices, status)) {
        return false;
    }
    if (indices->count != values->count) {
        return tc_fail_at(object, status, TC_INVALID_VECTOR,
                          "%" PRIu32 " indices but %" PRIu32 " values", indices->count,
                          values->count);
    }
    uint64_t *keys = tc_arena_zeroed(arena, indices->count, sizeof *keys, status);
    *vector = (tc_vector){values->count, values->count ? values->floats : no_values, keys, NULL};
    return keys && read_keys(indices, keys, status) &&
           (sort_entries(vector, arena, status) || tc_fail_within_json(indices, status));
}

static bool check_point(const tc_settings *settings, const tc_json *value, const tc_point *point,
                        tc_status *status) {
    return tc_check_vector(settings, &point->vector, status) || tc_fail_within_json(value, status);
}

bool tc_read_vector(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                    tc_point *point, tc_status *status) {
    bool indexed = value->kind == TC_JSON_OBJECT;
    if (settings->type != (indexed ? TC_TYPE_SPARSE : TC_TYPE_DENSE)) {
        return refuse_form(settings, value, status);
    }
    point->form = indexed ? TC_FORM_INDICES : TC_FORM_DENSE;
    point->vector = (tc_vector){.count = value->count, .values = value->floats};
    return (indexed ? read_indexed(value, arena, &point->vector, status)
                    : expect_values(value, arena, status)) &&
           check_point(settings, value, point, status);
}

bool tc_read_features(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                      tc_point *point, tc_status *status) {
    if (settings->type == TC_TYPE_DENSE) {
        return refuse_form(settings, value, status);
    }
    if (value->kind != TC_JSON_OBJECT) {
        return tc_fail_expected(value, "an object of names and numbers", TC_INVALID_VECTOR, status);
    }
    tc_feature *features;
    if (!check_entry_count(value, status) ||
        !(features = tc_arena_alloc(arena, value->count, sizeof *features, status))) {
        return false;
    }
    for (uint32_t i = 0; i < value->count; i++) {
        const tc_json *item = &value->items[i];
        float weight = NAN;
        if (item->kind == TC_JSON_NUMBER) {
            tc_parse_json_float(item->text, item->text + item->length, &weight);
        }
        if (!in_range(weight)) {
            return tc_fail_expected(item, IN_RANGE, TC_INVALID_VECTOR, status);
        }
        features[i] = tc_feature_named(item->name, weight);
    }
    point->form = TC_FORM_FEATURES;
    if (!tc_vector_from_features(features, value->count, TC_REPEATS_REFUSED, arena, &point->vector,
                                 status)) {
        return tc_fail_within_json(value, status);
    }
    return check_point(settings, value, point, status);
}

bool tc_read_text(const tc_settings *settings, const tc_json *value, tc_arena *arena,
                  tc_point *point, tc_status *status) {
    if (settings->type != TC_TYPE_TEXT) {
        return refuse_form(settings, value, status);
    }
    if (!tc_json_string(value, &point->text, status)) {
        return false;
    }
    point->form = TC_FORM_TEXT;
    if (!tc_tokenize(point->text, settings->tokenizer, arena, &point->vector, status)) {
        return tc_fail_within_json(value, status);
    }
    return check_point(settings, value, point, status);
}

static bool check_sketch_source(const tc_settings *settings, const tc_json *object, uint64_t seed,
                                const tc_json *values, tc_status *status) {
    if (seed != settings->seed) {
        return tc_fail_at(object, status, TC_INVALID_VECTOR,
                          "it was made with seed %" PRIu64 ", but the collection has seed %" PRIu64,
                          seed, settings->seed);
    }
    if (values->count < settings->k || values->count > TC_MAX_K) {
        return tc_fail_at(values, status, TC_INVALID_VECTOR,
                          "expected from k = %" PRIu32 " to %d values, got %" PRIu32, settings->k,
                          TC_MAX_K, values->count);
    }
    for (uint32_t i = 0; i < values->count; i++) {
        /* The difference of two columns has to be finite too. */
        if (!(fabsf(values->floats[i]) < 0x1p127f)) {
            return tc_fail_at(values, status, TC_INVALID_VECTOR, "value %" PRIu32 " is too large",
                              i);
        }
    }
    return true;
}

/* A sketch that names no projection is Cauchy, as all were in the first release. */
static bool check_sketch_projection(const tc_settings *settings, const tc_json *object,
                                    const tc_json *name, tc_status *status) {
    int projection = TC_PROJECTION_CAUCHY;
    return tc_json_choice(name, tc_projection_names, &projection, status) &&
           (projection == (int)settings->projection ||
            tc_fail_at(object, status, TC_INVALID_VECTOR,
                       "it was made with projection %s%s, but the collection has projection %s",
                       tc_projection_names[projection], name ? "" : ", since it names none",
                       tc_projection_names[settings->projection]));
}

static bool read_sketch(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                        tc_point *point, tc_status *status) {
    (void)arena;
    enum { SEED, VALUES, NORM, HAS_NEGATIVE, PROJECTION, FIELDS };
    static const char *const names[] = {"seed",         "values",     "norm",
                                        "has_negative", "projection", NULL};
    if (settings->keep_vectors) {
        return tc_fail_at(object, status, TC_NEEDS_VECTORS,
                          "this collection keeps vectors, and a sketch cannot give them back; "
                          "load it into one made with keep_vectors false and the same seed");
    }
    const tc_json *fields[FIELDS];
    if (!tc_json_fields(object, names, fields, status) ||
        !check_sketch_projection(settings, object, fields[PROJECTION], status)) {
        return false;
    }
    for (int i = 0; i < (settings->normalize ? PROJECTION : NORM); i++) {
        if (!tc_json_require(fields[i], object, names[i], status)) {
            return false;
        }
    }
    if (!settings->normalize && (fields[NORM] || fields[HAS_NEGATIVE])) {
        return tc_fail_at(object, status, TC_INVALID_VECTOR,
                          "\"norm\" and \"has_negative\" mark a normalised sketch, but the "
                          "collection has normalize: false");
    }
    uint64_t seed = 0;
    tc_sketch *sketch = &point->sketch;
    if (!tc_json_unsigned(fields[SEED], 0, TC_MAX_SEED, &seed, status) ||
        !expect_numbers(fields[VALUES], status) ||
        !check_sketch_source(settings, object, seed, fields[VALUES], status) ||
        !tc_json_double(fields[NORM], &sketch->norm, status) ||
        !tc_json_bool(fields[HAS_NEGATIVE], &sketch->has_negative, status)) {
        return false;
    }
    sketch->k = fields[VALUES]->count;
    sketch->values = fields[VALUES]->floats;
    return sketch->norm >= 0 ||
           tc_fail_at(object, status, TC_INVALID_VECTOR, "\"norm\" is negative");
}

/* The first fields of a point, of which it has just one. */
enum { VECTOR, FEATURES, TEXT, SKETCH, ID, PAYLOAD, COLLECTION, POINT_FIELDS };

static bool read_one_of(const tc_settings *settings, const tc_json *object,
                        const tc_json *const *fields, tc_arena *arena, tc_point *point,
                        tc_status *status) {
    static bool (*const readers[])(const tc_settings *, const tc_json *, tc_arena *, tc_point *,
                                   tc_status *) = {tc_read_vector, tc_read_features, tc_read_text,
                                                   read_sketch};
    int chosen;
    if (!tc_json_one_of(fields, SKETCH + 1, &chosen, status)) {
        return false;
    }
    return chosen < 0 ? refuse_form(settings, object, status)
                      : readers[chosen](settings, fields[chosen], arena, point, status);
}

bool tc_read_content(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                     tc_point *point, tc_status *status) {
    static const char *const names[] = {"vector", "features", "text"};
    const tc_json *fields[POINT_FIELDS] = {0};
    for (int i = VECTOR; i <= TEXT; i++) {
        const tc_json *member = tc_json_member(object, names[i]);
        fields[i] = member && member->kind != TC_JSON_NULL ? member : NULL;
    }
    return read_one_of(settings, object, fields, arena, point, status);
}

static bool read_point(const tc_settings *settings, const tc_json *object, tc_names names,
                       tc_arena *arena, tc_point *point, tc_status *status) {
    const tc_json *fields[POINT_FIELDS];
    *point = (tc_point){0};
    return tc_json_fields(object, names, fields, status) &&
           (!fields[ID] || tc_read_id(fields[ID], arena, &point->id, status)) &&
           read_one_of(settings, object, fields, arena, point, status) &&
           tc_read_payload(fields[PAYLOAD], arena, &point->payload, status);
}

bool tc_read_point(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                   tc_point *point, tc_status *status) {
    static const char *const names[] = {"vector", "features", "text", "sketch",
                                        "id",     "payload",  NULL};
    return read_point(settings, object, names, arena, point, status) &&
           tc_json_require(point->id, object, "id", status);
}

bool tc_read_row(const tc_settings *settings, const tc_json *object, tc_arena *arena,
                 tc_point *point, tc_status *status) {
    static const char *const names[] = {"vector", "features", "text",       "sketch",
                                        "id",     "payload",  "collection", NULL};
    return read_point(settings, object, names, arena, point, status);
}
