#include "api/import/io/json_rows.h"

#include <string.h>

#include "api/import/io/decode.h"
#include "api/json/parse.h"
#include "api/json/scan.h"
#include "api/json/write.h"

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
        *text = line + strspn(line, " \t");
        *size = (size_t)(end - *text);
        if (*size > 0) {
            return result;
        }
    }
}

static bool expect(tc_json_rows *rows, bool found, const char *what, tc_status *status) {
    if (found) {
        return true;
    }
    if (tc_json_peek(rows->input) == TC_JSON_ENDED) {
        tc_input_truncated(rows->input, "its array of rows", status);
        return false;
    }
    rows->place = tc_place_line(rows->input->line + 1);
    return tc_fail(status, TC_INVALID_FILE, "expected %s", what);
}

/* Passes over members up to the value of `wanted`, or with NULL up to the end of the object. */
static bool skip_members(tc_json_rows *rows, const char *wanted, tc_status *status) {
    for (char name[TC_JSON_NAME_BYTES]; tc_json_take_name(rows->input, name);) {
        const char *text;
        size_t size;
        if (wanted && strcmp(name, wanted) == 0) {
            return true;
        }
        if (tc_json_take_value(rows->input, rows->limit, &text, &size, status) != TC_READ_OK) {
            return false;
        }
    }
    return wanted ? expect(rows, false, "rows in the same member as before", status)
                  : expect(rows, tc_json_take_byte(rows->input, '}'), "'}' after the rows", status);
}

static bool open_array(tc_json_rows *rows, tc_status *status) {
    tc_input *input = rows->input;
    for (size_t i = 0; i < rows->wrapper.depth; i++) {
        if (!expect(rows, tc_json_take_byte(input, '{'), "an object around the rows", status) ||
            !skip_members(rows, rows->wrapper.names[i], status)) {
            return false;
        }
    }
    rows->started = true;
    rows->after_row = false;
    rows->in_array = tc_json_take_byte(input, '[');
    return expect(rows, rows->in_array || rows->wrapper.depth == 0, "an array of rows", status);
}

/* Goes on to the next page if there is one, and otherwise to the end of the file. */
static bool close_array(tc_json_rows *rows, tc_status *status) {
    rows->in_array = false;
    for (size_t i = 0; i < rows->wrapper.depth; i++) {
        if (!skip_members(rows, NULL, status)) {
            return false;
        }
    }
    int next = tc_json_peek(rows->input);
    return rows->wrapper.depth > 0 && next == '{'
               ? open_array(rows, status)
               : expect(rows, next == TC_JSON_ENDED, "nothing more after the array of rows",
                        status);
}

/* Moves to the start of the next row, or to the end of the file. */
static bool find_row(tc_json_rows *rows, tc_status *status) {
    if (!rows->started && !open_array(rows, status)) {
        return false;
    }
    for (;;) {
        bool comma = rows->after_row && tc_json_take_byte(rows->input, ',');
        if (!rows->in_array) {
            return true;
        }
        if (!tc_json_take_byte(rows->input, ']')) {
            bool more = tc_json_peek(rows->input) != TC_JSON_ENDED;
            return expect(rows, more && (comma || !rows->after_row), "',' or ']' after a row",
                          status);
        }
        if (!close_array(rows, status)) {
            return false;
        }
    }
}

static tc_read_result next_item(tc_json_rows *rows, const char **text, size_t *size,
                                tc_status *status) {
    tc_input *input = rows->input;
    uint64_t line_before = input->line;
    rows->place = (tc_place){.unit = "row", .number = rows->count};
    if (!find_row(rows, status)) {
        return TC_READ_FAILED;
    }
    int first = tc_json_peek(input);
    /* Where the rows share a line, its number would not tell them apart. */
    if (input->line > line_before) {
        rows->place = tc_place_line(input->line + 1);
    }
    if (first == TC_JSON_ENDED) {
        return tc_input_ended_well(input, status) ? TC_READ_END : TC_READ_FAILED;
    }
    if (!expect(rows, first == '{' || first == '[' || first == '"',
                "a row: a JSON object, an array or a string", status)) {
        return TC_READ_FAILED;
    }
    rows->count++;
    rows->after_row = true;
    return tc_json_take_value(input, rows->limit, text, size, status);
}

