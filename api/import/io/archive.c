#include "api/import/io/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    TAR_BLOCK = 512,
    TAR_MAGIC_OFFSET = 257,
    ZIP_END_BYTES = 22,                     /* the record that ends a zip, less its comment */
    ZIP_TAIL_BYTES = ZIP_END_BYTES + 65535, /* and with the longest comment */
    FEED_BYTES = 64 << 10,
    XZ_MAX_DICTIONARY_CODE = 30, /* 128 MiB, which is also zstd's limit on its window */
};

struct tc_archive {
    tc_source content;
    tc_input *from;
    tc_packing packing;
    struct archive *library;
    uint64_t fed, dropped; /* the bytes of `from` shown to libarchive, and those consumed */
    uint64_t entries;
    bool ended;
    locale_t utf8; /* for the names in a zip; or 0 */
};
_Static_assert(offsetof(tc_archive, content) == 0, "a source is cast to it");

static bool has_at(const char *head, size_t size, size_t offset, const char *magic) {
    return size >= offset + strlen(magic) && memcmp(head + offset, magic, strlen(magic)) == 0;
}

tc_packing tc_packing_of(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, TAR_BLOCK, &head);
    if (has_at(head, size, 0, "\x1f\x8b\x08")) {
        return TC_PACKING_GZIP;
    }
    if (has_at(head, size, 0, "\xfd\x37zXZ")) {
        return TC_PACKING_XZ;
    }
    /* pzstd starts with a frame that is to be skipped. */
    if (has_at(head, size, 0, "\x28\xb5\x2f\xfd") || has_at(head, size, 0, "\x50\x2a\x4d\x18")) {
        return TC_PACKING_ZSTD;
    }
    if (has_at(head, size, 0, "BZh") &&
        (has_at(head, size, 4, "1AY&SY") || has_at(head, size, 4, "\x17rE8P\x90"))) {
        return TC_PACKING_BZIP2;
    }
    if (has_at(head, size, 0, "PK\3\4")) {
        return TC_PACKING_ZIP;
    }
    return has_at(head, size, TAR_MAGIC_OFFSET, "ustar") && memchr(head, '\0', size)
               ? TC_PACKING_TAR
               : TC_PACKING_NONE;
}

const char *tc_packing_name(tc_packing packing) {
    static const char *const NAMES[] = {
        [TC_PACKING_GZIP] = "gzip",   [TC_PACKING_XZ] = "xz",   [TC_PACKING_ZSTD] = "zstd",
        [TC_PACKING_BZIP2] = "bzip2", [TC_PACKING_TAR] = "tar", [TC_PACKING_ZIP] = "zip",
    };
    return NAMES[packing];
}

size_t tc_uncompressed_name_length(const char *name) {
    static const char *const ENDINGS[] = {".gz", ".xz", ".zst", ".bz2"};
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && dot > name && i < sizeof ENDINGS / sizeof *ENDINGS; i++) {
        if (strcasecmp(dot, ENDINGS[i]) == 0) {
            return (size_t)(dot - name);
        }
    }
    return strlen(name);
}

/* What libarchive has been shown but has not used stays in the input, for the checks at the end. */
static void drop_used_bytes(tc_archive *self) {
    la_int64_t used = archive_filter_bytes(self->library, -1);
    if (used > (la_int64_t)self->dropped && used <= (la_int64_t)self->fed) {
        tc_input_skip(self->from, (size_t)((uint64_t)used - self->dropped));
        self->dropped = (uint64_t)used;
    }
}

static la_ssize_t feed(struct archive *library, void *context, const void **bytes) {
    (void)library;
    tc_archive *self = context;
    drop_used_bytes(self);
    const char *held;
    size_t shown = (size_t)(self->fed - self->dropped);
    size_t size = tc_input_peek(self->from, shown + FEED_BYTES, &held) - shown;
    *bytes = held + shown;
    self->fed += size;
    return size > 0 || self->from->failure.code == TC_OK ? (la_ssize_t)size : ARCHIVE_FATAL;
}

