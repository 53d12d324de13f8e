/* Text files as points, with their names for ids: one alone, or many in an archive. */
#include <string.h>

#include "api/import/formats/formats.h"
#include "core/limits.h"

static bool read_document(tc_input *text, size_t limit, const tc_settings *settings,
                          tc_arena *arena, tc_point *point, tc_status *status) {
    limit = limit < TC_MAX_TEXT_BYTES ? limit : TC_MAX_TEXT_BYTES;
    const char *bytes;
    size_t size = tc_input_peek(text, limit + 1, &bytes);
    if (size > limit) {
        return tc_fail(status, TC_TOO_LARGE, "the text is longer than the limit of %zu bytes",
                       limit);
    }
    return tc_input_ended_well(text, status) && tc_check_decoded(bytes, size, status) &&
           tc_point_set_text(point, bytes, size, settings->tokenizer, arena, status);
}

/* A file has the same id whether or not it is compressed. */
static bool set_id(tc_point *point, const char *name, const tc_stream *file, tc_arena *arena,
                   tc_status *status) {
    size_t length = file->compression_count > 0 ? tc_uncompressed_name_length(name) : strlen(name);
    return (point->id = tc_arena_copy(arena, name, length, status));
}

static tc_read_result next_text(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                tc_row *row, tc_status *status) {
    if (reader->rows > 0) {
        return TC_READ_END;
    }
    const tc_import_options *options = &reader->options;
    bool read = read_document(reader->stream.input, options->max_row_bytes, settings, arena,
                              &row->point, status) &&
                (!options->filename ||
                 set_id(&row->point, options->filename, &reader->stream, arena, status));
    if (read) {
        return TC_READ_OK;
    }
    return tc_input_ended_well(reader->stream.input, status) ? tc_result_refused(status)
                                                             : TC_READ_FAILED;
}

static bool describe_documents(tc_reader *reader, tc_status *status) {
    reader->detected.type = TC_TYPE_TEXT;
    if (reader->detected.format != TC_FORMAT_TEXT || reader->options.filename) {
        reader->detected.id = "file name";
    }
    return !reader->options.payloads_only ||
           tc_fail(status, TC_INVALID_FILE, "expected a table or JSON of payloads, got documents");
}

bool tc_open_text(tc_reader *reader, tc_status *status) {
    reader->next = next_text;
    return describe_documents(reader, status);
}

/* A guess, used only to choose an error's wording: UTF-16 has NULs too. */
static bool seems_binary(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, 512, &head);
    return size > strlen("%PDF") &&
           (memchr(head, '\0', size) || memcmp(head, "%PDF", strlen("%PDF")) == 0);
}

static tc_read_result next_in_archive(tc_reader *reader, const tc_settings *settings,
                                      tc_arena *arena, tc_row *row, tc_status *status) {
    const char *name = NULL;
    tc_read_result result = tc_archive_next(reader->stream.archive, &name, status);
    if (result != TC_READ_OK) {
        return result;
    }
    tc_stream file;
    bool opened = tc_stream_open(&file, tc_archive_content(reader->stream.archive), status);
    bool binary = opened && seems_binary(file.input);
    if (!opened || !tc_stream_decode(&file, reader->options.encoding, status) ||
        !read_document(file.input, reader->options.max_row_bytes, settings, arena, &row->point,
                       status) ||
        !set_id(&row->point, name, &file, arena, status)) {
        result = file.inputs[0].failure.code == TC_OK ? tc_result_refused(status) : TC_READ_FAILED;
        if (result == TC_READ_BAD && binary && file.decoder.decoding != TC_DECODING_KNOWN) {
            tc_status_set(status, TC_INVALID_FILE,
                          "the file is not text; --skip-bad-rows leaves such files out");
        }
        tc_status_prefix(status, "%.255s: ", name);
    }
    tc_stream_close(&file);
    return result;
}

bool tc_open_documents(tc_reader *reader, tc_status *status) {
    reader->next = next_in_archive;
    return describe_documents(reader, status);
}
