/* A growing run of bytes. A zeroed tc_buffer is empty and ready.
 * Running out of memory sets `failed` and makes later appends do nothing, so a writer checks once,
 * at the end. Once anything is appended, a NUL follows the bytes. */
#ifndef TC_CORE_UTIL_BUFFER_H
#define TC_CORE_UTIL_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char *bytes; /* from malloc */
    size_t size, capacity;
    bool failed;
} tc_buffer;

/* Adds `size` uninitialised bytes and returns them, or NULL on failure. Like every append, it may
 * move the buffer's bytes. */
void *tc_buffer_extend(tc_buffer *buffer, size_t size);

/* Appends a copy of `bytes`, which must not lie in the buffer itself. */
void tc_buffer_append(tc_buffer *buffer, const void *bytes, size_t size);

/* Appends a string. */
void tc_buffer_append_text(tc_buffer *buffer, const char *text);

/* Appends formatted text. */
void tc_buffer_printf(tc_buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Cuts the contents to at most `size` bytes. The memory is kept for reuse. */
void tc_buffer_truncate(tc_buffer *buffer, size_t size);

/* Frees the bytes, and leaves the buffer ready for use. */
void tc_buffer_free(tc_buffer *buffer);

#endif
