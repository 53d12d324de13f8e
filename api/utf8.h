/* Checking text that comes from users. */
#ifndef TC_API_UTF8_H
#define TC_API_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <utf8proc.h>

/* Whether the bytes are valid UTF-8 with no NUL, and so can live in a C string and in JSON. */
static inline bool tc_is_text(const char *bytes, size_t size) {
    const utf8proc_uint8_t *at = (const utf8proc_uint8_t *)bytes, *end = at + size;
    while (at < end) {
        utf8proc_int32_t character = *at;
        ptrdiff_t length = character < 0x80 ? 1 : utf8proc_iterate(at, end - at, &character);
        if (length <= 0 || character == 0) {
            return false;
        }
        at += length;
    }
    return true;
}

#endif
