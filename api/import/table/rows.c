#include "api/import/table/rows.h"

#include <math.h>

#include "api/import/table/fields.h"
#include "api/import/table/vocabulary.h"

static bool read_list(tc_table *table, const tc_record *record, tc_arena *arena, tc_vector *vector,
                      tc_status *status) {
    tc_cell cell = tc_table_cell(table, record, table->list);
    size_t count = tc_cell_list(cell, NULL);
    if (count == 0) {
        tc_status_set(status, TC_INVALID_FILE, "expected a list of numbers, got \"%.*s\"",
                      TC_CELL_EXCERPT(cell));
        return tc_table_fail_at(table, table->list);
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
               tc_table_fail_at(table, table->text);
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

tc_read_result tc_table_next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                 tc_row *row, tc_status *status) {
    tc_record record;
    tc_read_result result = tc_table_next_record(reader->state, &record, status);
    if (result == TC_READ_OK && !read_row(reader->state, &record, settings, arena, row, status)) {
        return tc_result_refused(status);
    }
    return result;
}
