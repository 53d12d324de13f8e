#include "api/json/scan.h"

#include <stdint.h>
#include <string.h>
#include <utf8proc.h>

/* From the opening quote to the byte after the closing one. */
static const char *skip_string(const char *at) {
    for (at++; *at != '"'; at++) {
        at += *at == '\\';
    }
    return at + 1;
}

static const char *skip_space(const char *at) {
    while (tc_json_is_space(*at)) {
        at++;
    }
    return at;
}

static const char *skip_value(const char *at) {
    if (*at == '"') {
        return skip_string(at);
    }
    if (*at != '{' && *at != '[') {
        while (*at != ',' && *at != '}' && *at != ']' && !tc_json_is_space(*at)) {
            at++;
        }
        return at;
    }
    int depth = 0;
    do {
        if (*at == '"') {
            at = skip_string(at);
        } else {
            depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
            at++;
        }
    } while (depth > 0);
    return at;
}

static bool next_entry(const char **cursor, bool named, tc_json_entry *entry) {
    const char *at = *cursor;
    if (*at != '}' && *at != ']') {
        at = skip_space(at + 1);
    }
    if (*at == '}' || *at == ']') {
        *cursor = at;
        return false;
    }
    *entry = (tc_json_entry){0};
    if (named) {
        const char *after = skip_string(at);
        entry->name = at + 1;
        entry->name_length = (size_t)(after - at) - 2;
        at = skip_space(skip_space(after) + 1);
    }
    entry->value = at;
    at = skip_value(at);
    entry->length = (size_t)(at - entry->value);
    *cursor = skip_space(at);
    return true;
}

bool tc_json_next_member(const char **cursor, tc_json_entry *entry) {
    return next_entry(cursor, true, entry);
}

bool tc_json_find_member(const char *object, const char *name, tc_json_entry *entry) {
    while (tc_json_next_member(&object, entry)) {
        if (tc_json_prefix_of(entry->name, entry->name_length, name) == (ptrdiff_t)strlen(name)) {
            return true;
        }
    }
    return false;
}

bool tc_json_next_element(const char **cursor, tc_json_entry *entry) {
    return next_entry(cursor, false, entry);
}

static int32_t code_unit(const char *hex) {
    int32_t unit = 0;
    for (int i = 0; i < 4; i++) {
        unit = unit * 16 + (hex[i] <= '9' ? hex[i] - '0' : (hex[i] | 0x20) - 'a' + 10);
    }
    return unit;
}

/* Decodes one byte or escape into at most four bytes, and returns how many. */
static size_t unescape_one(const char **cursor, char *bytes) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *at = *cursor;
    if (*at != '\\') {
        *bytes = *(*cursor)++;
        return 1;
    }
    if (at[1] != 'u') {
        *bytes = meanings[strchr(letters, at[1]) - letters];
        *cursor += 2;
        return 1;
    }
    int32_t character = code_unit(at + 2);
    *cursor += 6;
    if ((character & 0xFC00) == 0xD800) {
        character = 0x10000 + ((character & 0x3FF) << 10) + (code_unit(at + 8) & 0x3FF);
        *cursor += 6;
    }
    return (size_t)utf8proc_encode_char(character, (utf8proc_uint8_t *)bytes);
}

size_t tc_json_unescape(const char *escaped, size_t length, char *bytes) {
    size_t size = 0;
    for (const char *end = escaped + length; escaped < end;) {
        size += unescape_one(&escaped, bytes + size);
    }
    return size;
}

ptrdiff_t tc_json_prefix_of(const char *escaped, size_t length, const char *text) {
    ptrdiff_t matched = 0;
    for (const char *end = escaped + length; escaped < end;) {
        char bytes[4];
        size_t size = unescape_one(&escaped, bytes);
        for (size_t i = 0; i < size; i++, matched++) {
            if (!text[matched] || text[matched] != bytes[i]) {
                return -1;
            }
        }
    }
    return matched;
}

size_t tc_json_compact(const char *value, size_t length, char *compact) {
    char *out = compact;
    for (const char *end = value + length; value < end;) {
        if (*value == '"') {
            const char *after = skip_string(value);
            out = mempcpy(out, value, (size_t)(after - value));
            value = after;
        } else if (tc_json_is_space(*value)) {
            value++;
        } else {
            *out++ = *value++;
        }
    }
    return (size_t)(out - compact);
}
