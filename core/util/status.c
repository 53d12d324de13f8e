#include "core/util/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Drops a character that was cut short at the end of `text`. */
static void drop_partial_character(char *text) {
    size_t length = strlen(text);
    size_t start = length;
    while (start > 0 && ((unsigned char)text[start - 1] & 0xC0) == 0x80) {
        start--;
    }
    if (start == 0) {
        return;
    }
    unsigned char lead = (unsigned char)text[--start];
    size_t expected = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : lead >= 0xC0 ? 2 : 1;
    if (length - start < expected) {
        text[start] = '\0';
    }
}

void tc_status_set(tc_status *status, tc_error_code code, const char *format, ...) {
    /* Formatted apart, since an argument may be the old message. */
    char message[sizeof status->message] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    drop_partial_character(message);
    status->code = code;
    memcpy(status->message, message, sizeof message);
}

void tc_status_prefix(tc_status *status, const char *format, ...) {
    char prefix[sizeof status->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(prefix, sizeof prefix, format, arguments);
    va_end(arguments);
    tc_status_set(status, status->code, "%s%s", prefix, status->message);
}
