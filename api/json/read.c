#include "api/json/read.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/json/number.h"
#include "api/json/scan.h"

enum { QUOTED_BYTES = 48, PLACE_DEPTH = 16 };

void tc_json_locate(const tc_json *value, tc_status *status) {
    int depth = 0;
    for (const tc_json *above = value; above->parent; above = above->parent) {
        depth++;
    }
    if (depth > 0) {
        tc_status_prefix(status, "%s: ", depth > PLACE_DEPTH ? "..." : "");
    }
    for (; value->parent; value = value->parent, depth--) {
        if (depth > PLACE_DEPTH) {
            continue;
        }
        if (value->name) {
            tc_status_prefix(status, "%s%.*s", depth > 1 ? "." : "", QUOTED_BYTES, value->name);
        } else {
            tc_status_prefix(status, "[%" PRIu32 "]", value->index);
        }
    }
}

void tc_json_mismatch(const tc_json *value, const char *wanted, tc_error_code code,
                      tc_status *status) {
    static const char *const kinds[] = {
        [TC_JSON_NULL] = "null",        [TC_JSON_FALSE] = "false",
        [TC_JSON_TRUE] = "true",        [TC_JSON_STRING] = "a string",
        [TC_JSON_ARRAY] = "an array",   [TC_JSON_NUMBERS] = "an array of numbers",
        [TC_JSON_OBJECT] = "an object", [TC_JSON_PAYLOAD] = "an object",
    };
    if (value->kind == TC_JSON_NUMBER) {
        bool cut = value->length > QUOTED_BYTES;
        tc_status_set(status, code, "expected %s, got %.*s%s", wanted,
                      cut ? QUOTED_BYTES : (int)value->length, value->text, cut ? "..." : "");
    } else {
        tc_status_set(status, code, "expected %s, got %s", wanted, kinds[value->kind]);
    }
    tc_json_locate(value, status);
}

const tc_json *tc_json_member(const tc_json *object, const char *name) {
    for (uint32_t i = 0; object && object->kind == TC_JSON_OBJECT && i < object->count; i++) {
        if (strcmp(object->items[i].name, name) == 0) {
            return &object->items[i];
        }
    }
    return NULL;
}

bool tc_json_fields(const tc_json *object, const char *const *names, const tc_json **fields,
                    tc_status *status) {
    for (size_t i = 0; names[i]; i++) {
        fields[i] = NULL;
    }
    if (object->kind != TC_JSON_OBJECT) {
        return tc_fail_expected(object, "an object", TC_INVALID_REQUEST, status);
    }
    uint64_t seen = 0;
    for (uint32_t i = 0; i < object->count; i++) {
        const tc_json *member = &object->items[i];
        int field = tc_names_find(names, member->name);
        if (field < 0) {
            char choices[400];
            tc_names_list(names, choices, sizeof choices);
            return tc_fail_at(member, status, TC_INVALID_REQUEST, "unknown field; expected %s",
                              choices);
        }
        if (seen >> field & 1) {
            return tc_fail_at(member, status, TC_INVALID_REQUEST, "the field is repeated");
        }
        seen |= UINT64_C(1) << field;
        fields[field] = member->kind == TC_JSON_NULL ? NULL : member;
    }
    return true;
}

bool tc_json_one_of(const tc_json *const *fields, int count, int *chosen, tc_status *status) {
    *chosen = -1;
    for (int i = 0; i < count; i++) {
        if (fields[i] && *chosen >= 0) {
            return tc_fail_at(fields[i]->parent, status, TC_INVALID_REQUEST,
                              "expected only one of \"%s\" and \"%s\"", fields[*chosen]->name,
                              fields[i]->name);
        }
        *chosen = fields[i] ? i : *chosen;
    }
    return true;
}

const tc_json *tc_json_items(const tc_json *array, tc_arena *arena, tc_status *status) {
    if (array->kind == TC_JSON_ARRAY) {
        return array->items;
    }
    if (array->kind != TC_JSON_NUMBERS) {
        tc_json_mismatch(array, "an array", TC_INVALID_REQUEST, status);
        return NULL;
    }
    if (array->count > TC_JSON_MAX_VALUES) {
        tc_fail_at(array, status, TC_TOO_LARGE, "%" PRIu32 " items are more than the limit of %d",
                   array->count, TC_JSON_MAX_VALUES);
        return NULL;
    }
    tc_json *items = tc_arena_alloc(arena, array->count, sizeof *items, status);
    const char *cursor = array->text;
    tc_json_entry entry;
    for (uint32_t i = 0; items && tc_json_next_element(&cursor, &entry); i++) {
        items[i] = (tc_json){.kind = TC_JSON_NUMBER,
                             .index = i,
                             .parent = array,
                             .text = entry.value,
                             .length = entry.length};
    }
    return items;
}

bool tc_json_bool(const tc_json *value, bool *result, tc_status *status) {
    if (!value) {
        return true;
    }
    if (value->kind != TC_JSON_TRUE && value->kind != TC_JSON_FALSE) {
        return tc_fail_expected(value, "true or false", TC_INVALID_REQUEST, status);
    }
    *result = value->kind == TC_JSON_TRUE;
    return true;
}

bool tc_json_string(const tc_json *value, const char **result, tc_status *status) {
    if (!value) {
        return true;
    }
    if (value->kind != TC_JSON_STRING) {
        return tc_fail_expected(value, "a string", TC_INVALID_REQUEST, status);
    }
    *result = value->text;
    return true;
}

static double number_or_nan(const tc_json *value) {
    double number = NAN;
    if (value->kind == TC_JSON_NUMBER) {
        tc_parse_double(value->text, value->text + value->length, &number);
    }
    return number;
}

bool tc_json_double(const tc_json *value, double *result, tc_status *status) {
    if (!value) {
        return true;
    }
    double number = number_or_nan(value);
    if (!isfinite(number)) {
        return tc_fail_expected(value, "a finite number", TC_INVALID_REQUEST, status);
    }
    *result = number;
    return true;
}

bool tc_json_fraction(const tc_json *value, double *result, tc_status *status) {
    if (!value) {
        return true;
    }
    *result = number_or_nan(value);
    return (*result > 0 && *result < 1) ||
           tc_fail_expected(value, "a number above 0 and below 1", TC_INVALID_REQUEST, status);
}

static bool whole_number(const tc_json *value, uint64_t *whole) {
    if (value->kind != TC_JSON_NUMBER) {
        return false;
    }
    const char *end = value->text + value->length;
    if (tc_parse_unsigned(value->text, end, whole) == end) {
        return true;
    }
    /* From 2^53 on, a double may be a neighbour of what was written. */
    double number = number_or_nan(value);
    bool exact = number >= 0 && number < 0x1p53 && number == floor(number);
    *whole = exact ? (uint64_t)number : 0;
    return exact;
}

bool tc_json_unsigned(const tc_json *value, uint64_t min, uint64_t max, uint64_t *result,
                      tc_status *status) {
    if (!value) {
        return true;
    }
    uint64_t whole;
    if (!whole_number(value, &whole) || whole < min || whole > max) {
        tc_status wanted;
        tc_status_set(&wanted, TC_OK, "a whole number from %" PRIu64 " to %" PRIu64, min, max);
        return tc_fail_expected(value, wanted.message, TC_INVALID_REQUEST, status);
    }
    *result = whole;
    return true;
}

bool tc_json_choice(const tc_json *value, tc_names names, int *result, tc_status *status) {
    if (!value) {
        return true;
    }
    const char *name;
    return tc_json_string(value, &name, status) &&
           (tc_names_choose(names, name, result, status) || tc_fail_within_json(value, status));
}
