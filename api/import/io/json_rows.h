/* Cuts JSON text into rows without parsing them: the lines of NDJSON; or the items of an array, of
 * {"points": [...]}, or of a series of objects laid out in any way. */
#ifndef TC_API_IMPORT_IO_JSON_ROWS_H
#define TC_API_IMPORT_IO_JSON_ROWS_H

#include "api/import/io/input.h"
#include "api/import/io/place.h"

typedef struct {
    tc_input *input;
    size_t limit; /* on the bytes of a row */
    bool by_line;
    tc_place place; /* of the row last asked for */

    const char *closers; /* the brackets that end the rows; NULL until the first is asked for */
    uint64_t count;
} tc_json_rows;

/* Gives the text of the next row, which lasts until the next call, and sets `place`. A row of more
 * than `limit` bytes is TC_TOO_LARGE. */
tc_read_result tc_json_rows_next(tc_json_rows *rows, const char **text, size_t *size,
                                 tc_status *status);

/* The length of the {"points": [ that `text` starts with, or 0. */
size_t tc_json_points_wrapper(const char *text, size_t size);

#endif
