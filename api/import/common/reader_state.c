#include "api/import/common/reader_state.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "api/schema/point_json.h"
#include "core/model/tokenizer.h"

enum { HEAD_BYTES = 256 * 1024, HEAD_LINES = 4 };

void tc_reader_note(tc_reader *reader, const char *format, ...) {
    char note[1024];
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

void *tc_reader_make_state(tc_reader *reader, size_t size, void (*close)(void *state),
                           tc_status *status) {
    reader->state = tc_arena_zeroed(&reader->arena, 1, size, status);
    reader->close = reader->state ? close : NULL;
    return reader->state;
}

tc_read_result tc_reader_line(tc_reader *reader, char **line, size_t *length, tc_status *status) {
    tc_input *input = reader->stream.input;
    tc_read_result result;
    do {
        result = tc_input_line(input, reader->options.max_row_bytes, line, length, status);
    } while (result == TC_READ_OK && strspn(*line, " \t") == *length);
    reader->place = tc_place_line(input->line);
    if (result == TC_READ_OK && *line + *length == input->bytes + input->end &&
        isdigit((unsigned char)(*line)[*length - 1])) {
        tc_reader_note(reader,
                       "The last line has no line end, so its last number may be cut short.");
    }
    return result == TC_READ_OK && !tc_check_decoded(*line, *length, status) ? TC_READ_BAD : result;
}

tc_read_result tc_reader_expect_end(tc_reader *reader, tc_status *status) {
    const char *more;
    reader->place = (tc_place){0};
    if (tc_input_peek(reader->stream.input, 1, &more) > 0) {
        return tc_result_failed(status, "the file goes on after the rows that its header counts");
    }
    return tc_input_ended_well(reader->stream.input, status) ? TC_READ_END : TC_READ_FAILED;
}

float *tc_point_make_dense(tc_point *point, uint32_t dim, tc_arena *arena, tc_status *status) {
    float *values = tc_arena_alloc(arena, dim, sizeof *values, status);
    point->form = TC_FORM_DENSE;
    point->vector = (tc_vector){.count = dim, .values = values};
    return values;
}

bool tc_point_name_values(tc_point *point, const char *const *names, tc_repeats repeats,
                          tc_arena *arena, tc_status *status) {
    tc_vector dense = point->vector;
    size_t count = 0;
    for (size_t i = 0; i < dense.count; i++) {
        count += dense.values[i] != 0;
    }
    tc_feature *features = tc_arena_alloc(arena, count, sizeof *features, status), *next = features;
    for (size_t i = 0; features && i < dense.count; i++) {
        if (dense.values[i] != 0) {
            *next++ = tc_feature_named(names[i], dense.values[i]);
        }
    }
    point->form = TC_FORM_FEATURES;
    return features &&
           tc_vector_from_features(features, count, repeats, arena, &point->vector, status);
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
