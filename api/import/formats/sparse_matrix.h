/* A sparse matrix whose entries come in any order. They are sorted on disk, and each row is then a
 * point, or under --transpose each column. Entries at one place are added up, as in SciPy. */
#ifndef TC_API_IMPORT_FORMATS_SPARSE_MATRIX_H
#define TC_API_IMPORT_FORMATS_SPARSE_MATRIX_H

#include "api/import/common/reader_state.h"
#include "api/import/io/sorter.h"

/* The first member of its format's state. Set `rows` and `columns` before adding entries. */
typedef struct {
    uint64_t rows, columns; /* as the file has them */
    uint64_t entries;
    tc_sorter *sorter;
    tc_buffer run; /* the latest entries, which are all of one point */
    uint64_t run_point;
} tc_sparse_matrix;

/* Sets the reader's `next`, and what is detected. Until the format's `scan` has set the shape of
 * the matrix, `detected.dim` stays 0. TC_INVALID_FILE if the options ask for payloads. */
bool tc_matrix_open(tc_reader *reader, tc_status *status);

/* Adds an entry, counted from 0. TC_INVALID_FILE if it is outside the matrix; it also fails as the
 * sorter does. */
bool tc_matrix_add(tc_reader *reader, uint64_t row, uint64_t column, float value,
                   tc_status *status);

/* Ends the adding. Fails as the sorter does, or if the shape cannot be true. */
bool tc_matrix_finish(tc_reader *reader, tc_status *status);

/* Frees what the matrix holds. */
void tc_matrix_free(tc_sparse_matrix *matrix);

#endif
