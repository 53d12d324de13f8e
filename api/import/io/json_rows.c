#include "api/import/io/json_rows.h"

#include <string.h>

#include "api/import/io/decode.h"
#include "api/json/scan.h"

enum { END = -1, WRAPPER_BYTES = 256 };
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static tc_read_result next_line(tc_json_rows *rows, const char **text, size_t *size,
                                tc_status *status) {
    for (;;) {
        char *line;
        tc_read_result result = tc_input_line(rows->input, rows->limit, &line, size, status);
        rows->place = tc_place_line(rows->input->line);
        if (result != TC_READ_OK) {
            return result;
        }
        /* Files that were joined end to end have their byte-order marks in the middle. */
        const char *end = line + *size;
        while (strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
            line += strlen(BYTE_ORDER_MARK);
        }
        *text = line;
        *size = (size_t)(end - line);
        if (strspn(line, " \t") < *size) {
            return result;
        }
    }
}

/* Passes over white space, and shows the byte after it. */
static int next_byte(tc_input *input) {
    const char *bytes;
    while (tc_input_peek(input, 1, &bytes) == 1) {
        if (!tc_json_is_space(*bytes)) {
            return (unsigned char)*bytes;
        }
        input->line += *bytes == '\n';
        tc_input_skip(input, 1);
    }
    return END;
}

static bool take_byte(tc_input *input, char byte) {
    bool found = next_byte(input) == byte;
    tc_input_skip(input, found);
    return found;
}

size_t tc_json_points_wrapper(const char *text, size_t size) {
    static const char *const TOKENS[] = {"{", "\"points\"", ":", "["};
    size_t at = 0;
    for (size_t i = 0; i < sizeof TOKENS / sizeof *TOKENS; i++) {
        while (at < size && tc_json_is_space(text[at])) {
            at++;
        }
        size_t length = strlen(TOKENS[i]);
        if (size - at < length || memcmp(text + at, TOKENS[i], length) != 0) {
            return 0;
        }
        at += length;
    }
    return at;
}

static void skip_counting_lines(tc_input *input, const char *bytes, size_t size) {
    for (const char *at = bytes; (at = memchr(at, '\n', (size_t)(bytes + size - at))); at++) {
        input->line++;
    }
    tc_input_skip(input, size);
}

static void open_brackets(tc_json_rows *rows) {
    if (take_byte(rows->input, '[')) {
        rows->closers = "]";
        return;
    }
    const char *head;
    size_t size = tc_input_peek(rows->input, WRAPPER_BYTES, &head);
    size_t wrapper = tc_json_points_wrapper(head, size);
    skip_counting_lines(rows->input, head, wrapper);
    rows->closers = wrapper > 0 ? "]}" : "";
}

static tc_read_result close_brackets(tc_json_rows *rows, tc_status *status) {
    const char *missing = rows->closers;
    while (*missing && take_byte(rows->input, *missing)) {
        missing++;
    }
    if (next_byte(rows->input) != END) {
        rows->place = tc_place_line(rows->input->line + 1);
        return tc_result_failed(status, "expected %s",
                                missing == rows->closers ? "',' or ']' after a row"
                                                         : "nothing more after the array of rows");
    }
    if (*missing) {
        return tc_input_truncated(rows->input, "its array of rows", status);
    }
    rows->closers = missing; /* asking again finds the end again */
    return tc_input_ended_well(rows->input, status) ? TC_READ_END : TC_READ_FAILED;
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

static tc_read_result take_value(tc_json_rows *rows, const char **text, size_t *size,
                                 tc_status *status) {
    value_scan value = {0};
    while (!value.complete && value.length <= rows->limit) {
        size_t held = tc_input_window(rows->input, value.length + 1, text);
        if (held == value.length) {
            return tc_input_truncated(rows->input, "this row", status);
        }
        scan_value(&value, *text, held);
    }
    if (value.length > rows->limit) {
        tc_refuse_long_row(rows->limit, status);
        return TC_READ_FAILED;
    }
    *size = value.length;
    skip_counting_lines(rows->input, *text, *size);
    return TC_READ_OK;
}

static tc_read_result next_item(tc_json_rows *rows, const char **text, size_t *size,
                                tc_status *status) {
    tc_input *input = rows->input;
    uint64_t line_before = input->line;
    if (!rows->closers) {
        open_brackets(rows);
    }
    bool separated = rows->count == 0 || take_byte(input, ',') || !*rows->closers;
    int first = next_byte(input);
    /* Where the rows share a line, its number would not tell them apart. */
    rows->place = input->line > line_before ? tc_place_line(input->line + 1)
                                            : (tc_place){.unit = "row", .number = rows->count};
    if (first == END || first == ']' || !separated) {
        return close_brackets(rows, status);
    }
    if (first != '{' && first != '[' && first != '"') {
        rows->place = tc_place_line(input->line + 1);
        return tc_result_failed(status, "expected a row: a JSON object, an array or a string");
    }
    rows->count++;
    return take_value(rows, text, size, status);
}

tc_read_result tc_json_rows_next(tc_json_rows *rows, const char **text, size_t *size,
                                 tc_status *status) {
    tc_read_result result = (rows->by_line ? next_line : next_item)(rows, text, size, status);
    return result == TC_READ_OK && !tc_check_decoded(*text, *size, status) ? TC_READ_BAD : result;
}
