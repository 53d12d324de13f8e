#include "api/json/write.h"

#include <math.h>
#include <string.h>
#include <utf8proc.h>

#include "api/json/number.h"

/* Writes any comma and the key, and returns space for `size` bytes of value, or NULL. */
static char *begin_value(tc_buffer *out, const char *key, size_t size) {
    char last = (char)(out->size > 0 ? out->bytes[out->size - 1] : '\n');
    bool comma = last != '{' && last != '[' && last != ':' && last != ',' && last != '\n';
    size_t key_length = key ? strlen(key) : 0;
    char *at = tc_buffer_extend(out, comma + (key ? key_length + 3 : 0) + size);
    if (at && comma) {
        *at++ = ',';
    }
    if (at && key) {
        *at++ = '"';
        at = mempcpy(mempcpy(at, key, key_length), "\":", 2);
    }
    return at;
}

/* Gives back the space that was not used. */
static void end_value(tc_buffer *out, const char *end) {
    tc_buffer_truncate(out, (size_t)(end - out->bytes));
}

void tc_put_raw(tc_buffer *out, const char *key, const char *json, size_t size) {
    char *at = begin_value(out, key, size);
    if (at) {
        memcpy(at, json, size);
    }
}

void tc_put_member(tc_buffer *out, const tc_json_entry *member) {
    tc_put_raw(out, NULL, "\"", 1);
    tc_buffer_append(out, member->name, member->name_length);
    tc_buffer_append(out, "\":", 2);
    tc_buffer_append(out, member->value, member->length);
}

void tc_put_object(tc_buffer *out, const char *key) {
    tc_put_raw(out, key, "{", 1);
}

void tc_put_object_end(tc_buffer *out) {
    tc_buffer_append(out, "}", 1);
}

void tc_put_array(tc_buffer *out, const char *key) {
    tc_put_raw(out, key, "[", 1);
}

void tc_put_array_end(tc_buffer *out) {
    tc_buffer_append(out, "]", 1);
}

/* The length of the character at `at` if it may stand in a string as it is, else 0. */
static size_t plain_length(const unsigned char *at, const unsigned char *end) {
    if (*at < 0x80) {
        return *at >= ' ' && *at != '"' && *at != '\\';
    }
    utf8proc_int32_t character;
    ptrdiff_t length = utf8proc_iterate(at, end - at, &character);
    return length > 0 ? (size_t)length : 0;
}

static void put_escape(tc_buffer *out, unsigned char byte) {
    static const char meanings[] = "\"\\\n\r\t", letters[] = "\"\\nrt", hex[] = "0123456789abcdef";
    const char *known = memchr(meanings, byte, sizeof meanings - 1);
    if (known) {
        tc_buffer_append(out, (char[]){'\\', letters[known - meanings]}, 2);
    } else if (byte < ' ') {
        tc_buffer_append(out, (char[]){'\\', 'u', '0', '0', hex[byte / 16], hex[byte % 16]}, 6);
    } else {
        tc_buffer_append_text(out, "\xEF\xBF\xBD");
    }
}

void tc_put_bytes(tc_buffer *out, const char *key, const char *bytes, size_t size) {
    tc_put_raw(out, key, "\"", 1);
    const unsigned char *at = (const unsigned char *)bytes, *end = at + size, *unwritten = at;
    while (at < end) {
        size_t length = plain_length(at, end);
        at += length;
        if (length == 0) {
            tc_buffer_append(out, unwritten, (size_t)(at - unwritten));
            put_escape(out, *at);
            unwritten = ++at;
        }
    }
    tc_buffer_append(out, unwritten, (size_t)(end - unwritten));
    tc_buffer_append(out, "\"", 1);
}

void tc_put_string(tc_buffer *out, const char *key, const char *text) {
    if (text) {
        tc_put_bytes(out, key, text, strlen(text));
    } else {
        tc_put_null(out, key);
    }
}

void tc_put_name(tc_buffer *out, const char *name) {
    tc_put_string(out, NULL, name);
    tc_buffer_append(out, ":", 1);
}

void tc_put_string_if_set(tc_buffer *out, const char *key, const char *text) {
    if (text) {
        tc_put_string(out, key, text);
    }
}

void tc_put_null(tc_buffer *out, const char *key) {
    tc_put_raw(out, key, "null", 4);
}

void tc_put_bool(tc_buffer *out, const char *key, bool value) {
    tc_put_raw(out, key, value ? "true" : "false", value ? 4 : 5);
}

void tc_put_unsigned(tc_buffer *out, const char *key, uint64_t value) {
    char *at = begin_value(out, key, TC_NUMBER_BYTES);
    if (at) {
        end_value(out, tc_format_unsigned(at, value));
    }
}

void tc_put_float(tc_buffer *out, const char *key, float value) {
    char *at = begin_value(out, key, TC_NUMBER_BYTES);
    if (at) {
        end_value(out, isfinite(value) ? tc_format_float(at, value) : mempcpy(at, "null", 4));
    }
}

void tc_put_double(tc_buffer *out, const char *key, double value) {
    char *at = begin_value(out, key, TC_NUMBER_BYTES);
    if (at) {
        end_value(out, isfinite(value) ? tc_format_double(at, value) : mempcpy(at, "null", 4));
    }
}

void tc_put_floats(tc_buffer *out, const char *key, const float *values, size_t count) {
    tc_put_array(out, key);
    for (size_t i = 0; i < count; i++) {
        tc_put_float(out, NULL, values[i]);
    }
    tc_put_array_end(out);
}
