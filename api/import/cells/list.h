/* A whole vector in one cell, as programs and databases print it. */
#ifndef TC_API_IMPORT_CELLS_LIST_H
#define TC_API_IMPORT_CELLS_LIST_H

#include "api/import/cells/cell.h"
#include "core/model/point.h"

/* Counts the numbers of a list, and writes them if `values` is not NULL; 0 if it is no list. The
 * brackets may be of any kind, nested or absent, and the numbers quoted: [1, 2.5], {1,2.5}, 1 2.5,
 * [["1", "2.5"]] and array([1., 2.5], dtype=float32) are the same. null and nan give NaN.
 * A long string of bits, as in pgvector, is a list too. */
size_t tc_cell_list(tc_cell cell, float *values);

/* Whether the cell is nothing but 0 and 1, and too long for a number. */
bool tc_cell_is_bits(tc_cell cell);

typedef enum {
    TC_PAIRS_NONE,
    TC_PAIRS_MAP,     /* {"oil": 1.5}, in JSON or Python */
    TC_PAIRS_SPARSE,  /* pgvector's {1:1.5,3:2}/5 */
    TC_PAIRS_INDEXED, /* {"indices": [1], "values": [1.5]} */
} tc_pairs;

/* How the cell is written if it is a sparse vector. `count` gets the entries of a map. */
tc_pairs tc_cell_pairs(tc_cell cell, size_t *count);

/* Reads a list or a sparse vector into `point`, in `arena`, for a collection of `type`. A cell that
 * is neither is TC_INVALID_FILE; it also fails as tc_vector_from_features does. */
bool tc_cell_vector(tc_cell cell, tc_type type, tc_arena *arena, tc_point *point,
                    tc_status *status);

#endif
