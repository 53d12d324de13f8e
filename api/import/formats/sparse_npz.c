/* The .npz of scipy.sparse.save_npz: a zip of .npy arrays, for a matrix in CSR, CSC or COO form.
 * The arrays come one after another but are needed side by side, so each is copied to a file. */
#include <ctype.h>

#include "api/import/formats/array.h"
#include "api/import/formats/formats.h"
#include "api/import/formats/sniff.h"
#include "api/import/formats/sparse_matrix.h"
#include "api/import/io/scratch.h"
#include "core/limits.h"

enum { DATA, INDICES, INDPTR, ROW, COL, OFFSETS, SHAPE, FORMAT, PART_COUNT };
static const char *const PART_NAMES[] = {"data.npy",  "indices.npy", "indptr.npy",
                                         "row.npy",   "col.npy",     "offsets.npy",
                                         "shape.npy", "format.npy",  NULL};
enum { MAX_FORMAT_BYTES = 512 };

typedef struct {
    FILE *file; /* NULL if the archive lacks it */
    tc_dtype element;
    uint64_t count;
} npz_part;

typedef struct {
    tc_sparse_matrix matrix;
    npz_part parts[PART_COUNT];
    char format[4]; /* such as "csr"; empty if it is not given */
} npz_reader;
_Static_assert(offsetof(npz_reader, matrix) == 0, "the state is cast to it");

bool tc_names_a_sparse_part(const char *name) {
    return tc_names_find(PART_NAMES, name) >= 0;
}

/* Its three letters end the file, as bytes or as UTF-32. */
static void read_format(npz_reader *self, tc_input *file) {
    const char *bytes;
    size_t size = tc_input_peek(file, MAX_FORMAT_BYTES, &bytes);
    for (size_t letters = 3; letters > 0 && size > 0; size--) {
        if (isalpha((unsigned char)bytes[size - 1])) {
            self->format[--letters] = bytes[size - 1];
        }
    }
}

static bool copy_part(tc_reader *reader, npz_part *part, tc_input *file, tc_status *status) {
    tc_array array;
    if (!tc_read_npy_header(file, &array, status)) {
        return false;
    }
    uint64_t size = array.element.width;
    bool valid = !part->file && (array.axes < 2 || !array.fortran_order);
    for (size_t axis = 0; axis < array.axes; axis++) {
        valid &= !__builtin_mul_overflow(size, array.shape[axis], &size);
    }
    *part = (npz_part){part->file, array.element, size / array.element.width};
    const char *more;
    return (valid ||
            tc_fail(status, TC_INVALID_FILE, "the array is repeated, or its header is damaged")) &&
           (part->file = tc_scratch_open(reader->options.scratch_directory, status)) &&
           tc_scratch_copy(part->file, file, size, "its array", status) &&
           (tc_input_peek(file, 1, &more) == 0 ||
            tc_fail(status, TC_INVALID_FILE, "the array goes on after its values")) &&
           (fseek(part->file, 0, SEEK_SET) == 0 || tc_fail_scratch(status));
}

static bool copy_parts(tc_reader *reader, npz_reader *self, tc_status *status) {
    const char *name;
    tc_read_result result;
    while ((result = tc_archive_next(reader->stream.archive, &name, status)) == TC_READ_OK) {
        int which = tc_names_find(PART_NAMES, name);
        tc_input file = {.source = tc_archive_content(reader->stream.archive)};
        if (which == FORMAT) {
            read_format(self, &file);
        } else if (which < 0 && *name != '_') {
            tc_reader_note(reader, "The archive's %.100s is left out.", name);
        }
        bool copied = (which < 0 || which == FORMAT ||
                       copy_part(reader, &self->parts[which], &file, status)) &&
                      tc_input_ended_well(&file, status);
        tc_input_free(&file);
        if (!copied) {
            return tc_fail_within(status, "%.100s: ", name);
        }
    }
    return result == TC_READ_END;
}

static bool fail_damaged(tc_status *status) {
    return tc_fail(status, TC_INVALID_FILE, "the arrays of the sparse matrix do not fit together");
}

