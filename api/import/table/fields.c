#include "api/import/table/fields.h"

#include <math.h>

#include "api/import/table/flags.h"
#include "api/import/table/sample.h"
#include "api/json/number.h"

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
        size_t count = record->count < table->width ? record->count : tc_record_width(record);
        bool remark = count == 1 && !table->reader->options.skip_bad_rows;
        return tc_result_bad(status, "expected %zu fields, got %zu%s", table->width, count,
                             remark ? ": if the line is no row, give --skip-bad-rows" : "");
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

static bool is_other_value(const tc_column *column, const void *left_out) {
    return column->role == TC_ROLE_VALUE && column != left_out;
}

/* Rows that are being skipped need no advice. */
static bool refuse_value(tc_table *table, tc_cell cell, const tc_column *column,
                         tc_status *status) {
    tc_shape shape = tc_cell_shape(cell);
    tc_status cause = {.message = "expected a number, got an empty field"};
    if (cell.length > 0) {
        tc_status_set(&cause, TC_INVALID_FILE, "expected a number, got \"%.*s\"",
                      TC_CELL_EXCERPT(cell));
    }
    bool words =
        shape == TC_SHAPE_WORDS || shape == TC_SHAPE_DECORATED || tc_column_known(column) == 0;
    bool skipping = table->reader->options.skip_bad_rows;
    tc_flag_value others = words && !skipping && !table->vector_given && !table->feature
                               ? tc_table_columns_flag(table, is_other_value, column)
                               : (tc_flag_value){""};
    tc_status_set(
        status, TC_INVALID_FILE, "%s%s%s%s", cause.message,
        shape == TC_SHAPE_NUMBER
            ? ": say which sign is the decimal one with --decimal comma or point"
        : skipping                          ? ""
        : tc_cell_stands_for_no_value(cell) ? ": " TC_MISSING_ADVICE
        : *others.text || table->feature || shape == TC_SHAPE_MISSING
            ? ": --skip-bad-rows leaves out such rows"
            : "",
        *others.text
            ? "; if the column is no measurement, load into a new collection with --columns "
            : "",
        others.text);
    return tc_table_fail_at(table, column);
}

bool tc_table_value(tc_table *table, const tc_record *record, const tc_column *column, float *value,
                    tc_status *status) {
    tc_reader *reader = table->reader;
    tc_cell cell = tc_table_cell(table, record, column);
    if (tc_cell_float(cell, reader->detected.decimal, value)) {
        if (fabsf(*value) <= (float)TC_MAX_VALUE) {
            return true;
        }
        tc_status_set(status, TC_INVALID_FILE, "expected a magnitude of at most %g, got %.*s",
                      TC_MAX_VALUE, TC_CELL_EXCERPT(cell));
        return tc_table_fail_at(table, column);
    }
    if (tc_column_holds_booleans(column) && tc_cell_among(cell, TC_TRUE_WORDS " " TC_FALSE_WORDS)) {
        *value = tc_cell_among(cell, TC_TRUE_WORDS);
        return true;
    }
    if (!isnan(reader->options.fill_missing) && tc_cell_stands_for_no_value(cell)) {
        *value = reader->options.fill_missing;
        reader->filled++;
        return true;
    }
    return refuse_value(table, cell, column, status);
}

/* A spreadsheet's last row may add up the others, under a label that says so. */
static bool is_totals(const tc_table *table, const tc_record *record, double sum) {
    if (table->summed_rows < 2 || sum == 0 || fabs(sum - table->sum) > 1e-4 * fabs(sum)) {
        return false;
    }
    for (size_t i = 0; i < table->width; i++) {
        tc_cell cell = record->cells[i];
        cell.length -= cell.length > 0 && cell.text[cell.length - 1] == ':';
        if (tc_names_a_total(cell)) {
            return true;
        }
    }
    return false;
}

bool tc_table_values(tc_table *table, const tc_record *record, float *values, tc_status *status) {
    double sum = 0;
    bool sparse = table->reader->detected.type == TC_TYPE_SPARSE &&
                  isnan(table->reader->options.fill_missing);
    for (size_t i = 0; i < table->value_count; i++) {
        const tc_column *column = &table->columns[table->value_columns[i]];
        if (sparse && tc_table_cell(table, record, column).length == 0) {
            values[i] = 0;
        } else if (!tc_table_value(table, record, column, &values[i], status)) {
            return false;
        }
        sum += values[i];
    }
    if (is_totals(table, record, sum)) {
        return tc_fail(status, TC_INVALID_FILE,
                       "this row is the total of those above: delete it, or use --skip-bad-rows "
                       "(and --columns, if a column holds totals too)");
    }
    table->sum += sum;
    table->summed_rows++;
    return true;
}
