#include "api/import/table/payload.h"

#include <utf8proc.h>

#include "api/import/table/fields.h"
#include "api/import/table/flags.h"
#include "api/json/write.h"

static char *lower_case(const char *name, tc_arena *arena, tc_status *status) {
    char *lower = tc_arena_alloc(arena, 2 * strlen(name) + 1, 1, status);
    utf8proc_uint8_t *out = (utf8proc_uint8_t *)lower;
    utf8proc_int32_t character;
    for (utf8proc_ssize_t length; out && *name; name += length) {
        length = utf8proc_iterate((const utf8proc_uint8_t *)name, -1, &character);
        out += utf8proc_encode_char(utf8proc_tolower(character), out);
    }
    if (out) {
        *out = '\0';
    }
    return lower;
}

/* A CSV heading gives the same payload key whatever its case. JSON names keep their case, since a
 * program chose it. */
static bool make_keys(tc_table *table, tc_status *status) {
    const char **keys = tc_arena_alloc(&table->reader->arena, table->width, sizeof *keys, status);
    size_t count = 0;
    for (size_t i = 0; keys && i < table->width; i++) {
        tc_column *column = &table->columns[i];
        if (column->role != TC_ROLE_PAYLOAD) {
            continue;
        }
        if (count == TC_MAX_PAYLOAD_COLUMNS) {
            return tc_fail(status, TC_INVALID_FILE, "more than %d columns would be payload",
                           TC_MAX_PAYLOAD_COLUMNS);
        }
        column->key = column->name;
        if (table->width == 1 && column->heading.length == 0) {
            column->key = "label";
        } else if (table->reader->detected.delimiter &&
                   !(column->key = lower_case(column->name, &table->reader->arena, status))) {
            return false;
        }
        for (size_t earlier = 0; earlier < count; earlier++) {
            if (strcmp(keys[earlier], column->key) == 0) {
                return tc_fail(status, TC_INVALID_FILE, "two columns are called %s: rename one",
                               column->key);
            }
        }
        keys[count++] = column->key;
    }
    return keys;
}

/* With every digit that was written, where JSON allows it. */
static bool put_number(tc_buffer *out, tc_cell cell, int decimal) {
    char plain[TC_PLAIN_NUMBER_BYTES];
    if (!tc_cell_plain_number(cell, decimal, plain)) {
        return false;
    }
    const char *end = plain + strlen(plain);
    float checked;
    double value;
    if (tc_parse_json_float(plain, end, &checked) == end) {
        tc_put_raw(out, NULL, plain, (size_t)(end - plain));
    } else if (tc_cell_shape(cell) == TC_SHAPE_NUMBER && tc_parse_double(plain, end, &value)) {
        tc_put_double(out, NULL, value);
    } else {
        return false;
    }
    return true;
}

/* Writes the cell if it is of `type`. */
static bool put_typed(const tc_table *table, tc_buffer *out, tc_cell cell, tc_payload_type type) {
    if (type == TC_PAYLOAD_NUMBER) {
        return put_number(out, cell, table->reader->detected.decimal);
    }
    if (type == TC_PAYLOAD_STRING) {
        tc_put_bytes(out, NULL, cell.text, cell.length);
    } else if (tc_cell_shape(cell) == TC_SHAPE_BOOL) {
        tc_put_bool(out, NULL, tc_cell_among(cell, "true"));
    } else {
        return false;
    }
    return true;
}

static tc_payload_type type_of(tc_table *table, tc_cell cell) {
    size_t size = table->payload.size;
    tc_payload_type type = put_typed(table, &table->payload, cell, TC_PAYLOAD_NUMBER)
                               ? TC_PAYLOAD_NUMBER
                           : tc_cell_shape(cell) == TC_SHAPE_BOOL ? TC_PAYLOAD_BOOLEAN
                                                                  : TC_PAYLOAD_STRING;
    tc_buffer_truncate(&table->payload, size);
    return type;
}

