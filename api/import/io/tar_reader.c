#include "api/import/io/tar_reader.h"

#include <stdlib.h>
#include <string.h>

#include "api/import/io/tar.h"

enum { MAX_NAME_ENTRY_BYTES = 1 << 16 };

static ssize_t read_content(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_tar_reader *self = (tc_tar_reader *)source;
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

static bool skip_content(tc_tar_reader *self, tc_status *status) {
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
static tc_read_result finish_archive(tc_tar_reader *self, tc_status *status) {
    const char *rest;
    for (size_t size; (size = tc_input_window(self->archive, 1, &rest)) > 0;) {
        if (*rest || memcmp(rest, rest + 1, size - 1) != 0) {
            return tc_result_failed(status, "the file goes on after the end of its tar archive");
        }
        tc_input_skip(self->archive, size);
    }
    return tc_input_ended_well(self->archive, status) ? TC_READ_END : TC_READ_FAILED;
}

static tc_read_result next_header(tc_tar_reader *self, tc_tar_header *header, tc_status *status) {
    const char *block;
    if (!skip_content(self, status)) {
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
static void read_long_name(tc_tar_reader *self, char type) {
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

static void read_short_name(tc_tar_reader *self, const tc_tar_header *header) {
    if (header->prefix[0] && memcmp(header->magic, "ustar", sizeof "ustar") == 0) {
        tc_buffer_printf(&self->name, "%.*s/", (int)sizeof header->prefix, header->prefix);
    }
    tc_buffer_printf(&self->name, "%.*s", (int)sizeof header->name, header->name);
}

tc_read_result tc_tar_next_file(tc_tar_reader *self, const char **name, tc_status *status) {
    tc_tar_header header = {0};
    tc_read_result result;
    tc_buffer_truncate(&self->name, 0);
    while ((result = next_header(self, &header, status)) == TC_READ_OK) {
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
    return result;
}

tc_tar_reader tc_tar_reader_of(tc_input *archive) {
    return (tc_tar_reader){.content = {read_content}, .archive = archive};
}

void tc_tar_reader_free(tc_tar_reader *self) {
    tc_buffer_free(&self->name);
}
