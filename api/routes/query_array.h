/* The NumPy forms of a batch of queries: an .npy with a vector in each row, and an .npz of the
 * results. */
#ifndef TC_API_ROUTES_QUERY_ARRAY_H
#define TC_API_ROUTES_QUERY_ARRAY_H

#include "api/call.h"
#include "api/import/formats/array.h"
#include "api/numpy/npy.h"

/* It borrows the call's body. */
typedef struct {
    tc_array array;
    const char *values;
    size_t rows;
} tc_query_array;

/* Checks the call's body against its collection. An array with one axis is one row. Fails with
 * TC_INVALID_FILE, TC_INVALID_VECTOR or TC_INVALID_REQUEST. */
bool tc_query_array_open(tc_query_array *queries, const tc_call *call, tc_status *status);

/* Makes `vector` a row, with its values in `values`. Fails as tc_check_vector does, and names the
 * row. */
bool tc_query_array_row(const tc_query_array *queries, const tc_settings *settings, size_t row,
                        float *values, tc_vector *vector, tc_status *status);

/* The results of a batch, until they are written. Start it with tc_result_table_init. */
typedef struct {
    size_t rows, columns;
    tc_memory_quota *quota; /* charged as it grows, or NULL */
    tc_npy_type id_type;
    tc_buffer ids, distances; /* for each cell, a string with its NUL; and a double */
    tc_buffer missing_shards; /* of int32_t */
} tc_result_table;

/* For `rows` queries of at most `limit` results. TC_TOO_LARGE if that is too large an answer. Free
 * the table either way. */
bool tc_result_table_init(tc_result_table *table, size_t rows, size_t limit, tc_memory_quota *quota,
                          tc_status *status);

/* Adds the next row. Fails as the quota does, or with TC_TOO_LARGE once long ids make the answer
 * too large. */
bool tc_result_table_add(tc_result_table *table, const tc_answer *answer, tc_status *status);

/* Makes the full table the call's response. Fails if memory has run out. */
bool tc_result_table_respond(const tc_result_table *table, tc_call *call, tc_status *status);

/* Frees the table's buffers. */
void tc_result_table_free(tc_result_table *table);

#endif
