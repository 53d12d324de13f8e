#include "api/import/common/reader_state.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "api/schema/point_json.h"
#include "core/model/tokenizer.h"

enum { HEAD_BYTES = 256 * 1024, HEAD_LINES = 4 };

void tc_reader_note(tc_reader *reader, const char *format, ...) {
    char note[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    tc_status ignored;
    const char *copy = tc_arena_copy(&reader->arena, note, strlen(note), &ignored);
    if (copy && reader->detected.note_count < TC_MAX_NOTES) {
        reader->detected.notes[reader->detected.note_count++] = copy;
    }
}

bool tc_reader_head(tc_reader *reader, const char **text, size_t *size, tc_status *status) {
    tc_input *input = reader->stream.input;
    for (size_t wanted = HEAD_BYTES;; wanted *= 2) {
        *size = tc_input_peek(input, wanted, text);
        size_t lines = 0, whole = 0;
        for (const char *end; (end = memchr(*text + whole, '\n', *size - whole)); lines++) {
            whole = (size_t)(end + 1 - *text);
        }
        if (*size < wanted) {
            reader->place = tc_place_line(input->line + lines + 1);
            return tc_input_ended_well(input, status);
        }
        if (lines >= HEAD_LINES || wanted > reader->options.max_row_bytes) {
            *size = lines > 0 ? whole : *size;
            return true;
        }
    }
}

bool tc_point_set_text(tc_point *point, const char *text, size_t length, tc_tokenizer tokenizer,
                       tc_arena *arena, tc_status *status) {
    point->form = TC_FORM_TEXT;
    point->text = tc_arena_copy(arena, text, length, status);
    return point->text && tc_tokenize(point->text, tokenizer, arena, &point->vector, status);
}

bool tc_point_set_payload(tc_point *point, const tc_buffer *json, tc_arena *arena,
                          tc_status *status) {
    if (json->failed) {
        return tc_fail_memory(status);
    }
    if (json->size <= strlen("{}")) {
        return true;
    }
    return tc_check_payload_size(json->size, status) &&
           (point->payload = tc_arena_copy(arena, json->bytes, json->size, status));
}
