/* Rows of JSON as points. A row as the API takes it is read as it is. Any other is first rewritten
 * to that form: the members that hold its id and its content are renamed, and the rest go into its
 * payload. */
#ifndef TC_API_IMPORT_FORMATS_JSON_POINTS_H
#define TC_API_IMPORT_FORMATS_JSON_POINTS_H

#include "api/import/common/reader_state.h"
#include "api/import/io/json_rows.h"

typedef struct {
    tc_json_rows rows;
    const char *id;      /* the member that holds it, or NULL to number the rows */
    const char *content; /* the member that holds it, or the path to one; NULL if there is none */
    const char *field;   /* what the API calls that content */
    bool has_indices;    /* the members "indices" and "values" are a sparse vector between them */
    bool is_export;      /* the first line is that of an export which shows where it ends */

    bool more_expected; /* its last whole line said that another follows */
    tc_buffer rewritten, payload;
} tc_json_points;

/* Makes `reader` read `rows`, which is copied. The caller fills in the first part of the result,
 * which is NULL if memory runs out. */
tc_json_points *tc_open_json_points(tc_reader *reader, const tc_json_rows *rows, tc_status *status);

/* What the row says of its collection if it starts an export, or NULL. A user's own "collection" is
 * payload. */
const tc_json *tc_exported_settings(const tc_json *row);

#endif