static bool next_value(npz_part *part, double *value, tc_status *status) {
    char bytes[sizeof(double)];
    if (fread_unlocked(bytes, part->element.width, 1, part->file) != 1) {
        return ferror(part->file) ? tc_fail_scratch(status) : fail_damaged(status);
    }
    *value = tc_dtype_value(bytes, part->element);
    return true;
}

static bool next_index(npz_part *part, uint64_t *index, tc_status *status) {
    double value;
    if (!next_value(part, &value, status)) {
        return false;
    }
    *index = value >= 0 && value <= (double)TC_MAX_INDEX ? (uint64_t)value : UINT64_MAX;
    return (double)*index == value || fail_damaged(status);
}

static bool add_entry(tc_reader *reader, uint64_t row, uint64_t column, tc_status *status) {
    double value;
    return next_value(&((npz_reader *)reader->state)->parts[DATA], &value, status) &&
           tc_matrix_add(reader, row, column, (float)value, status);
}

/* CSR, or with `by_column` CSC. */
static bool add_compressed(tc_reader *reader, bool by_column, tc_status *status) {
    npz_reader *self = reader->state;
    npz_part *parts = self->parts;
    uint64_t lines = by_column ? self->matrix.columns : self->matrix.rows, done, end, index;
    if (!(parts[INDPTR].count == lines + 1 || fail_damaged(status)) ||
        !next_index(&parts[INDPTR], &done, status) || !(done == 0 || fail_damaged(status))) {
        return false;
    }
    for (uint64_t line = 0; line < lines; line++) {
        if (!next_index(&parts[INDPTR], &end, status) || !(end >= done || fail_damaged(status))) {
            return false;
        }
        for (; done < end; done++) {
            if (!next_index(&parts[INDICES], &index, status) ||
                !add_entry(reader, by_column ? index : line, by_column ? line : index, status)) {
                return false;
            }
        }
    }
    return true;
}

static bool add_coordinates(tc_reader *reader, tc_status *status) {
    npz_part *parts = ((npz_reader *)reader->state)->parts;
    bool ok = (parts[ROW].count == parts[DATA].count && parts[COL].count == parts[DATA].count) ||
              fail_damaged(status);
    for (uint64_t i = 0, row, column; ok && i < parts[DATA].count; i++) {
        ok = next_index(&parts[ROW], &row, status) && next_index(&parts[COL], &column, status) &&
             add_entry(reader, row, column, status);
    }
    return ok;
}

static bool add_entries(tc_reader *reader, npz_reader *self, tc_status *status) {
    npz_part *parts = self->parts;
    bool compressed = parts[INDICES].file && parts[INDPTR].file;
    if (!tc_cell_among(tc_cell_of(*self->format ? self->format : "csr"), "csr csc coo") ||
        !parts[DATA].file || !parts[SHAPE].file || parts[SHAPE].count != 2 ||
        !(compressed || (parts[ROW].file && parts[COL].file))) {
        return tc_fail(status, TC_INVALID_FILE,
                       "expected a matrix in CSR, CSC or COO form: save it with "
                       "scipy.sparse.save_npz(file, matrix.tocsr())");
    }
    if (!next_index(&parts[SHAPE], &self->matrix.rows, status) ||
        !next_index(&parts[SHAPE], &self->matrix.columns, status)) {
        return false;
    }
    bool by_column = *self->format ? strcmp(self->format, "csc") == 0
                                   : parts[INDPTR].count != self->matrix.rows + 1;
    return compressed ? add_compressed(reader, by_column, status) : add_coordinates(reader, status);
}

static tc_read_result scan(tc_reader *reader, tc_status *status) {
    return copy_parts(reader, reader->state, status) &&
                   add_entries(reader, reader->state, status) && tc_matrix_finish(reader, status)
               ? TC_READ_END
               : TC_READ_FAILED;
}

static void close_npz(void *state) {
    npz_reader *self = state;
    tc_matrix_free(&self->matrix);
    for (size_t i = 0; i < PART_COUNT; i++) {
        tc_scratch_close(self->parts[i].file);
    }
}

bool tc_open_sparse_npz(tc_reader *reader, tc_status *status) {
    reader->scan = scan;
    return tc_reader_make_state(reader, sizeof(npz_reader), close_npz, status) &&
           tc_matrix_open(reader, status);
}
