#include "api/import/table/rows.h"

#include "api/import/cells/list.h"
#include "api/import/table/fields.h"
#include "api/import/table/payload.h"

static bool read_content(tc_table *table, const tc_record *record, const tc_settings *settings,
                         tc_arena *arena, tc_point *point, tc_status *status) {
    const tc_detected *detected = &table->reader->detected;
    if (table->text) {
        tc_cell text = tc_table_cell(table, record, table->text);
        return tc_point_set_text(point, text.text, text.length, settings->tokenizer, arena,
                                 status) ||
               tc_table_fail_at(table, table->text);
    }
    if (table->list) {
        return tc_cell_vector(tc_table_cell(table, record, table->list), settings->type, arena,
                              point, status) ||
               tc_table_fail_at(table, table->list);
    }
    float *values = tc_point_make_dense(point, (uint32_t)table->value_count, arena, status);
    /* In a sparse collection the headings are the features, so files may differ in their columns.
     */
    return values && tc_table_values(table, record, values, status) &&
           (detected->type == TC_TYPE_DENSE || !detected->header ||
            tc_point_name_values(point, detected->columns.names, TC_REPEATS_REFUSED, arena,
                                 status));
}

static bool read_row(tc_table *table, const tc_record *record, const tc_settings *settings,
                     tc_arena *arena, tc_row *row, tc_status *status) {
    tc_cell id;
    if (table->id && !(tc_table_key(table, record, table->id, &id, status) &&
                       (row->point.id = tc_arena_copy(arena, id.text, id.length, status)))) {
        return false;
    }
    row->numbered = table->reader->detected.id_counts_rows;
    return tc_table_write_payload(table, record, status) &&
           tc_point_set_payload(&row->point, &table->payload, arena, status) &&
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
