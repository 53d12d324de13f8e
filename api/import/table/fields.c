#include "api/import/table/fields.h"

#include <math.h>

#include "api/import/table/sample.h"
#include "api/json/number.h"
#include "api/json/write.h"

static tc_read_result take_record(tc_table *table, tc_record *record, tc_status *status) {
    if (table->next_sampled == table->sample_count) {
        return table->records->next(table->records, record, status);
    }
    const tc_sampled_record *sampled = &table->sample[table->next_sampled++];
    *record = sampled->record;
    if (sampled->fault) {
        *status = *sampled->fault;
    }
    return sampled->fault ? TC_READ_BAD : TC_READ_OK;
}

tc_read_result tc_table_next_record(tc_table *table, tc_record *record, tc_status *status) {
    tc_read_result result;
    do {
        result = take_record(table, record, status);
    } while (result == TC_READ_OK && tc_table_repeats_header(table, record));
    table->reader->place = tc_table_place(table, record);
    if (result == TC_READ_OK &&
        (record->count < table->width || tc_record_width(record) > table->width)) {
        return tc_result_bad(status, "expected %zu fields, got %zu", table->width,
                             record->count < table->width ? record->count
                                                          : tc_record_width(record));
    }
    return result;
}

bool tc_table_fail_at(tc_table *table, const tc_column *column) {
    table->reader->place.column = (size_t)(column - table->columns) + 1;
    table->reader->place.column_name = column->heading.length > 0 ? column->name : NULL;
    return false;
}

/* A spreadsheet saves a long number as it shows it, such as 9.78031E+12 for an ISBN. */
static bool is_rounded(tc_cell key) {
    size_t length = key.length;
    return length >= strlen("1.2E+11") && length <= strlen("1.23457E+11") &&
           (key.text[1] == '.' || key.text[1] == ',') &&
           memcmp(key.text + length - 4, "E+", 2) == 0 && tc_cell_shape(key) == TC_SHAPE_NUMBER;
}

/* R writes 100000 as 1e+05, and NumPy writes 7 as 7.000000000000000000e+00. */
static tc_cell without_exponent(tc_cell key, char digits[TC_NUMBER_BYTES]) {
    const char *end = key.text + key.length;
    double value;
    if (key.length < strlen("1e+05") || memcmp(end - 4, "e+", 2) != 0 ||
        tc_parse_double(key.text, end, &value) != end || value < 0 || value >= 1e15 ||
        value != floor(value)) {
        return key;
    }
    return (tc_cell){digits, (uint32_t)(tc_format_unsigned(digits, (uint64_t)value) - digits),
                     key.kind};
}

bool tc_table_key(tc_table *table, const tc_record *record, const tc_column *column, tc_cell *key,
                  tc_status *status) {
    *key = without_exponent(tc_table_cell(table, record, column),
                            column == table->id ? table->id_digits : table->feature_digits);
    /* pandas turns integers into floats when one of them is missing. */
    if (column->whole_floats > 0 && column->whole_floats == tc_column_known(column) &&
        key->length > 2 && memcmp(key->text + key->length - 2, ".0", 2) == 0) {
        key->length -= 2;
    }
    const char *what = column == table->id ? "an id" : "a feature";
    if (key->length == 0) {
        tc_status_set(status, TC_INVALID_FILE, "expected %s, got an empty field", what);
    } else if (is_rounded(*key)) {
        tc_status_set(
            status, TC_INVALID_FILE,
            "expected %s, got %.*s, which a spreadsheet has rounded: save the column as text", what,
            TC_CELL_EXCERPT(*key));
    } else if (column == table->id && key->length > TC_MAX_ID_BYTES) {
        tc_status_set(status, TC_INVALID_FILE, "expected an id of at most %d bytes, got %u",
                      TC_MAX_ID_BYTES, key->length);
    } else {
        return true;
    }
    return tc_table_fail_at(table, column);
}

bool tc_table_value(tc_table *table, const tc_record *record, const tc_column *column, float *value,
                    tc_status *status) {
    tc_cell cell = tc_table_cell(table, record, column);
    bool number = tc_cell_float(cell, table->reader->detected.decimal, value);
    if (number && fabsf(*value) <= (float)TC_MAX_VALUE) {
        return true;
    }
    if (tc_column_is_all(column, TC_SHAPE_BOOL) && tc_cell_shape(cell) == TC_SHAPE_BOOL) {
        *value = tc_cell_among(cell, "true");
        return true;
    }
    if (number) {
        tc_status_set(status, TC_INVALID_FILE, "expected a magnitude of at most %g, got %.*s",
                      TC_MAX_VALUE, TC_CELL_EXCERPT(cell));
    } else if (cell.length == 0) {
        tc_status_set(status, TC_INVALID_FILE, "expected a number, got an empty field%s",
                      table->feature ? "" : " (with --type sparse, it is 0)");
    } else {
        tc_status_set(status, TC_INVALID_FILE, "expected a number, got \"%.*s\"%s",
                      TC_CELL_EXCERPT(cell),
                      tc_cell_shape(cell) == TC_SHAPE_NUMBER
                          ? ": say which sign is the decimal one with --decimal comma or point"
                          : "");
    }
    return tc_table_fail_at(table, column);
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

/* A column has one type, so that the film "1984" keeps a string for its title. */
static void put_member(tc_buffer *out, const tc_column *column, tc_cell cell, int decimal) {
    bool untyped = cell.kind == TC_CELL_UNTYPED;
    bool numeric = untyped && column->padded == 0 &&
                   (tc_column_is_numeric(column) || tc_column_known(column) == 0);
    bool boolean = untyped && tc_column_is_all(column, TC_SHAPE_BOOL);
    tc_shape shape = numeric || boolean ? tc_cell_shape(cell) : TC_SHAPE_WORDS;
    if ((cell.length == 0 && untyped) || shape == TC_SHAPE_MISSING) {
        return;
    }
    tc_put_name(out, column->key);
    if (cell.kind == TC_CELL_JSON) {
        tc_put_raw(out, NULL, cell.text, cell.length);
    } else if (boolean && shape == TC_SHAPE_BOOL) {
        tc_put_bool(out, NULL, tc_cell_among(cell, "true"));
    } else if (!numeric || !put_number(out, cell, decimal)) {
        tc_put_bytes(out, NULL, cell.text, cell.length);
    }
}

void tc_table_write_payload(tc_table *table, const tc_record *record) {
    tc_buffer_truncate(&table->payload, 0);
    tc_put_object(&table->payload, NULL);
    for (size_t i = 0; i < table->payload_count; i++) {
        uint32_t position = table->payload_columns[i];
        put_member(&table->payload, &table->columns[position], record->cells[position],
                   table->reader->detected.decimal);
    }
    tc_put_object_end(&table->payload);
}