static bool fail_damaged(const tc_archive *self, const char *cause, tc_status *status) {
    return tc_input_ended_well(self->from, status) &&
           tc_fail(status, TC_INVALID_FILE, "the %s %s is truncated or damaged: %.*s",
                   tc_packing_name(self->packing),
                   tc_packing_has_files(self->packing) ? "archive" : "data",
                   (int)strcspn(cause, "\n"), cause);
}

static bool fail_in_library(const tc_archive *self, tc_status *status) {
    const char *cause = archive_error_string(self->library);
    if (cause && (strstr(cause, "ncrypted") || strstr(cause, "assphrase"))) {
        return tc_fail(status, TC_INVALID_FILE, "the zip is encrypted: unpack it first");
    }
    if (cause && strstr(cause, "too much memory")) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the zstd data needs more than 128 MiB to unpack: pipe it in through "
                       "zstdcat --long=31");
    }
    return fail_damaged(self, cause ? cause : "it cannot be read", status);
}

/* Reading on to the end also checks any compression around the archive. */
static bool check_only_zeros_follow(tc_archive *self, tc_status *status) {
    const char *rest;
    for (size_t size; (size = tc_input_window(self->from, 1, &rest)) > 0;) {
        if (*rest || memcmp(rest, rest + 1, size - 1) != 0) {
            return fail_damaged(self, "the file goes on after its end", status);
        }
        tc_input_skip(self->from, size);
    }
    return tc_input_ended_well(self->from, status);
}

/* libarchive passes over an entry whose header is damaged. The count at the end shows that. */
static bool check_zip_end(tc_archive *self, tc_status *status) {
    const char *tail;
    size_t size;
    while ((size = tc_input_peek(self->from, 2 * ZIP_TAIL_BYTES, &tail)) == 2 * ZIP_TAIL_BYTES) {
        tc_input_skip(self->from, ZIP_TAIL_BYTES);
    }
    for (size_t end = size; end >= ZIP_END_BYTES; end--) {
        const unsigned char *record = (const unsigned char *)tail + end - ZIP_END_BYTES;
        if (memcmp(record, "PK\5\6", 4) == 0) {
            unsigned count = record[10] | record[11] << 8;
            return count == UINT16_MAX || count == (uint16_t)self->entries
                       ? tc_input_ended_well(self->from, status)
                       : fail_damaged(self, "some of its files are missing", status);
        }
    }
    return fail_damaged(self, "its end is missing", status);
}

static bool check_end(tc_archive *self, tc_status *status) {
    drop_used_bytes(self);
    self->ended = true;
    if (self->packing == TC_PACKING_ZIP) {
        return check_zip_end(self, status);
    }
    if (self->packing == TC_PACKING_TAR &&
        (la_int64_t)self->dropped < archive_read_header_position(self->library) + TAR_BLOCK) {
        return fail_damaged(self, "its end is missing", status);
    }
    return check_only_zeros_follow(self, status);
}

static ssize_t read_content(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_archive *self = (tc_archive *)source;
    la_ssize_t got = self->ended ? 0 : archive_read_data(self->library, bytes, size);
    if (got < 0) {
        fail_in_library(self, status);
        return -1;
    }
    bool last = got == 0 && !self->ended && !tc_packing_has_files(self->packing);
    return last && !check_end(self, status) ? -1 : got;
}

/* libarchive converts names to the locale's encoding. In the C locale it keeps the bytes of a name
 * in a tar, with a warning, but drops a name in a zip. */
static int read_header(tc_archive *self, struct archive_entry **entry, const char **name) {
    locale_t before = self->utf8 ? uselocale(self->utf8) : (locale_t)0;
    int result = archive_read_next_header(self->library, entry);
    *name = result == ARCHIVE_OK || result == ARCHIVE_WARN ? archive_entry_pathname(*entry) : NULL;
    if (before) {
        uselocale(before);
    }
    return result;
}

tc_read_result tc_archive_next(tc_archive *self, const char **name, tc_status *status) {
    while (!self->ended) {
        struct archive_entry *entry;
        int result = read_header(self, &entry, name);
        if (result == ARCHIVE_EOF) {
            return check_end(self, status) ? TC_READ_END : TC_READ_FAILED;
        }
        if (!*name || !**name) {
            fail_in_library(self, status);
            return TC_READ_FAILED;
        }
        self->entries++;
        while (strncmp(*name, "./", 2) == 0) {
            *name += 2;
        }
        if (archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry) &&
            **name != '.' && !strstr(*name, "/.")) {
            return TC_READ_OK;
        }
    }
    return TC_READ_END;
}

