/* A record in the sorter is the number of a point in KEY_BYTES, and then entries of that point,
 * ended by one whose index is END_OF_RUN. */
#include "api/import/formats/sparse_matrix.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/limits.h"

enum { SORT_BYTES = 8 << 20, RUN_BYTES = 64 << 10, KEY_BYTES = 9 };

/* A few bytes of header must not make billions of empty points. */
enum { FREE_POINTS = 1 << 20, POINTS_PER_ENTRY = 100 };

#define END_OF_RUN UINT64_MAX

typedef struct {
    uint64_t index;
    float value;
} __attribute__((packed)) matrix_entry;

static uint64_t point_count(const tc_reader *reader) {
    const tc_sparse_matrix *self = reader->state;
    return reader->options.transpose ? self->columns : self->rows;
}

static bool end_run(tc_sparse_matrix *self, tc_status *status) {
    if (self->run.size == 0) {
        return true;
    }
    tc_buffer_append(&self->run, &(matrix_entry){END_OF_RUN, 0}, sizeof(matrix_entry));
    bool added = self->run.failed
                     ? tc_fail_memory(status)
                     : tc_sorter_add(self->sorter, self->run.bytes, self->run.size, status);
    tc_buffer_truncate(&self->run, 0);
    return added;
}

bool tc_matrix_add(tc_reader *reader, uint64_t row, uint64_t column, float value,
                   tc_status *status) {
    tc_sparse_matrix *self = reader->state;
    if (row >= self->rows || column >= self->columns) {
        return tc_fail(status, TC_INVALID_FILE,
                       "an entry is outside the matrix of %" PRIu64 " by %" PRIu64, self->rows,
                       self->columns);
    }
    bool transpose = reader->options.transpose;
    uint64_t point = transpose ? column : row;
    matrix_entry entry = {transpose ? row : column, value};
    if (point > UINT32_MAX || entry.index > TC_MAX_INDEX) {
        return tc_fail(status, TC_INVALID_FILE, "the matrix is larger than a collection can be");
    }
    self->entries++;
    if (value == 0) {
        return true;
    }
    if ((point != self->run_point || self->run.size > RUN_BYTES) && !end_run(self, status)) {
        return false;
    }
    if (self->run.size == 0) {
        tc_buffer_printf(&self->run, "%08" PRIx64 "%c", point, '\0');
        self->run_point = point;
    }
    tc_buffer_append(&self->run, &entry, sizeof entry);
    return !self->run.failed || tc_fail_memory(status);
}

bool tc_matrix_finish(tc_reader *reader, tc_status *status) {
    tc_sparse_matrix *self = reader->state;
    uint64_t points = point_count(reader);
    reader->place = (tc_place){0};
    if (points > FREE_POINTS + POINTS_PER_ENTRY * self->entries) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the header counts %" PRIu64 " points, for only %" PRIu64 " entries", points,
                       self->entries);
    }
    uint64_t dim = reader->options.transpose ? self->rows : self->columns;
    if (reader->detected.type == TC_TYPE_DENSE && reader->detected.dim == 0) {
        if (dim == 0 || dim > TC_MAX_DIM) {
            return tc_fail(status, TC_INVALID_FILE, "expected rows of 1 to %d values, got %" PRIu64,
                           TC_MAX_DIM, dim);
        }
        reader->detected.dim = (uint32_t)dim;
    }
    return end_run(self, status) && tc_sorter_finish(self->sorter, status);
}

static tc_read_result next_point(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                 tc_row *row, tc_status *status) {
    (void)settings;
    tc_sparse_matrix *self = reader->state;
    if (reader->rows == point_count(reader)) {
        return TC_READ_END;
    }
    reader->place = (tc_place){.unit = "row", .number = reader->rows};
    tc_buffer *features = &self->run;
    tc_buffer_truncate(features, 0);
    for (const char *run;
         (run = tc_sorter_peek(self->sorter)) && strtoull(run, NULL, 16) == reader->rows;) {
        /* One entry past the limit is kept, to show that there were too many. */
        for (const matrix_entry *entry = (const matrix_entry *)(run + KEY_BYTES);
             entry->index != END_OF_RUN && features->size / sizeof(tc_feature) <= TC_MAX_DIM;
             entry++) {
            tc_feature feature = {.key = entry->index, .value = entry->value};
            tc_buffer_append(features, &feature, sizeof feature);
        }
        if (!(!features->failed || tc_fail_memory(status)) ||
            !tc_sorter_pop(self->sorter, status)) {
            return TC_READ_FAILED;
        }
    }
    size_t count = features->size / sizeof(tc_feature);
    row->point.form = TC_FORM_INDICES;
    return (count <= TC_MAX_DIM ||
            tc_fail(status, TC_TOO_LARGE, "the row has more than %d values", TC_MAX_DIM)) &&
                   tc_vector_from_features((tc_feature *)features->bytes, count, TC_REPEATS_ADDED,
                                           arena, &row->point.vector, status)
               ? TC_READ_OK
               : tc_result_refused(status);
}

bool tc_matrix_open(tc_reader *reader, tc_status *status) {
    tc_sparse_matrix *self = reader->state;
    reader->next = next_point;
    reader->detected.type = TC_TYPE_SPARSE;
    reader->detected.transposed = reader->options.transpose;
    reader->detected.dim_after_scan = true;
    return (!reader->options.payloads_only ||
            tc_fail(status, TC_INVALID_FILE,
                    "expected a table or JSON of payloads, got a matrix")) &&
           (self->sorter = tc_sorter_create(reader->options.scratch_directory, SORT_BYTES, status));
}

void tc_matrix_free(tc_sparse_matrix *matrix) {
    tc_sorter_destroy(matrix->sorter);
    tc_buffer_free(&matrix->run);
}
