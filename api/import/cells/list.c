#include "api/import/cells/list.h"

#include <ctype.h>
#include <math.h>

#include "api/import/common/reader_state.h"
#include "api/json/number.h"
#include "api/json/read.h"
#include "api/json/scan.h"
#include "api/schema/point_json.h"
#include "api/utf8.h"
#include "core/limits.h"

enum { MIN_BITS = 20 };

typedef struct {
    const char *at, *end;
    size_t depth; /* of the brackets that are open */
} list_cursor;

static const char *past_name(const char *at, const char *end) {
    while (at < end && (isalnum((unsigned char)*at) || *at == '_' || *at == '.')) {
        at++;
    }
    return at;
}

/* Passes over brackets, quotes, calls such as "np.float32(" and arguments such as "dtype=float32".
 * Returns the separator among them: ' ' for white space alone, 0 for none, and -1 for a fault. */
static int skip_punctuation(list_cursor *list) {
    int separator = 0;
    for (; list->at < list->end; list->at++) {
        char c = *list->at;
        if (c == ' ' || c == '\n' || c == '\t') {
            separator = separator ? separator : ' ';
        } else if (c == ',' || c == ';' || c == '|') {
            if (separator > ' ') {
                return -1;
            }
            separator = (unsigned char)c;
        } else if (c == '[' || c == '{' || c == '(') {
            list->depth++;
        } else if (c == ']' || c == '}' || c == ')') {
            if (list->depth-- == 0) {
                return -1;
            }
        } else if (isalpha((unsigned char)c)) {
            const char *after = past_name(list->at, list->end);
            if (after < list->end && *after == '=' && list->depth == 1 && list->end[-1] == ')') {
                after = list->end - 1;
            } else if (after == list->end || *after != '(') {
                break;
            }
            list->at = after - 1;
        } else if (c != '"' && c != '\'') {
            break;
        }
    }
    return separator;
}

static const char *parse_item(const char *at, const char *end, float *value) {
    const char *after = tc_parse_float(at, end, value);
    if (after) {
        return after;
    }
    after = past_name(at, end);
    *value = NAN;
    return tc_cell_among((tc_cell){.text = at, .length = (uint32_t)(after - at)}, "nan null none")
               ? after
               : NULL;
}

static const char *past_space(const char *at, const char *end) {
    while (at < end && tc_json_is_space(*at)) {
        at++;
    }
    return at;
}

/* Digits, or a name in quotes, which `key` keeps. */
static const char *parse_key(const char *at, const char *end, tc_cell *key) {
    const char *after = at;
    uint64_t index;
    if (at < end && (*at == '"' || *at == '\'')) {
        for (after++; after < end && *after != *at; after++) {
            after += *after == '\\' && after + 1 < end;
        }
        after = after < end ? after + 1 : NULL;
    } else {
        after = tc_parse_unsigned(at, end, &index);
    }
    *key = (tc_cell){.text = at, .length = after ? (uint32_t)(after - at) : 0};
    return after;
}

/* Passes over the start of {"values": [1, 2]}. A second member then makes it no list. */
static void skip_only_member(list_cursor *list) {
    tc_cell key;
    const char *end = list->end, *at = list->at;
    if (at < end && *at == '{' && (at = parse_key(past_space(at + 1, end), end, &key)) &&
        (at = past_space(at, end)) < end && *at == ':' && (at = past_space(at + 1, end)) < end &&
        *at == '[') {
        *list = (list_cursor){at, end, 1};
    }
}

bool tc_cell_is_bits(tc_cell cell) {
    uint32_t bits = 0;
    while (cell.length >= MIN_BITS && bits < cell.length && (cell.text[bits] | 1) == '1') {
        bits++;
    }
    return bits > 0 && bits == cell.length;
}

size_t tc_cell_list(tc_cell cell, float *values) {
    if (tc_cell_is_bits(cell)) {
        for (uint32_t i = 0; values && i < cell.length; i++) {
            values[i] = cell.text[i] == '1' ? 1 : 0;
        }
        return cell.length;
    }
    list_cursor list = {cell.text, cell.text + cell.length, 0};
    if (cell.kind != TC_CELL_JSON) { /* in JSON, such a list has a path of its own */
        skip_only_member(&list);
    }
    int usual = 0;
    for (size_t count = 0;; count++) {
        int separator = skip_punctuation(&list);
        if (list.at == list.end) {
            return separator >= 0 && list.depth == 0 ? count : 0;
        }
        /* Commas between only some of the numbers are decimal ones. */
        usual = count == 1 ? separator : usual;
        float value;
        if (separator < 0 || (count == 0 ? separator > ' ' : !separator || separator != usual) ||
            !(list.at = parse_item(list.at, list.end, &value))) {
            return 0;
        }
        if (values) {
            values[count] = value;
        }
    }
}

/* Reads "key: number" and any comma after it. */
static bool take_pair(list_cursor *map, tc_cell *key, float *value) {
    const char *end = map->end, *at = parse_key(map->at, end, key);
    if (!at || (at = past_space(at, end)) == end || *at != ':' ||
        !(at = tc_parse_float(past_space(at + 1, end), end, value)) ||
        (at = past_space(at, end)) == end || (*at != ',' && *at != '}')) {
        return false;
    }
    map->at = past_space(at + (*at == ','), end);
    return true;
}

