/* Text files as points, with their names for ids: one alone, or many in a tar archive. */
#include <stdio.h>
#include <stdlib.h>

#include "api/import/formats/formats.h"
#include "api/import/io/tar.h"
#include "core/limits.h"

enum { MAX_NAME_ENTRY_BYTES = 1 << 16 };

typedef struct {
    tc_source content; /* of the current entry */
    tc_input *archive;
    uint64_t left; /* of that content */
    size_t padding;
    tc_buffer name;
} tar_reader;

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

/* A file has the same id whether or not it is gzipped. */
static bool set_id(tc_point *point, const char *name, bool gzip, tc_arena *arena,
                   tc_status *status) {
    size_t length = strlen(name);
    if (gzip && length > 3 && strcmp(name + length - 3, ".gz") == 0) {
        length -= 3;
    }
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
                (!options->filename || set_id(&row->point, options->filename,
                                              reader->stream.gzip_layers > 0, arena, status));
    if (read) {
        return TC_READ_OK;
    }
    return tc_input_ended_well(reader->stream.input, status) ? tc_result_refused(status)
                                                             : TC_READ_FAILED;
}

static bool describe_documents(tc_reader *reader, tc_status *status) {
    reader->detected.type = TC_TYPE_TEXT;
    if (reader->detected.format == TC_FORMAT_TAR || reader->options.filename) {
        reader->detected.id = "file name";
    }
    return !reader->options.payloads_only ||
           tc_fail(status, TC_INVALID_FILE, "expected a table or JSON of payloads, got documents");
}

bool tc_open_text(tc_reader *reader, tc_status *status) {
    reader->next = next_text;
    return describe_documents(reader, status);
}

static ssize_t read_content(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tar_reader *self = (tar_reader *)source;
    if (self->left == 0) {
        return 0;
    }
    const char *held;
    size = tc_input_peek(self->archive, size < self->left ? size : (size_t)self->left, &held);
    if (size == 0) {
        tc_input_truncated(self->archive, "an entry of the archive", status);
        return -1;
    }
    memcpy(bytes, held, size);
    tc_input_skip(self->archive, size);
    self->left -= size;
    return (ssize_t)size;
}

static bool pass_content(tar_reader *self, tc_status *status) {
    char unread[16 * TC_TAR_BLOCK];
    self->left += self->padding;
    self->padding = 0;
    ssize_t got;
    while ((got = read_content(&self->content, unread, sizeof unread, status)) > 0) {
    }
    return got == 0;
}

static uint64_t octal(const char *field, size_t size) {
    char digits[16] = {0};
    memcpy(digits, field, size);
    return *digits == '-' ? 0 : strtoull(digits, NULL, 8);
}

/* Reading on to the end also checks the gzip around the archive. */
static tc_read_result finish_archive(tar_reader *self, tc_status *status) {
    const char *rest;
    for (size_t size; (size = tc_input_window(self->archive, 1, &rest)) > 0;) {
        if (*rest || memcmp(rest, rest + 1, size - 1) != 0) {
            return tc_result_failed(status, "the file goes on after the end of its tar archive");
        }
        tc_input_skip(self->archive, size);
    }
    return tc_input_ended_well(self->archive, status) ? TC_READ_END : TC_READ_FAILED;
}

static tc_read_result next_header(tar_reader *self, tc_tar_header *header, tc_status *status) {
    const char *block;
    if (!pass_content(self, status)) {
        return TC_READ_FAILED;
    }
    if (tc_input_peek(self->archive, sizeof *header, &block) < sizeof *header) {
        return tc_input_truncated(self->archive, "its tar archive", status);
    }
    memcpy(header, block, sizeof *header);
    if (!header->name[0] && !header->checksum[0]) {
        return finish_archive(self, status);
    }
    if (octal(header->checksum, sizeof header->checksum) != tc_tar_checksum(*header)) {
        return tc_result_failed(status, "the tar archive is damaged");
    }
    tc_input_skip(self->archive, sizeof *header);
    self->left = octal(header->size, sizeof header->size);
    self->padding = tc_tar_padding(self->left);
    return TC_READ_OK;
}