static tc_read_result next_text(tc_json_rows *rows, const char **text, size_t *size,
                                tc_status *status) {
    tc_read_result result = (rows->by_line ? next_line : next_item)(rows, text, size, status);
    return result == TC_READ_OK && !tc_check_decoded(*text, *size, status) ? TC_READ_BAD : result;
}

static tc_read_result next_object(tc_json_rows *rows, const char **text, tc_status *status) {
    size_t size;
    tc_read_result result = next_text(rows, text, &size, status);
    if (result == TC_READ_OK && !tc_json_check(*text, size, status)) {
        return tc_result_refused(status);
    }
    return result != TC_READ_OK || **text == '{'
               ? result
               : tc_result_bad(status, "expected an object, as the first row is");
}

static void put_members(tc_buffer *out, const char *object) {
    for (tc_json_entry member; tc_json_next_member(&object, &member);) {
        tc_put_member(out, &member);
    }
}

/* Of what surrounds the document, only its id and the fields that were asked for are its own. */
static tc_read_result unwrap_hit(tc_json_rows *rows, const char *hit) {
    tc_json_entry member;
    if (tc_json_find_member(hit, "_id", &member)) {
        tc_put_member(&rows->unwrapped, &member);
    }
    if (tc_json_find_member(hit, "_source", &member) && *member.value == '{') {
        put_members(&rows->unwrapped, member.value);
    }
    if (tc_json_find_member(hit, "fields", &member)) {
        tc_put_member(&rows->unwrapped, &member);
    }
    return TC_READ_OK;
}

static tc_read_result unwrap_bulk(tc_json_rows *rows, const char *action, tc_status *status) {
    tc_json_entry member;
    if (!(tc_json_find_member(action, "index", &member) ||
          tc_json_find_member(action, "create", &member)) ||
        *member.value != '{') {
        /* With a line of action amiss, there is no telling which line is a document. */
        return tc_result_failed(status, "expected the action \"index\" or \"create\"");
    }
    if (tc_json_find_member(member.value, "_id", &member)) {
        tc_put_member(&rows->unwrapped, &member);
    }
    const char *document;
    tc_read_result result = next_object(rows, &document, status);
    if (result == TC_READ_OK) {
        put_members(&rows->unwrapped, document);
    }
    return result == TC_READ_END ? tc_input_truncated(rows->input, "its last action", status)
                                 : result;
}

tc_read_result tc_json_rows_next(tc_json_rows *rows, const char **text, size_t *size,
                                 tc_status *status) {
    if (rows->envelope == TC_ENVELOPE_NONE) {
        return next_text(rows, text, size, status);
    }
    tc_buffer *out = &rows->unwrapped;
    tc_buffer_truncate(out, 0);
    tc_put_object(out, NULL);
    tc_read_result result = next_object(rows, text, status);
    if (result == TC_READ_OK) {
        result = rows->envelope == TC_ENVELOPE_HIT ? unwrap_hit(rows, *text)
                                                   : unwrap_bulk(rows, *text, status);
    }
    tc_put_object_end(out);
    if (out->failed) {
        tc_fail_memory(status);
        return TC_READ_FAILED;
    }
    *text = out->bytes;
    *size = out->size;
    return result;
}

void tc_json_rows_free(tc_json_rows *rows) {
    tc_buffer_free(&rows->unwrapped);
}

void tc_json_preview_open(tc_json_preview *preview, const tc_json_rows *rows) {
    preview->ahead = tc_input_lookahead(rows->input, 2 * rows->limit);
    preview->input = (tc_input){.source = &preview->ahead.source, .line = rows->input->line};
    preview->rows = *rows;
    preview->rows.input = &preview->input;
}

void tc_json_preview_close(tc_json_preview *preview) {
    tc_json_rows_free(&preview->rows);
    tc_input_free(&preview->input);
}
