/* The state of a reader, and the helpers that the formats share. The functions that open, read and
 * close one are in api/import/reader.h. */
#ifndef TC_API_IMPORT_COMMON_READER_STATE_H
#define TC_API_IMPORT_COMMON_READER_STATE_H

#include "api/import/common/detected.h"
#include "api/import/io/place.h"
#include "api/import/io/stream.h"
#include "core/model/point.h"
#include "core/util/buffer.h"

/* What a message about a missing value ends with. */
#define TC_MISSING_ADVICE                                                                          \
    "--skip-bad-rows leaves out the rows with a missing value, and --fill-missing 0 makes it 0"

typedef struct {
    tc_point point;
    bool numbered; /* its id is a position in the file, so another file may well have it too */
} tc_row;

/* Its user may read the first four members. It must not move once open. */
typedef struct tc_reader {
    tc_detected detected;
    tc_place place; /* of the row last read, or of the fault */
    tc_import_options options;
    tc_stream stream;

    tc_arena arena;  /* for what lasts until the reader is closed */
    uint64_t rows;   /* read so far, bad ones too */
    uint64_t filled; /* the missing values that were given `options.fill_missing` */
    void *state;     /* of the format */

    /* For a format whose first point needs the whole file; else NULL. It reads the file, and gives
     * TC_READ_END. It stops at each bad row, and goes on from there when called again. */
    tc_read_result (*scan)(struct tc_reader *reader, tc_status *status);

    /* Reads the next row into the zeroed `row`, allocating in `arena`, and sets `place`. It leaves
     * the id NULL if the row has none, and checks only what its own format can get wrong:
     * tc_reader_next numbers, converts and checks the rest. NULL if the file has no rows. */
    tc_read_result (*next)(struct tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                           tc_row *row, tc_status *status);

    /* Frees what `state` holds outside the reader's arena, even if opening failed. May be NULL. */
    void (*close)(void *state);
} tc_reader;

/* Whether opening the file found no rows. `detected.type` and `detected.dim` then mean nothing,
 * unless the file is the export of an empty collection. */
static inline bool tc_reader_is_empty(const tc_reader *reader) {
    return !reader->next;
}

/* Adds a sentence of at most 1,023 bytes to `detected.notes`. It is silently dropped if there are
 * TC_MAX_NOTES already, or if memory runs out. */
void tc_reader_note(tc_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Makes the reader's `state`, as `size` zeroed bytes in its arena, and sets `close`. NULL if memory
 * runs out. */
void *tc_reader_make_state(tc_reader *reader, size_t size, void (*close)(void *state),
                           tc_status *status);

/* Reads the next line that is not blank, checks its encoding, and sets `place`. The line is as
 * tc_input_line gives it. */
tc_read_result tc_reader_line(tc_reader *reader, char **line, size_t *length, tc_status *status);

/* Call it after the last row that a header counts. TC_READ_END if the file ends there too. */
tc_read_result tc_reader_expect_end(tc_reader *reader, tc_status *status);

/* Gives `point` room for `dim` values in `arena`, and returns it; NULL if memory runs out. */
float *tc_point_make_dense(tc_point *point, uint32_t dim, tc_arena *arena, tc_status *status);

/* Makes the point's dense vector sparse, with a feature from `names`, which it borrows, for each
 * value that is not 0. Fails as tc_vector_from_features does. */
bool tc_point_name_values(tc_point *point, const char *const *names, tc_repeats repeats,
                          tc_arena *arena, tc_status *status);

/* Shows the start of a text without consuming it: whole lines, and at least a few of them unless
 * the file ends or they pass the limit for a row. The bytes last until the input is next read, and
 * `place` may change. Fails with the input's own error if that much cannot be read. */
bool tc_reader_head(tc_reader *reader, const char **text, size_t *size, tc_status *status);

/* Gives `point` a copy of `text` and its word counts, both in `arena`. Fails as tc_tokenize does,
 * or with TC_UNAVAILABLE if memory runs out. */
bool tc_point_set_text(tc_point *point, const char *text, size_t length, tc_tokenizer tokenizer,
                       tc_arena *arena, tc_status *status);

/* Gives `point` a copy, in `arena`, of the JSON object in `json`, unless that is "{}".
 * TC_TOO_LARGE past TC_MAX_PAYLOAD_BYTES; TC_UNAVAILABLE if `json` or `arena` ran out of memory. */
bool tc_point_set_payload(tc_point *point, const tc_buffer *json, tc_arena *arena,
                          tc_status *status);

#endif