static list_cursor start_map(tc_cell cell) {
    const char *end = cell.text + cell.length;
    return (list_cursor){past_space(cell.text + 1, end), end, 1};
}

static bool is_indexed(tc_cell cell) {
    tc_status ignored;
    tc_json_entry half;
    return memmem(cell.text, cell.length, "\"indices\"", strlen("\"indices\"")) &&
           tc_json_check(cell.text, cell.length, &ignored) &&
           tc_json_find_member(cell.text, "indices", &half) &&
           tc_json_find_member(cell.text, "values", &half);
}

tc_pairs tc_cell_pairs(tc_cell cell, size_t *count) {
    *count = 0;
    if (cell.length < 2 || *cell.text != '{') {
        return TC_PAIRS_NONE;
    }
    list_cursor map = start_map(cell);
    tc_cell key;
    for (float value; take_pair(&map, &key, &value);) {
        ++*count;
    }
    uint64_t dim;
    if (map.at == map.end || *map.at != '}') {
        return is_indexed(cell) ? TC_PAIRS_INDEXED : TC_PAIRS_NONE;
    }
    if (map.at + 1 == map.end) {
        return TC_PAIRS_MAP;
    }
    return map.at[1] == '/' && tc_parse_unsigned(map.at + 2, map.end, &dim) == map.end
               ? TC_PAIRS_SPARSE
               : TC_PAIRS_NONE;
}

static const char *name_of_key(tc_cell key, tc_arena *arena, tc_status *status) {
    bool quoted = !isdigit((unsigned char)*key.text);
    size_t length = key.length - 2 * quoted;
    char *name = tc_arena_copy(arena, key.text + quoted, length, status);
    if (!name || *key.text != '"' || !memchr(name, '\\', length)) {
        return name;
    }
    if (!tc_json_check(key.text, key.length, status)) {
        return NULL;
    }
    length = tc_json_unescape(key.text + 1, length, name);
    name[length] = '\0';
    return tc_is_text(name, length) || tc_fail(status, TC_INVALID_FILE, "a feature holds a NUL")
               ? name
               : NULL;
}

/* `first` is the index that stands for 0. */
static bool read_map(tc_cell cell, size_t count, uint64_t first, tc_arena *arena, tc_point *point,
                     tc_status *status) {
    tc_feature *features = tc_arena_alloc(arena, count, sizeof *features, status);
    list_cursor map = start_map(cell);
    tc_cell key;
    float value;
    for (size_t i = 0; features && take_pair(&map, &key, &value); i++) {
        const char *name = name_of_key(key, arena, status);
        if (!name) {
            return false;
        }
        features[i] = tc_feature_named(name, value);
        features[i].key -= first;
    }
    point->form = TC_FORM_FEATURES;
    return features && tc_vector_from_features(features, count, TC_REPEATS_REFUSED, arena,
                                               &point->vector, status);
}

/* Any other members, such as Spark's "size", are passed over. */
static bool read_indexed(tc_cell cell, tc_arena *arena, tc_point *point, tc_status *status) {
    const tc_json *json = tc_json_parse(cell.text, cell.length, arena, status);
    if (!json) {
        return false;
    }
    tc_json halves[] = {*tc_json_member(json, "indices"), *tc_json_member(json, "values")};
    tc_json vector = {TC_JSON_OBJECT, 2, .items = halves};
    return tc_read_vector(&(tc_settings){TC_TYPE_SPARSE, .k = TC_MIN_K}, &vector, arena, point,
                          status);
}

bool tc_cell_vector(tc_cell cell, tc_type type, tc_arena *arena, tc_point *point,
                    tc_status *status) {
    size_t count;
    tc_pairs pairs = tc_cell_pairs(cell, &count);
    if (pairs == TC_PAIRS_NONE && (count = tc_cell_list(cell, NULL)) == 0) {
        return cell.length == 0
                   ? tc_fail(status, TC_INVALID_FILE,
                             "the row has no vector: --skip-bad-rows leaves out such rows")
                   : tc_fail(status, TC_INVALID_FILE, "expected a list of numbers, got \"%.*s\"",
                             TC_CELL_EXCERPT(cell));
    }
    if (count > TC_MAX_DIM) {
        return tc_fail(status, TC_TOO_LARGE, "the row has more than %d values", TC_MAX_DIM);
    }
    if (pairs == TC_PAIRS_NONE) {
        float *values = tc_point_make_dense(point, (uint32_t)count, arena, status);
        return values && tc_cell_list(cell, values);
    }
    /* pgvector counts from 1. That stays as written, unless an index is a place in a dense vector.
     */
    return pairs == TC_PAIRS_INDEXED
               ? read_indexed(cell, arena, point, status)
               : read_map(cell, count, pairs == TC_PAIRS_SPARSE && type == TC_TYPE_DENSE, arena,
                          point, status);
}
