#include "api/import/io/input.h"

#include <stdlib.h>
#include <string.h>

enum { MIN_READ_BYTES = 64 * 1024 };

static ssize_t read_memory(tc_source *source, char *bytes, size_t size, tc_status *status) {
    (void)status;
    tc_memory_source *self = (tc_memory_source *)source;
    size = size < self->size ? size : self->size;
    if (size > 0) {
        memcpy(bytes, self->bytes, size);
        self->bytes += size;
        self->size -= size;
    }
    return (ssize_t)size;
}

tc_memory_source tc_source_of_memory(const void *bytes, size_t size) {
    return (tc_memory_source){{read_memory}, bytes, size};
}

void tc_input_free(tc_input *input) {
    free(input->bytes);
    *input = (tc_input){0};
}

/* Memory grows with the bytes that really come, never with a size that a file claims. */
static bool make_space(tc_input *input) {
    if (input->capacity - input->end > MIN_READ_BYTES) {
        return true;
    }
    size_t held = input->end - input->start;
    if (input->start > 0) {
        memmove(input->bytes, input->bytes + input->start, held);
        input->start = 0;
        input->end = held;
    }
    size_t wanted = held + held / 2 + 2 * MIN_READ_BYTES;
    if (input->capacity < wanted) {
        char *bytes = realloc(input->bytes, wanted);
        if (!bytes) {
            return tc_fail_memory(&input->failure);
        }
        input->bytes = bytes;
        input->capacity = wanted;
    }
    return true;
}

static void read_more(tc_input *input) {
    ssize_t got = -1;
    if (make_space(input)) {
        /* One byte is kept free for the NUL after a last line that has no line end. */
        got = input->source->read(input->source, input->bytes + input->end,
                                  input->capacity - input->end - 1, &input->failure);
    }
    if (got > 0) {
        input->end += (size_t)got;
    } else {
        input->ended = true;
    }
}

size_t tc_input_window(tc_input *input, size_t size, const char **bytes) {
    while (input->end - input->start < size && !input->ended) {
        read_more(input);
    }
    *bytes = input->bytes ? input->bytes + input->start : "";
    return input->end - input->start;
}

size_t tc_input_peek(tc_input *input, size_t size, const char **bytes) {
    size_t held = tc_input_window(input, size, bytes);
    return held < size ? held : size;
}

bool tc_input_ended_well(const tc_input *input, tc_status *status) {
    if (input->failure.code != TC_OK) {
        *status = input->failure;
        return false;
    }
    return true;
}

tc_read_result tc_input_truncated(const tc_input *input, const char *what, tc_status *status) {
    if (!tc_input_ended_well(input, status)) {
        return TC_READ_FAILED;
    }
    return tc_result_failed(status, "the file is truncated: it ends inside %s", what);
}

bool tc_input_take(tc_input *input, void *bytes, size_t size, const char *what, tc_status *status) {
    const char *held;
    if (tc_input_peek(input, size, &held) < size) {
        tc_input_truncated(input, what, status);
        return false;
    }
    memcpy(bytes, held, size);
    tc_input_skip(input, size);
    return true;
}

void tc_refuse_long_row(size_t limit, tc_status *status) {
    tc_status_set(status, TC_TOO_LARGE, "the row is longer than the limit of %zu bytes", limit);
}

static ssize_t read_ahead(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_lookahead *self = (tc_lookahead *)source;
    const char *held;
    if (self->offset > self->limit) {
        tc_refuse_long_row(self->limit, status);
        return -1;
    }
    size_t ahead = tc_input_window(self->input, self->offset + 1, &held) - self->offset;
    size = size < ahead ? size : ahead;
    memcpy(bytes, held + self->offset, size);
    self->offset += size;
    return size > 0 || tc_input_ended_well(self->input, status) ? (ssize_t)size : -1;
}

tc_lookahead tc_input_lookahead(tc_input *input, size_t limit) {
    return (tc_lookahead){{read_ahead}, input, 0, limit};
}

static void skip_long_line(tc_input *input) {
    const char *bytes;
    size_t size;
    while (input->in_long_line && (size = tc_input_window(input, 1, &bytes)) > 0) {
        const char *newline = memchr(bytes, '\n', size);
        tc_input_skip(input, newline ? (size_t)(newline + 1 - bytes) : size);
        input->in_long_line = !newline;
    }
}

tc_read_result tc_input_line(tc_input *input, size_t limit, char **line, size_t *length,
                             tc_status *status) {
    skip_long_line(input);
    input->line++;
    const char *bytes, *newline = NULL;
    size_t searched = 0, size;
    while (!newline && searched <= limit &&
           (size = tc_input_window(input, searched + 1, &bytes)) > searched) {
        newline = memchr(bytes + searched, '\n', size - searched);
        searched = newline ? (size_t)(newline - bytes) : size;
    }
    if (searched > limit) {
        input->in_long_line = true;
        tc_refuse_long_row(limit, status);
        return TC_READ_BAD;
    }
    if (!newline && !tc_input_ended_well(input, status)) {
        return TC_READ_FAILED;
    }
    if (!newline && searched == 0) {
        return TC_READ_END;
    }
    *line = input->bytes + input->start;
    *length = searched;
    (*line)[searched] = '\0';
    tc_input_skip(input, searched + (newline != NULL));
    return TC_READ_OK;
}
