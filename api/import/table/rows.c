/* The records of a table, as points. */
#include <math.h>

#include "api/import/table/table.h"
#include "api/json/number.h"
#include "api/json/write.h"

static tc_read_result take_record(tc_table *table, tc_record *record, tc_status *status) {
    if (table->next_sampled == table->sample_count) {
        return table->records->next(table->records, record, status);
    }
    const tc_sampled *sampled = &table->sample[table->next_sampled++];
    *record = sampled->record;
    if (sampled->fault) {
        *status = *sampled->fault;
    }
    return sampled->fault ? TC_READ_BAD : TC_READ_OK;
}

tc_read_result tc_table_next_record(tc_table *table, tc_record *record, tc_status *status) {
    tc_read_result step;
    do {
        step = take_record(table, record, status);
    } while (step == TC_READ_OK && tc_table_repeats_header(table, record));
    table->reader->place = tc_table_place(table, record);
    if (step == TC_READ_OK &&
        (record->count < table->width || tc_record_width(record) > table->width)) {
        return tc_result_bad(status, "expected %zu fields, got %zu", table->width,
                             record->count < table->width ? record->count
                                                          : tc_record_width(record));
    }
    return step;
}

static bool blame(tc_table *table, const tc_column *column) {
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
    return blame(table, column);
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
    return blame(table, column);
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

static bool read_list(tc_table *table, const tc_record *record, tc_arena *arena, tc_vector *vector,
                      tc_status *status) {
    tc_cell cell = tc_table_cell(table, record, table->list);
    size_t count = tc_cell_list(cell, NULL);
    if (count == 0) {
        tc_status_set(status, TC_INVALID_FILE, "expected a list of numbers, got \"%.*s\"",
                      TC_CELL_EXCERPT(cell));
        return blame(table, table->list);
    }
    float *values = tc_arena_alloc(arena, count, sizeof *values, status);
    *vector = (tc_vector){.count = (uint32_t)count, .values = values};
    return values && tc_cell_list(cell, values);
}

/* A spreadsheet's last row may add up the others, under a label that says so. */
static bool is_totals(const tc_table *table, const tc_record *record, double sum) {
    if (table->reader->rows < 2 || sum == 0 || fabs(sum - table->sum) > 1e-4 * fabs(sum)) {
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

static bool read_columns(tc_table *table, const tc_record *record, tc_arena *arena,
                         tc_vector *vector, tc_status *status) {
    float *values = tc_arena_alloc(arena, table->value_count, sizeof *values, status);
    if (!values) {
        return false;
    }
    double sum = 0;
    bool sparse = table->reader->detected.type == TC_TYPE_SPARSE;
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
    *vector = (tc_vector){.count = (uint32_t)table->value_count, .values = values};
    return true;
}

/* In a sparse collection the headings are the features, so files may differ in their columns. */
static bool name_values(const tc_table *table, tc_arena *arena, tc_point *point,
                        tc_status *status) {
    tc_feature *features = tc_arena_alloc(arena, table->value_count, sizeof *features, status);
    size_t count = 0;
    for (size_t i = 0; features && i < table->value_count; i++) {
        if (point->vector.values[i] != 0) {
            const char *name = table->columns[table->value_columns[i]].name;
            features[count++] = tc_feature_named(name, point->vector.values[i]);
        }
    }
    point->form = TC_FORM_FEATURES;
    return features && tc_vector_from_features(features, count, TC_REPEATS_REFUSED, arena,
                                               &point->vector, status);
}

static bool read_content(tc_table *table, const tc_record *record, const tc_settings *settings,
                         tc_arena *arena, tc_point *point, tc_status *status) {
    const tc_detected *detected = &table->reader->detected;
    if (table->text) {
        tc_cell text = tc_table_cell(table, record, table->text);
        return tc_point_set_text(point, text.text, text.length, settings->tokenizer, arena,
                                 status) ||
               blame(table, table->text);
    }
    point->form = TC_FORM_DENSE;
    if (table->list) {
        return read_list(table, record, arena, &point->vector, status);
    }
    return read_columns(table, record, arena, &point->vector, status) &&
           (detected->type == TC_TYPE_DENSE || !detected->header ||
            name_values(table, arena, point, status));
}

static bool read_row(tc_table *table, const tc_record *record, const tc_settings *settings,
                     tc_arena *arena, tc_row *row, tc_status *status) {
    tc_cell id;
    if (table->id && !(tc_table_key(table, record, table->id, &id, status) &&
                       (row->point.id = tc_arena_copy(arena, id.text, id.length, status)))) {
        return false;
    }
    row->numbered = table->reader->detected.id_counts_rows;
    tc_table_write_payload(table, record);
    return tc_point_set_payload(&row->point, &table->payload, arena, status) &&
           (table->reader->options.payloads_only ||
            read_content(table, record, settings, arena, &row->point, status));
}

static tc_read_result next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                               tc_row *row, tc_status *status) {
    tc_record record;
    tc_read_result step = tc_table_next_record(reader->state, &record, status);
    if (step == TC_READ_OK && !read_row(reader->state, &record, settings, arena, row, status)) {
        return tc_result_refused(status);
    }
    return step;
}

static void close_table(void *state) {
    tc_table *table = state;
    table->records->close(table->records);
    tc_sorter_destroy(table->sorter);
    tc_buffer_free(&table->payload);
    tc_buffer_free(&table->scratch);
}

bool tc_open_table(tc_reader *reader, tc_records *records, tc_status *status) {
    tc_table *table = tc_arena_alloc(&reader->arena, 1, sizeof *table, status);
    if (!table) {
        records->close(records);
        return false;
    }
    *table = (tc_table){.reader = reader, .records = records};
    reader->state = table;
    reader->close = close_table;
    reader->place = (tc_place){0};
    if (!tc_table_sample(table, status) ||
        (table->sample_count > 0 && !tc_table_find_header(table, status))) {
        return false;
    }
    tc_record unusable;
    if (table->next_sampled == table->sample_count) {
        return true;
    }
    if (table->body_count == 0) {
        tc_read_result step = tc_table_next_record(table, &unusable, status);
        return step == TC_READ_END ||
               (step == TC_READ_OK &&
                tc_fail(status, TC_INVALID_FILE, "the rows above only repeat the header"));
    }
    if (!tc_table_assign_roles(table, status) || !tc_table_describe(table, status)) {
        return false;
    }
    reader->next = reader->detected.layout == TC_LAYOUT_LONG ? tc_table_next_long : next_row;
    return true;
}
