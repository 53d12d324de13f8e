/* Reads a matrix column by column, from a temporary file that holds it row by row. */
#ifndef TC_API_IMPORT_IO_TRANSPOSER_H
#define TC_API_IMPORT_IO_TRANSPOSER_H

#include <stdint.h>
#include <stdio.h>

#include "core/util/status.h"

/* Set these five before reading, and leave the rest zero. */
typedef struct {
    FILE *file;    /* from scratch.h, with every row written; the transposer owns it */
    size_t width;  /* the bytes of a value: at most 8 */
    uint32_t rows; /* 1 to TC_MAX_DIM */
    uint64_t columns;
    const uint32_t *order; /* value i of a column is from row order[i]; or NULL, for row i */

    char *tile; /* a run of columns, row by row; and after it, the column last given */
    uint64_t tile_start, tile_columns;
} tc_transposer;

/* The `rows` values of a column, which last until the next call. Ask for the columns in order.
 * NULL if memory runs out, or as scratch.h says. */
const char *tc_transposer_column(tc_transposer *self, uint64_t column, tc_status *status);

/* Frees the memory and the file. A zeroed transposer is fine. */
void tc_transposer_free(tc_transposer *self);

#endif
