#include "api/import/table/sample.h"

#include <math.h>
#include <stdlib.h>

#include "api/json/number.h"

enum { MAX_RECORDS = 5000, MIN_RECORDS = 4, MAX_BYTES = 4 << 20 };

static bool keep_record(tc_record *record, tc_arena *arena, tc_status *status) {
    size_t bytes = 0;
    for (size_t i = 0; i < record->count; i++) {
        bytes += record->cells[i].length;
    }
    tc_cell *cells = tc_arena_copy(arena, record->cells, record->count * sizeof *cells, status);
    char *text = tc_arena_alloc(arena, bytes, 1, status);
    if (!cells || !text) {
        return false;
    }
    for (size_t i = 0; i < record->count; i++) {
        cells[i].text = memcpy(text, cells[i].text, cells[i].length);
        text += cells[i].length;
    }
    record->cells = cells;
    return true;
}

bool tc_table_sample(tc_table *table, tc_status *status) {
    tc_arena *arena = &table->reader->arena;
    table->sample = tc_arena_alloc(arena, MAX_RECORDS, sizeof *table->sample, status);
    table->body = tc_arena_alloc(arena, MAX_RECORDS, sizeof *table->body, status);
    bool kept = table->sample && table->body;
    while (kept && table->sample_count < MAX_RECORDS &&
           (table->sample_count < MIN_RECORDS || arena->bytes < MAX_BYTES)) {
        tc_sampled_record next = {0};
        tc_status fault = {0};
        tc_read_result result = table->records->next(table->records, &next.record, &fault);
        if (result == TC_READ_END) {
            break;
        }
        /* An overlong row may never end, so it is read past only if bad rows are to be skipped. */
        if (result == TC_READ_FAILED ||
            (fault.code == TC_TOO_LARGE && !table->reader->options.skip_bad_rows)) {
            table->reader->place = tc_table_place(table, &next.record);
            *status = fault;
            return false;
        }
        if (result == TC_READ_BAD) {
            next.record.count = 0;
            kept = (next.fault = tc_arena_copy(arena, &fault, sizeof fault, status));
        } else {
            kept = keep_record(&next.record, arena, status);
        }
        table->sample[table->sample_count++] = next;
    }
    return kept;
}

static bool is_whole_float(tc_cell cell) {
    if (cell.length < 3 || memcmp(cell.text + cell.length - 2, ".0", 2) != 0) {
        return false;
    }
    cell.length -= 2;
    return tc_cell_shape(cell) == TC_SHAPE_INTEGER;
}

static bool is_time(tc_cell integer) {
    double value = 0;
    tc_parse_double(integer.text, integer.text + integer.length, &value);
    return tc_is_unix_time(value);
}

static void count_cell(tc_column *column, tc_cell cell) {
    tc_shape shape = tc_cell_shape(cell);
    column->shapes[shape]++;
    column->padded += shape == TC_SHAPE_INTEGER && cell.length > 1 && *cell.text == '0';
    column->whole_floats += shape == TC_SHAPE_NUMBER && is_whole_float(cell);
    column->times += shape == TC_SHAPE_INTEGER && is_time(cell);
    bool word = shape == TC_SHAPE_WORDS || shape == TC_SHAPE_BOOL;
    column->trues += word && tc_cell_among(cell, TC_TRUE_WORDS);
    column->falses += word && tc_cell_among(cell, TC_FALSE_WORDS);
    tc_count_list(&column->lists, cell, shape);
    column->words += shape == TC_SHAPE_WORDS ? tc_cell_words(cell) : 0;
}

bool tc_table_repeats_header(const tc_table *table, const tc_record *record) {
    bool same = table->header && record->count == table->header->count;
    for (size_t i = 0; same && i < record->count; i++) {
        same = tc_cell_compare(record->cells[i], table->header->cells[i]) == 0;
    }
    return same;
}

void tc_table_count_shapes(tc_table *table) {
    for (size_t i = 0; i < table->width; i++) {
        tc_column *column = &table->columns[i];
        *column = (tc_column){.heading = column->heading, .name = column->name};
    }
    table->body_count = 0;
    for (size_t row = table->next_sampled; row < table->sample_count; row++) {
        const tc_record *record = &table->sample[row].record;
        if (record->count >= table->width && tc_record_width(record) <= table->width &&
            !tc_table_repeats_header(table, record)) {
            table->body[table->body_count++] = *record;
            for (size_t i = 0; i < table->width; i++) {
                count_cell(&table->columns[i], record->cells[i]);
            }
        }
    }
}

static int compare_cells(const void *left, const void *right, void *columns) {
    const tc_record *a = left, *b = right;
    const size_t *column = columns;
    int order = tc_cell_compare(a->cells[column[0]], b->cells[column[0]]);
    return order ? order : tc_cell_compare(a->cells[column[1]], b->cells[column[1]]);
}

size_t tc_table_distinct(tc_table *table, const tc_column *column, const tc_column *second) {
    size_t columns[] = {(size_t)(column - table->columns),
                        (size_t)((second ? second : column) - table->columns)};
    qsort_r(table->body, table->body_count, sizeof *table->body, compare_cells, columns);
    size_t distinct = 0;
    for (size_t i = 0; i < table->body_count; i++) {
        distinct += i == 0 || compare_cells(&table->body[i - 1], &table->body[i], columns) != 0;
    }
    return distinct;
}

static int compare_lines(const void *left, const void *right) {
    const tc_record *a = left, *b = right;
    return (a->line > b->line) - (a->line < b->line);
}

void tc_table_steps(tc_table *table, const tc_column *column, double *min_step, double *max_step) {
    qsort(table->body, table->body_count, sizeof *table->body, compare_lines);
    *min_step = INFINITY;
    *max_step = -INFINITY;
    double previous = NAN;
    for (size_t i = 0; i < table->body_count; i++) {
        tc_cell cell = tc_table_cell(table, &table->body[i], column);
        double value = NAN;
        tc_parse_double(cell.text, cell.text + cell.length, &value);
        *min_step = fmin(*min_step, value - previous);
        *max_step = fmax(*max_step, value - previous);
        previous = value;
    }
}
