#include "api/import/common/columns.h"

#include "api/json/read.h"
#include "api/json/write.h"

const char *const tc_layout_names[] = {
    [TC_LAYOUT_WIDE] = "wide",
    [TC_LAYOUT_TEXT] = "text",
    [TC_LAYOUT_LONG] = "long",
    NULL,
};
_Static_assert(sizeof tc_layout_names / sizeof *tc_layout_names == TC_LAYOUT_COUNT + 1,
               "a name for each, and NULL");

static const char *const TYPE_NAMES[] = {
    [TC_PAYLOAD_ANY] = "any",
    [TC_PAYLOAD_NUMBER] = "number",
    [TC_PAYLOAD_BOOLEAN] = "boolean",
    [TC_PAYLOAD_STRING] = "string",
    NULL,
};

static bool read_vector(const tc_json *array, tc_arena *arena, tc_columns *columns,
                        tc_status *status) {
    columns->whole = array->kind == TC_JSON_STRING;
    uint32_t count = columns->whole ? 1 : array->count;
    const tc_json *items = columns->whole ? array : tc_json_items(array, arena, status);
    const char **names = items ? tc_arena_alloc(arena, count, sizeof *names, status) : NULL;
    for (uint32_t i = 0; names && i < count; i++) {
        if (!tc_json_string(&items[i], &names[i], status)) {
            return false;
        }
    }
    columns->vector = (tc_column_names){.names = names, .count = count};
    return names;
}

static bool read_others(const tc_json *array, tc_arena *arena, tc_columns *columns,
                        tc_status *status) {
    static const char *const FIELDS[] = {"name", "type", NULL};
    const tc_json *items = tc_json_items(array, arena, status), *fields[2];
    const char **names = items ? tc_arena_alloc(arena, array->count, sizeof *names, status) : NULL;
    tc_payload_type *types =
        names ? tc_arena_alloc(arena, array->count, sizeof *types, status) : NULL;
    for (uint32_t i = 0; types && i < array->count; i++) {
        int type = TC_PAYLOAD_ANY;
        if (!tc_json_fields(&items[i], FIELDS, fields, status) ||
            !tc_json_require(fields[0], &items[i], "name", status) ||
            !tc_json_string(fields[0], &names[i], status) ||
            !tc_json_choice(fields[1], TYPE_NAMES, &type, status)) {
            return false;
        }
        types[i] = (tc_payload_type)type;
    }
    columns->others = (tc_column_names){.names = names, .count = array->count};
    columns->types = types;
    return types;
}

bool tc_read_columns(const tc_json *json, tc_arena *arena, const tc_columns **columns,
                     tc_status *status) {
    enum { LAYOUT, ID, TEXT, FEATURE, VALUE, VECTOR, OTHERS, TRANSPOSED, FIELD_COUNT };
    static const char *const FIELDS[] = {"layout", "id",     "text",       "feature", "value",
                                         "vector", "others", "transposed", NULL};
    *columns = NULL;
    if (!json || json->kind == TC_JSON_NULL) {
        return true;
    }
    const tc_json *fields[FIELD_COUNT];
    int layout = TC_LAYOUT_WIDE;
    tc_columns *read = tc_arena_zeroed(arena, 1, sizeof *read, status);
    if (!read || !tc_json_fields(json, FIELDS, fields, status) ||
        !tc_json_choice(fields[LAYOUT], tc_layout_names, &layout, status) ||
        !tc_json_string(fields[ID], &read->id, status) ||
        !tc_json_string(fields[TEXT], &read->text, status) ||
        !tc_json_string(fields[FEATURE], &read->feature, status) ||
        !tc_json_string(fields[VALUE], &read->value, status) ||
        !tc_json_bool(fields[TRANSPOSED], &read->transposed, status) ||
        (fields[VECTOR] && !read_vector(fields[VECTOR], arena, read, status)) ||
        (fields[OTHERS] && !read_others(fields[OTHERS], arena, read, status))) {
        return false;
    }
    read->layout = (tc_layout)layout;
    *columns = read;
    return true;
}

void tc_put_columns(tc_buffer *out, const tc_columns *columns) {
    tc_put_object(out, NULL);
    tc_put_string(out, "layout", tc_layout_names[columns->layout]);
    tc_put_string_if_set(out, "id", columns->id);
    tc_put_string_if_set(out, "text", columns->text);
    tc_put_string_if_set(out, "feature", columns->feature);
    tc_put_string_if_set(out, "value", columns->value);
    if (columns->transposed) {
        tc_put_bool(out, "transposed", true);
    }
    if (columns->whole) {
        tc_put_string(out, "vector", columns->vector.names[0]);
    } else if (columns->vector.count > 0) {
        tc_put_array(out, "vector");
        for (size_t i = 0; i < columns->vector.count; i++) {
            tc_put_string(out, NULL, columns->vector.names[i]);
        }
        tc_put_array_end(out);
    }
    if (columns->others.count > 0) {
        tc_put_array(out, "others");
        for (size_t i = 0; i < columns->others.count; i++) {
            tc_put_object(out, NULL);
            tc_put_string(out, "name", columns->others.names[i]);
            tc_put_string(out, "type", TYPE_NAMES[columns->types[i]]);
            tc_put_object_end(out);
        }
        tc_put_array_end(out);
    }
    tc_put_object_end(out);
}
