/* Cuts JSON text into rows without parsing them: the lines of NDJSON; or the items of an array, of
 * an array inside objects such as {"points": [...]}, or of a series of objects laid out in any
 * way. */
#ifndef TC_API_IMPORT_IO_JSON_ROWS_H
#define TC_API_IMPORT_IO_JSON_ROWS_H

#include "api/import/io/json_cursor.h"
#include "api/import/io/place.h"
#include "core/util/buffer.h"

enum { TC_MAX_WRAPPER_DEPTH = 3 };

/* The members that lead to the array of rows, such as "result" and "points". A file may hold
 * several such wrappers in series, as the pages of an answer. */
typedef struct {
    char names[TC_MAX_WRAPPER_DEPTH][TC_JSON_NAME_BYTES];
    size_t depth; /* 0 if there is no wrapper */
} tc_json_wrapper;

/* Elasticsearch keeps a document's id outside it. The row is the document, with "_id" added. */
typedef enum {
    TC_ENVELOPE_NONE,
    TC_ENVELOPE_HIT,  /* {"_id": ..., "_source": document} */
    TC_ENVELOPE_BULK, /* {"index": {"_id": ...}}, and then the document */
} tc_json_envelope;

/* Set the first five, and leave the rest zero. */
typedef struct {
    tc_input *input;
    size_t limit; /* on the bytes of a row */
    bool by_line;
    tc_json_wrapper wrapper;
    tc_json_envelope envelope;

    tc_place place; /* of the row last asked for */
    uint64_t count; /* of the rows so far, unless `by_line` */
    bool started, in_array, after_row;
    tc_buffer unwrapped;
} tc_json_rows;

/* Gives the text of the next row, which lasts until the next call, and sets `place`. A row of more
 * than `limit` bytes is TC_TOO_LARGE. */
tc_read_result tc_json_rows_next(tc_json_rows *rows, const char **text, size_t *size,
                                 tc_status *status);

/* Frees what `rows` holds, and leaves its input alone. */
void tc_json_rows_free(tc_json_rows *rows);

/* The first rows of a tc_json_rows, read without using them up. It must not move once open. */
typedef struct {
    tc_json_rows rows;
    tc_lookahead ahead;
    tc_input input;
} tc_json_preview;

/* Starts a preview of `rows`, from which nothing has been read. */
void tc_json_preview_open(tc_json_preview *preview, const tc_json_rows *rows);

/* Frees the preview. */
void tc_json_preview_close(tc_json_preview *preview);

#endif