/* Takes the name out of an entry that names the next one. */
static void read_long_name(tar_reader *self, char type) {
    const char *text;
    size_t wanted = self->left < MAX_NAME_ENTRY_BYTES ? self->left : MAX_NAME_ENTRY_BYTES;
    size_t size = tc_input_peek(self->archive, wanted, &text);
    const char *end = text + size;
    if (type == TC_TAR_EXTENDED) {
        const char *key = memmem(text, size, " path=", strlen(" path="));
        text = key ? key + strlen(" path=") : end;
        const char *newline = memchr(text, '\n', (size_t)(end - text));
        end = newline ? newline : end;
    }
    tc_buffer_truncate(&self->name, 0);
    tc_buffer_append(&self->name, text, (size_t)(end - text));
}

static void read_short_name(tar_reader *self, const tc_tar_header *header) {
    if (header->prefix[0] && memcmp(header->magic, "ustar", sizeof "ustar") == 0) {
        tc_buffer_printf(&self->name, "%.*s/", (int)sizeof header->prefix, header->prefix);
    }
    tc_buffer_printf(&self->name, "%.*s", (int)sizeof header->name, header->name);
}

/* Moves to the next plain file that is not hidden. */
static tc_read_result next_file(tar_reader *self, const char **name, tc_status *status) {
    tc_tar_header header = {0};
    tc_read_result step;
    tc_buffer_truncate(&self->name, 0);
    while ((step = next_header(self, &header, status)) == TC_READ_OK) {
        if (header.type == TC_TAR_LONG_NAME || header.type == TC_TAR_EXTENDED) {
            read_long_name(self, header.type);
            continue;
        }
        if (self->name.size == 0) {
            read_short_name(self, &header);
        }
        if (self->name.failed) {
            tc_fail_memory(status);
            return TC_READ_FAILED;
        }
        *name = self->name.bytes;
        while (strncmp(*name, "./", 2) == 0) {
            *name += 2;
        }
        if ((header.type == TC_TAR_FILE || !header.type) && **name != '.' && !strstr(*name, "/.")) {
            break;
        }
        tc_buffer_truncate(&self->name, 0);
    }
    return step;
}

/* Only a guess, to word a failure: UTF-16 has NULs too. */
static bool seems_binary(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, TC_TAR_BLOCK, &head);
    return size > strlen("%PDF") &&
           (memchr(head, '\0', size) || memcmp(head, "%PDF", strlen("%PDF")) == 0);
}

static tc_read_result next_in_archive(tc_reader *reader, const tc_settings *settings,
                                      tc_arena *arena, tc_row *row, tc_status *status) {
    tar_reader *self = reader->state;
    const char *name = NULL;
    tc_read_result step = next_file(self, &name, status);
    if (step != TC_READ_OK) {
        return step;
    }
    tc_stream file;
    bool opened = tc_stream_open(&file, &self->content, status);
    bool binary = opened && seems_binary(file.input);
    if (!opened || !tc_stream_decode(&file, reader->options.encoding, status) ||
        !read_document(file.input, reader->options.max_row_bytes, settings, arena, &row->point,
                       status) ||
        !set_id(&row->point, name, file.gzip_layers > 0, arena, status)) {
        step = file.inputs[0].failure.code == TC_OK ? tc_result_refused(status) : TC_READ_FAILED;
        if (step == TC_READ_BAD && binary && file.decoder.decoding != TC_DECODING_KNOWN) {
            tc_status_set(status, TC_INVALID_FILE,
                          "the file is not text; --skip-bad-rows leaves such files out");
        }
        tc_status_prefix(status, "%.255s: ", name);
    }
    tc_stream_close(&file);
    return step;
}

static void close_tar(void *state) {
    tc_buffer_free(&((tar_reader *)state)->name);
}

bool tc_open_tar(tc_reader *reader, tc_status *status) {
    tar_reader *self = tc_arena_alloc(&reader->arena, 1, sizeof *self, status);
    if (!self) {
        return false;
    }
    *self = (tar_reader){.content = {read_content}, .archive = reader->stream.input};
    reader->state = self;
    reader->next = next_in_archive;
    reader->close = close_tar;
    return describe_documents(reader, status);
}
