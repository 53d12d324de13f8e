#include "api/import/table/preview.h"

#include "api/import/table/flags.h"
#include "api/import/table/sample.h"

/* Finding the selectors takes time in the square of the width. */
enum { MAX_COLUMNS = 4096 };
enum { EXAMPLE_BYTES = 120 };

static const char *role_name(const tc_table *table, const tc_column *column) {
    static const char *const names[] = {
        [TC_ROLE_ID] = "id",        [TC_ROLE_TEXT] = "text",       [TC_ROLE_FEATURE] = "feature",
        [TC_ROLE_VALUE] = "vector", [TC_ROLE_PAYLOAD] = "payload", [TC_ROLE_DROPPED] = "unused",
    };
    return column == table->value ? "value" : names[column->role];
}

static const char *copy_start(tc_cell cell, tc_arena *arena, tc_status *status) {
    size_t length = cell.length < EXAMPLE_BYTES ? cell.length : EXAMPLE_BYTES;
    while (length < cell.length && length > 0 && (cell.text[length] & 0xC0) == 0x80) {
        length--; /* to the start of a character */
    }
    return tc_arena_copy(arena, length > 0 ? cell.text : "", length, status);
}

/* From the sample and not from `body`, which has been sorted. */
static bool copy_examples(tc_table *table, const tc_column *column, tc_column_preview *preview,
                          tc_status *status) {
    for (size_t row = table->next_sampled;
         row < table->sample_count && preview->example_count < TC_PREVIEW_ROWS; row++) {
        const tc_record *record = &table->sample[row].record;
        if (record->count < table->width || tc_table_repeats_header(table, record)) {
            continue;
        }
        const char *copy =
            copy_start(tc_table_cell(table, record, column), &table->reader->arena, status);
        if (!copy) {
            return false;
        }
        preview->examples[preview->example_count++] = copy;
    }
    return true;
}

bool tc_table_preview(tc_table *table, tc_status *status) {
    if (table->width > MAX_COLUMNS) {
        return true;
    }
    tc_arena *arena = &table->reader->arena;
    tc_column_preview *previews = tc_arena_alloc(arena, table->width, sizeof *previews, status);
    if (!previews) {
        return false;
    }
    for (size_t i = 0; i < table->width; i++) {
        const tc_column *column = &table->columns[i];
        tc_flag_value selector = tc_table_flag_for(table, column);
        previews[i] = (tc_column_preview){
            .name = column->name,
            .selector = tc_arena_copy(arena, selector.text, strlen(selector.text), status),
            .role = role_name(table, column),
            .noted = column->noted,
        };
        if (!previews[i].selector || !copy_examples(table, column, &previews[i], status)) {
            return false;
        }
    }
    table->reader->detected.table = previews;
    table->reader->detected.table_width = table->width;
    return true;
}
