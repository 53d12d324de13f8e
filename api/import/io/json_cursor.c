#include "api/import/io/json_cursor.h"

#include <stdio.h>
#include <string.h>

#include "api/json/scan.h"

enum { MAX_NAME_BYTES = 1 << 16 };

int tc_json_peek(tc_input *input) {
    const char *bytes;
    while (tc_input_peek(input, 1, &bytes) == 1) {
        if (!tc_json_is_space(*bytes)) {
            return (unsigned char)*bytes;
        }
        input->line += *bytes == '\n';
        tc_input_skip(input, 1);
    }
    return TC_JSON_ENDED;
}

bool tc_json_take_byte(tc_input *input, char byte) {
    bool found = tc_json_peek(input) == byte;
    tc_input_skip(input, found);
    return found;
}

typedef struct {
    size_t length, depth;
    bool in_string, escaped, complete;
} value_scan;

static void scan_value(value_scan *value, const char *bytes, size_t size) {
    while (value->length < size && !value->complete) {
        char byte = bytes[value->length++];
        if (value->in_string) {
            value->in_string = value->escaped || byte != '"';
            value->escaped = !value->escaped && byte == '\\';
        } else {
            value->in_string = byte == '"';
            value->depth += (byte == '{' || byte == '[') - (byte == '}' || byte == ']');
        }
        value->complete = value->depth == 0 && !value->in_string;
    }
}

/* A number, true, false or null ends only where something else starts. */
static void scan_literal(value_scan *value, const char *bytes, size_t size) {
    while (value->length < size && !(value->complete = strchr(",]} \t\n", bytes[value->length]))) {
        value->length++;
    }
}

tc_read_result tc_json_take_value(tc_input *input, size_t limit, const char **text, size_t *size,
                                  tc_status *status) {
    int first = tc_json_peek(input);
    bool literal = first != '{' && first != '[' && first != '"';
    value_scan value = {0};
    while (!value.complete && value.length <= limit) {
        size_t held = tc_input_window(input, value.length + 1, text);
        if (held == value.length) {
            return tc_input_truncated(input, "this row", status);
        }
        (literal ? scan_literal : scan_value)(&value, *text, held);
    }
    if (value.length > limit) {
        tc_refuse_long_row(limit, status);
        return TC_READ_FAILED;
    }
    *size = value.length;
    for (const char *at = *text; (at = memchr(at, '\n', (size_t)(*text + *size - at))); at++) {
        input->line++;
    }
    tc_input_skip(input, *size);
    return TC_READ_OK;
}

bool tc_json_take_name(tc_input *input, char name[TC_JSON_NAME_BYTES]) {
    const char *text = "";
    size_t size = 0;
    tc_status ignored;
    tc_json_take_byte(input, ',');
    if (tc_json_peek(input) != '"') {
        return false;
    }
    if (tc_json_take_value(input, MAX_NAME_BYTES, &text, &size, &ignored) != TC_READ_OK) {
        /* Past a name that is cut, the caller finds the end of the file. */
        tc_input_skip(input, tc_input_window(input, 1, &text));
        return false;
    }
    snprintf(name, TC_JSON_NAME_BYTES, "%.*s", (int)size - 2, text + 1);
    return tc_json_take_byte(input, ':');
}
