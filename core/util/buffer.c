#include "core/util/buffer.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *tc_buffer_extend(tc_buffer *buffer, size_t size) {
    if (buffer->failed || size > SIZE_MAX / 4) {
        buffer->failed = true;
        return NULL;
    }
    size_t needed = buffer->size + size + 1;
    if (!buffer->bytes || needed > buffer->capacity) {
        size_t capacity = buffer->capacity + buffer->capacity / 2 + 256;
        capacity = capacity < needed ? needed : capacity;
        char *bytes = realloc(buffer->bytes, capacity);
        if (!bytes) {
            buffer->failed = true;
            return NULL;
        }
        buffer->bytes = bytes;
        buffer->capacity = capacity;
    }
    char *added = buffer->bytes + buffer->size;
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
    return added;
}

void tc_buffer_append(tc_buffer *buffer, const void *bytes, size_t size) {
    void *added = tc_buffer_extend(buffer, size);
    if (added && size > 0) {
        memcpy(added, bytes, size);
    }
}

void tc_buffer_append_text(tc_buffer *buffer, const char *text) {
    tc_buffer_append(buffer, text, strlen(text));
}

void tc_buffer_printf(tc_buffer *buffer, const char *format, ...) {
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, arguments);
    char *added = tc_buffer_extend(buffer, length < 0 ? SIZE_MAX : (size_t)length);
    if (added) {
        vsnprintf(added, (size_t)length + 1, format, again);
    }
    va_end(again);
    va_end(arguments);
}

void tc_buffer_truncate(tc_buffer *buffer, size_t size) {
    if (size < buffer->size) {
        buffer->size = size;
        buffer->bytes[size] = '\0';
    }
}

void tc_buffer_free(tc_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (tc_buffer){0};
}
