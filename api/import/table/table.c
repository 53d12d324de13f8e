#include "api/import/table/table.h"

#include "api/import/table/describe.h"
#include "api/import/table/fields.h"
#include "api/import/table/header.h"
#include "api/import/table/long.h"
#include "api/import/table/preview.h"
#include "api/import/table/roles.h"
#include "api/import/table/rows.h"
#include "api/import/table/sample.h"
#include "api/import/table/transposed.h"

static void close_table(void *state) {
    tc_table *table = state;
    table->records->close(table->records);
    tc_sorter_destroy(table->sorter);
    tc_transposer_free(&table->transposer);
    tc_buffer_free(&table->row_names);
    tc_buffer_free(&table->payload);
    tc_buffer_free(&table->scratch);
}

bool tc_open_table(tc_reader *reader, tc_record_source *records, tc_status *status) {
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
        tc_read_result result = tc_table_next_record(table, &unusable, status);
        return result == TC_READ_END ||
               (result == TC_READ_OK &&
                tc_fail(status, TC_INVALID_FILE, "the rows above only repeat the header"));
    }
    if (!tc_table_assign_roles(table, status) || !tc_table_describe(table, status) ||
        (reader->options.dry_run && !tc_table_preview(table, status))) {
        return false;
    }
    if (reader->detected.layout == TC_LAYOUT_LONG) {
        reader->scan = tc_table_scan_long;
        reader->next = tc_table_next_long;
    } else if (reader->detected.transposed) {
        reader->scan = tc_table_scan_transposed;
        reader->next = tc_table_next_column;
    } else {
        reader->next = tc_table_next_row;
    }
    return true;
}
