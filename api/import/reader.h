/* A file of any format, as a sequence of points. Opening it reads only its head, and decides from
 * that how to read the rest. Memory does not grow with the file. */
#ifndef TC_API_IMPORT_READER_H
#define TC_API_IMPORT_READER_H

#include "api/import/io/stream.h"
#include "api/import/common/options.h"
#include "core/model/point.h"
#include "core/util/buffer.h"

enum { TC_MAX_NOTES = 8 };

typedef struct {
    const char *const *names;
    size_t count;
} tc_column_names;

/* What was decided about a file. What does not apply to its format is NULL, 0 or TC_DETECT. */
typedef struct {
    tc_format format;
    tc_type type;
    uint32_t dim;
    const tc_settings *settings; /* those that an export carries */
    char delimiter;
    bool delimiter_doubled;
    int layout, decimal, header;
    const char *id;      /* NULL when rows are numbered */
    bool id_counts_rows; /* as an index from pandas does */
    const char *text, *feature, *value;
    tc_column_names columns, payload;
    const char *notes[TC_MAX_NOTES]; /* sentences for the user */
    size_t note_count;
} tc_detected;

/* Where the row last read, or the fault, is. */
typedef struct {
    const char *unit; /* "line", counted from 1; "row", from 0; or NULL for the file as a whole */
    uint64_t number;
    size_t column;           /* from 1, or 0 */
    const char *column_name; /* or NULL */
} tc_place;

typedef struct {
    tc_point point;
    bool numbered; /* its id is a position in the file, so another file may well have it too */
} tc_row;

/* Only `detected` and `place` are for its user. It must not move once open. */
typedef struct tc_reader {
    tc_detected detected;
    tc_place place;

    tc_import_options options;
    tc_stream stream;
    tc_arena arena;
    uint64_t rows; /* so far, bad ones too */
    void *state;   /* of the format */
    tc_read_result (*next)(struct tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                           tc_row *row, tc_status *status);
    void (*close)(void *state);
} tc_reader;

/* Borrows `source` and the strings of `options`. Close the reader even if this fails. An ambiguous
 * file is TC_INVALID_FILE, and the message names the flag that settles it. */
bool tc_reader_open(tc_reader *reader, tc_source *source, const tc_import_options *options,
                    tc_status *status);
void tc_reader_close(tc_reader *reader);

/* The next row, in `arena` and checked against `settings`. Under payloads_only it has no vector. */
tc_read_result tc_reader_next(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                              tc_row *row, tc_status *status);

/* Whether the file turned out to hold nothing, which leaves `detected` with nothing to say. */
static inline bool tc_reader_is_empty(const tc_reader *reader) {
    return !reader->next;
}

static inline bool tc_rows_are_numbered(const tc_detected *detected) {
    return !detected->id || detected->id_counts_rows;
}

/* Their ids are the names of their files. */
static inline bool tc_rows_are_documents(const tc_detected *detected) {
    return detected->format == TC_FORMAT_TEXT || detected->format == TC_FORMAT_TAR;
}

/* Puts the place, such as "line 3, column 2 (price): ", in front of the message. */
void tc_place_prefix(const tc_place *place, tc_status *status);

/* The members "line" or "row", and "column", as far as they are known. */
void tc_put_place(tc_buffer *out, const tc_place *place);

void tc_put_detected(tc_buffer *out, const char *key, const tc_reader *reader);

#endif
