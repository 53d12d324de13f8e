/* What a cell looks like it holds. */
#ifndef TC_API_IMPORT_CELLS_SHAPE_H
#define TC_API_IMPORT_CELLS_SHAPE_H

#include "api/import/cells/cell.h"

typedef enum {
    TC_SHAPE_EMPTY,
    TC_SHAPE_MISSING, /* such as NA, NaN or #DIV/0! */
    TC_SHAPE_INTEGER,
    TC_SHAPE_NUMBER,    /* with either decimal sign */
    TC_SHAPE_DECORATED, /* meant as a number but not read as one, such as $5, 12% or (4.5) */
    TC_SHAPE_BOOL,
    TC_SHAPE_LIST,   /* of numbers, written so that it can be nothing else; perhaps cut short */
    TC_SHAPE_SPARSE, /* a sparse vector with indices */
    TC_SHAPE_NESTED, /* any other JSON array, or an object */
    TC_SHAPE_WORDS,
    TC_SHAPE_COUNT,
} tc_shape;

/* So many numbers in a row are a vector, whatever is beside them. */
enum { TC_EMBEDDING_LENGTH = 8 };

/* The shape of the cell. */
tc_shape tc_cell_shape(tc_cell cell);

/* Whether a cell among numbers says that it has none: it is empty, a mark such as NA, a word such
 * as "unknown", or a limit of detection such as "<0.01". */
bool tc_cell_stands_for_no_value(tc_cell cell);

/* Whether the shape is that of one number, readable or not. */
static inline bool tc_shape_is_numeric(tc_shape shape) {
    return shape == TC_SHAPE_INTEGER || shape == TC_SHAPE_NUMBER || shape == TC_SHAPE_DECORATED;
}

/* Whether the shape is that of a number or of a vector. */
static inline bool tc_shape_has_numbers(tc_shape shape) {
    return tc_shape_is_numeric(shape) || shape == TC_SHAPE_LIST || shape == TC_SHAPE_SPARSE;
}

#endif