/* An xz decoder's memory grows to the size of its dictionary, on which libarchive sets no limit. */
static bool check_xz_dictionary(tc_input *from, tc_status *status) {
    enum { STREAM_HEADER_BYTES = 12, BLOCK_HEADER_BYTES = 32 };
    const char *head;
    size_t size = tc_input_peek(from, STREAM_HEADER_BYTES + BLOCK_HEADER_BYTES, &head);
    size_t at = STREAM_HEADER_BYTES + 2;
    if (size < at) {
        return true;
    }
    for (int sizes = __builtin_popcount(head[at - 1] & 0xC0); sizes > 0 && at < size; at++) {
        sizes -= !(head[at] & 0x80);
    }
    const char *lzma2 = memmem(head + at, size - at, "\x21\x01", 2);
    return head[STREAM_HEADER_BYTES] == 0 || !lzma2 || lzma2 + 2 == head + size ||
           (unsigned char)lzma2[2] <= XZ_MAX_DICTIONARY_CODE ||
           tc_fail(status, TC_INVALID_FILE,
                   "the xz data needs more than 128 MiB to unpack: pipe it in through xzcat");
}

/* The filter is named, since libarchive would unpack any number of layers that it detects. Built
 * without the filter's library, it would run a program. */
static bool use_filter(tc_archive *self, int filter, const char *version, tc_status *status) {
    return (version && archive_read_support_format_raw(self->library) == ARCHIVE_OK &&
            archive_read_support_format_empty(self->library) == ARCHIVE_OK &&
            archive_read_append_filter(self->library, filter) == ARCHIVE_OK) ||
           tc_fail(status, TC_INVALID_FILE,
                   "this build's libarchive lacks %s: unpack the file first",
                   tc_packing_name(self->packing));
}

static bool configure(tc_archive *self, tc_status *status) {
    switch (self->packing) {
    case TC_PACKING_XZ:
        return check_xz_dictionary(self->from, status) &&
               use_filter(self, ARCHIVE_FILTER_XZ, archive_liblzma_version(), status);
    case TC_PACKING_ZSTD:
        return use_filter(self, ARCHIVE_FILTER_ZSTD, archive_libzstd_version(), status);
    case TC_PACKING_BZIP2:
        return use_filter(self, ARCHIVE_FILTER_BZIP2, archive_bzlib_version(), status);
    case TC_PACKING_ZIP:
        self->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
        return archive_read_support_format_zip_streamable(self->library) == ARCHIVE_OK ||
               tc_fail_memory(status);
    default:
        return archive_read_support_format_tar(self->library) == ARCHIVE_OK ||
               tc_fail_memory(status);
    }
}

static bool start(tc_archive *self, tc_status *status) {
    if (!configure(self, status)) {
        return false;
    }
    /* A stream whose first bytes cannot be unpacked opens as an empty one, but leaves its error. */
    if (archive_read_open(self->library, self, NULL, feed, NULL) != ARCHIVE_OK ||
        archive_error_string(self->library)) {
        return fail_in_library(self, status);
    }
    struct archive_entry *only;
    int result = tc_packing_has_files(self->packing)
                     ? ARCHIVE_OK
                     : archive_read_next_header(self->library, &only);
    return result == ARCHIVE_EOF ? check_end(self, status)
                                 : result == ARCHIVE_OK || fail_in_library(self, status);
}

tc_archive *tc_archive_open(tc_input *from, tc_packing packing, tc_status *status) {
    tc_archive *self = malloc(sizeof *self);
    if (self) {
        *self = (tc_archive){{read_content}, from, packing, .library = archive_read_new()};
    }
    if (!(self && self->library ? start(self, status) : tc_fail_memory(status))) {
        tc_archive_close(self);
        return NULL;
    }
    return self;
}

tc_source *tc_archive_content(tc_archive *self) {
    return &self->content;
}

void tc_archive_close(tc_archive *self) {
    if (self) {
        archive_read_free(self->library);
        if (self->utf8) {
            freelocale(self->utf8);
        }
        free(self);
    }
}
