#include "api/import/table/transposed.h"

#include "api/import/io/scratch.h"
#include "api/import/table/fields.h"
#include "api/import/table/headings.h"

static tc_column_names row_names(const tc_table *table) {
    return (tc_column_names){.names = (const char *const *)table->row_names.bytes,
                             .count = table->row_names.size / sizeof(char *)};
}

static tc_read_result add_row(tc_table *table, const tc_record *record, tc_status *status) {
    tc_reader *reader = table->reader;
    size_t size = table->value_count * sizeof(float);
    tc_buffer_truncate(&table->scratch, 0);
    float *values = tc_buffer_extend(&table->scratch, size);
    tc_cell key;
    if (!(values || tc_fail_memory(status)) || !tc_table_values(table, record, values, status) ||
        (table->id && !tc_table_key(table, record, table->id, &key, status))) {
        return tc_result_refused(status);
    }
    if (table->transposer.rows++ == TC_MAX_DIM ||
        (table->id && (table->row_name_bytes += key.length) > reader->options.max_row_bytes)) {
        tc_status_set(status, TC_TOO_LARGE,
                      "a column is more than a point can hold: %d values, or %zu bytes of names",
                      TC_MAX_DIM, reader->options.max_row_bytes);
        return TC_READ_FAILED;
    }
    if (table->id) {
        const char *name = tc_arena_copy(&reader->arena, key.text, key.length, status);
        tc_buffer_append(&table->row_names, &name, sizeof name);
        if (!name || (table->row_names.failed && !tc_fail_memory(status))) {
            return TC_READ_FAILED;
        }
    }
    return fwrite(values, size, 1, table->transposer.file) == 1 || tc_fail_scratch(status)
               ? TC_READ_OK
               : TC_READ_FAILED;
}

static bool describe_rows(tc_table *table, tc_status *status) {
    tc_reader *reader = table->reader;
    table->transposer.width = sizeof(float);
    table->transposer.columns = table->value_count;
    reader->place = (tc_place){0};
    if (table->transposer.rows == 0) {
        return tc_fail(status, TC_INVALID_FILE, "every row was bad");
    }
    if (reader->detected.type != TC_TYPE_DENSE) {
        return true;
    }
    reader->detected.dim = reader->detected.dim ? reader->detected.dim : table->transposer.rows;
    if (!table->id) {
        return true;
    }
    table->headings = (tc_columns){TC_LAYOUT_WIDE, .vector = row_names(table), .transposed = true};
    reader->detected.headings = &table->headings;
    return tc_order_headings(reader, &table->headings.vector, &table->transposer.order, status);
}

tc_read_result tc_table_scan_transposed(tc_reader *reader, tc_status *status) {
    tc_table *table = reader->state;
    FILE **file = &table->transposer.file;
    if (!*file && !(*file = tc_scratch_open(reader->options.scratch_directory, status))) {
        return TC_READ_FAILED;
    }
    tc_record record;
    tc_read_result result;
    while ((result = tc_table_next_record(table, &record, status)) == TC_READ_OK &&
           (result = add_row(table, &record, status)) == TC_READ_OK) {
    }
    return result != TC_READ_END || describe_rows(table, status) ? result : TC_READ_FAILED;
}

tc_read_result tc_table_next_column(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                    tc_row *row, tc_status *status) {
    tc_table *table = reader->state;
    if (reader->rows == table->value_count) {
        return TC_READ_END;
    }
    uint32_t count = table->transposer.rows;
    const char *column = tc_transposer_column(&table->transposer, reader->rows, status);
    float *values = column ? tc_point_make_dense(&row->point, count, arena, status) : NULL;
    if (!values) {
        return TC_READ_FAILED;
    }
    memcpy(values, column, count * sizeof *values);
    if (reader->detected.header) {
        row->point.id = table->columns[table->value_columns[reader->rows]].name;
    }
    return settings->type == TC_TYPE_DENSE || !table->id ||
                   tc_point_name_values(&row->point, row_names(table).names, TC_REPEATS_ADDED,
                                        arena, status)
               ? TC_READ_OK
               : tc_result_refused(status);
}
