/* Where an import's bytes come from. Readers pull, so the same code reads an upload, a file and a
 * block of memory. */
#ifndef TC_API_IMPORT_IO_INPUT_H
#define TC_API_IMPORT_IO_INPUT_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "core/util/status.h"

/* The first member of each kind of source. `read` returns the bytes read, 0 at the end, or -1. */
typedef struct tc_source {
    ssize_t (*read)(struct tc_source *self, char *bytes, size_t size, tc_status *status);
} tc_source;

typedef struct {
    tc_source source;
    const char *bytes; /* borrowed */
    size_t size;
} tc_memory_source;
_Static_assert(offsetof(tc_memory_source, source) == 0, "a source is cast to it");

/* A source that reads `bytes`, which it borrows. */
tc_memory_source tc_source_of_memory(const void *bytes, size_t size);

/* The result of asking for the next line, record or row. The last two come with a status. */
typedef enum {
    TC_READ_OK,
    TC_READ_END,
    TC_READ_BAD,    /* this one is unusable, but the next can be read */
    TC_READ_FAILED, /* nothing more can be read */
} tc_read_result;

#define tc_result_bad(status, ...)                                                                 \
    (tc_status_set(status, TC_INVALID_FILE, __VA_ARGS__), TC_READ_BAD)
#define tc_result_failed(status, ...)                                                              \
    (tc_status_set(status, TC_INVALID_FILE, __VA_ARGS__), TC_READ_FAILED)

/* The result for a row that was refused with `status`. It is a bad row, unless memory ran out. */
static inline tc_read_result tc_result_refused(const tc_status *status) {
    return status->code == TC_UNAVAILABLE ? TC_READ_FAILED : TC_READ_BAD;
}

/* A source with a buffer, for looking ahead. Set `source` in a zeroed one, and it is ready.
 * Bytes that it hands out last until the next call. A failure of the source is held back until the
 * bytes before it are used up. */
typedef struct {
    tc_source *source;
    char *bytes;
    size_t start, end, capacity;
    bool ended;
    bool in_long_line;
    tc_status failure;
    uint64_t line; /* the number of the line last asked for */
} tc_input;

/* Frees the buffer, and leaves the source alone. */
void tc_input_free(tc_input *input);

/* Shows the next `size` bytes, or fewer if the source ends or fails first. */
size_t tc_input_peek(tc_input *input, size_t size, const char **bytes);

/* As tc_input_peek, but shows all the buffered bytes, which may be more than `size`. */
size_t tc_input_window(tc_input *input, size_t size, const char **bytes);

/* Consumes `size` of the bytes that were shown. */
static inline void tc_input_skip(tc_input *input, size_t size) {
    input->start += size;
}

/* Call it after a peek showed too few bytes. True if the source simply ended; false, with its
 * error, if it failed. */
bool tc_input_ended_well(const tc_input *input, tc_status *status);

/* Call it after a peek showed fewer bytes than the format needs. Returns TC_READ_FAILED, with the
 * source's error or else a TC_INVALID_FILE that says the file is truncated inside `what`. */
tc_read_result tc_input_truncated(const tc_input *input, const char *what, tc_status *status);

/* Copies and consumes `size` bytes. If there are fewer, it fails as tc_input_truncated says. */
bool tc_input_take(tc_input *input, void *bytes, size_t size, const char *what, tc_status *status);

/* The next line, with a NUL in place of its '\n'. The caller may change it. A line of more than
 * `limit` bytes is bad. */
tc_read_result tc_input_line(tc_input *input, size_t limit, char **line, size_t *length,
                             tc_status *status);

/* A source of an input's bytes that does not use them up, and so holds them in memory. Past about
 * `limit` bytes it fails with TC_TOO_LARGE. */
typedef struct {
    tc_source source;
    tc_input *input;
    size_t offset, limit;
} tc_lookahead;
_Static_assert(offsetof(tc_lookahead, source) == 0, "a source is cast to it");

/* Starts looking ahead in `input`, which it borrows. */
tc_lookahead tc_input_lookahead(tc_input *input, size_t limit);

/* Sets TC_TOO_LARGE for a row of more than `limit` bytes. */
void tc_refuse_long_row(size_t limit, tc_status *status);

#endif