/* "NA" is a missing number, but among words it may be Namibia. */
static bool is_left_out(const tc_column *column, tc_cell cell) {
    bool words =
        column->type == TC_PAYLOAD_STRING && (column->padded > 0 || !tc_column_is_numeric(column));
    return cell.kind == TC_CELL_UNTYPED &&
           (cell.length == 0 || (!words && tc_cell_shape(cell) == TC_SHAPE_MISSING));
}

/* A column has one type, so that the film "1984" keeps a string for its title. Values from JSON
 * keep the types that a program gave them. */
static void choose_type(tc_table *table, tc_column *column) {
    tc_payload_type before = column->type;
    if (before == TC_PAYLOAD_STRING) {
        return;
    }
    column->type = TC_PAYLOAD_ANY;
    tc_cell odd = tc_cell_of("");
    for (size_t row = 0; row < table->body_count && column->type != TC_PAYLOAD_STRING; row++) {
        tc_cell cell = odd = tc_table_cell(table, &table->body[row], column);
        if (cell.kind == TC_CELL_UNTYPED && !is_left_out(column, cell)) {
            tc_payload_type type = type_of(table, cell);
            column->type =
                column->type == TC_PAYLOAD_ANY || column->type == type ? type : TC_PAYLOAD_STRING;
        }
    }
    bool numbers = tc_column_is_numeric(column) && column->padded == 0;
    if (before != TC_PAYLOAD_ANY && column->type != TC_PAYLOAD_ANY && column->type != before) {
        tc_reader_note(table->reader,
                       "%.64s has another type than in the collection's first file. For one type, "
                       "load both with --strings %s.",
                       column->name, tc_table_flag_for(table, column).text);
    } else if (column->type == TC_PAYLOAD_STRING && numbers && !tc_names_an_id(column->heading)) {
        column->noted = true;
        tc_reader_note(table->reader, "%.64s is stored as strings, since it holds \"%.*s\".",
                       column->name, TC_CELL_EXCERPT(odd));
    }
    column->type = column->type == TC_PAYLOAD_ANY ? before : column->type;
}

bool tc_table_plan_payload(tc_table *table, tc_status *status) {
    if (!make_keys(table, status)) {
        return false;
    }
    for (tc_column *column = table->columns; column < table->columns + table->width; column++) {
        if (column->role == TC_ROLE_PAYLOAD) {
            choose_type(table, column);
        }
    }
    return true;
}

static bool put_member(tc_table *table, tc_column *column, tc_cell cell, tc_status *status) {
    tc_buffer *out = &table->payload;
    if (is_left_out(column, cell)) {
        return true;
    }
    if (cell.kind == TC_CELL_UNTYPED && column->type == TC_PAYLOAD_ANY) {
        column->type = type_of(table, cell);
    }
    tc_put_name(out, column->key);
    if (cell.kind == TC_CELL_JSON && column->type != TC_PAYLOAD_STRING) {
        tc_put_raw(out, NULL, cell.text, cell.length);
    } else if (!put_typed(table, out, cell,
                          cell.kind == TC_CELL_UNTYPED ? column->type : TC_PAYLOAD_STRING)) {
        tc_status_set(status, TC_INVALID_FILE,
                      "expected %s, as in the rows above, got \"%.*s\": a column has one type, so "
                      "load again with --strings %s",
                      column->type == TC_PAYLOAD_NUMBER ? "a number" : "true or false",
                      TC_CELL_EXCERPT(cell), tc_table_flag_for(table, column).text);
        return tc_table_fail_at(table, column);
    }
    return true;
}

bool tc_table_write_payload(tc_table *table, const tc_record *record, tc_status *status) {
    tc_buffer_truncate(&table->payload, 0);
    tc_put_object(&table->payload, NULL);
    for (size_t i = 0; i < table->payload_count; i++) {
        uint32_t position = table->payload_columns[i];
        if (!put_member(table, &table->columns[position], record->cells[position], status)) {
            return false;
        }
    }
    tc_put_object_end(&table->payload);
    return true;
}
