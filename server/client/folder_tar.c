#include "server/client/folder_tar.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/limits.h"
#include "core/util/buffer.h"

enum { TAR_BLOCK = 512 };

struct tc_folder_tar {
    tc_source source;
    const char *path;
    FTS *walk; /* NULL once the archive has its end */
    struct archive *writer;
    tc_buffer entry; /* of one file, with its headers */
    size_t sent;     /* the bytes of `entry` that were read */
};

static int by_name(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool unreadable(const char *path, int error, tc_status *status) {
    return tc_fail(status, TC_INVALID_FILE, "cannot read %s: %s", path, strerror(error));
}

static bool start_walk(tc_folder_tar *self, tc_status *status) {
    if (self->walk) {
        fts_close(self->walk);
    }
    char *roots[] = {(char *)self->path, NULL};
    self->walk = fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_name);
    return self->walk || unreadable(self->path, errno, status);
}

/* `*file` is NULL after the last. */
static bool next_file(tc_folder_tar *self, FTSENT **file, tc_status *status) {
    while ((errno = 0, *file = fts_read(self->walk))) {
        FTSENT *entry = *file;
        if (entry->fts_level > FTS_ROOTLEVEL && entry->fts_name[0] == '.') {
            fts_set(self->walk, entry, FTS_SKIP);
        } else if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR ||
                   entry->fts_info == FTS_NS) {
            return unreadable(entry->fts_path, entry->fts_errno, status);
        } else if (entry->fts_info == FTS_F) {
            return true;
        }
    }
    return errno == 0 || unreadable(self->path, errno, status);
}

static la_ssize_t collect(struct archive *writer, void *entry, const void *bytes, size_t size) {
    (void)writer;
    tc_buffer_append(entry, bytes, size);
    return (la_ssize_t)size;
}

/* GNU's format takes a name of any length as it is, with no conversion. */
static bool start_writer(tc_folder_tar *self, tc_status *status) {
    self->writer = archive_write_new();
    return (self->writer && archive_write_set_format_gnutar(self->writer) == ARCHIVE_OK &&
            archive_write_set_bytes_per_block(self->writer, 0) == ARCHIVE_OK &&
            archive_write_open(self->writer, &self->entry, NULL, collect, NULL) == ARCHIVE_OK) ||
           tc_fail_memory(status);
}

static bool write_header(tc_folder_tar *self, const char *name, size_t size, tc_status *status) {
    struct archive_entry *header = archive_entry_new();
    if (!header) {
        return tc_fail_memory(status);
    }
    archive_entry_copy_pathname(header, name);
    archive_entry_set_mode(header, AE_IFREG | 0644);
    archive_entry_set_size(header, (la_int64_t)size);
    int result = archive_write_header(self->writer, header);
    archive_entry_free(header);
    return result >= ARCHIVE_WARN || tc_fail_memory(status);
}

/* Of a file that is too long for a text, just enough is sent for the server to refuse it. */
static size_t bytes_to_send(const FTSENT *file) {
    off_t max_bytes = 4 * (off_t)TC_MAX_TEXT_BYTES + TAR_BLOCK;
    return (size_t)(file->fts_statp->st_size < max_bytes ? file->fts_statp->st_size : max_bytes);
}

static bool append_file(tc_folder_tar *self, const FTSENT *file, tc_status *status) {
    const char *name = file->fts_path + strlen(self->path);
    size_t left = bytes_to_send(file);
    if (!write_header(self, name + strspn(name, "/"), left, status)) {
        return false;
    }
    FILE *in = fopen(file->fts_accpath, "re");
    if (!in) {
        return unreadable(file->fts_path, errno, status);
    }
    char piece[1 << 16];
    for (size_t got; (got = fread(piece, 1, left < sizeof piece ? left : sizeof piece, in)) > 0;) {
        archive_write_data(self->writer, piece, got);
        left -= got;
    }
    bool whole = left == 0 || unreadable(file->fts_path, ferror(in) ? errno : ENODATA, status);
    fclose(in);
    archive_write_finish_entry(self->writer);
    return whole;
}

static bool make_entry(tc_folder_tar *self, tc_status *status) {
    FTSENT *file;
    tc_buffer_truncate(&self->entry, 0);
    self->sent = 0;
    if (!next_file(self, &file, status) || (file && !append_file(self, file, status))) {
        return false;
    }
    if (!file) {
        archive_write_close(self->writer);
        fts_close(self->walk);
        self->walk = NULL;
    }
    return !self->entry.failed || tc_fail_memory(status);
}

static ssize_t read_archive(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_folder_tar *self = (tc_folder_tar *)source;
    if (self->sent == self->entry.size && self->walk && !make_entry(self, status)) {
        return -1;
    }
    size = size < self->entry.size - self->sent ? size : self->entry.size - self->sent;
    memcpy(bytes, self->entry.bytes + self->sent, size);
    self->sent += size;
    return (ssize_t)size;
}

static bool measure(tc_folder_tar *self, uint64_t *size, tc_status *status) {
    *size = 0;
    FTSENT *file = NULL;
    bool walked = start_walk(self, status);
    while (walked && (walked = next_file(self, &file, status)) && file) {
        *size += TAR_BLOCK + (bytes_to_send(file) + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
    }
    return walked && (*size > 0 || tc_fail(status, TC_INVALID_FILE, "the folder has no files"));
}

tc_folder_tar *tc_folder_tar_open(const char *path, uint64_t *size, tc_status *status) {
    tc_folder_tar *folder = malloc(sizeof *folder);
    if (!folder) {
        tc_fail_memory(status);
        return NULL;
    }
    *folder = (tc_folder_tar){.source = {read_archive}, .path = path};
    if (!measure(folder, size, status) || !start_walk(folder, status) ||
        !start_writer(folder, status)) {
        tc_folder_tar_close(folder);
        return NULL;
    }
    return folder;
}

void tc_folder_tar_close(tc_folder_tar *folder) {
    if (folder) {
        if (folder->walk) {
            fts_close(folder->walk);
        }
        archive_write_free(folder->writer);
        tc_buffer_free(&folder->entry);
        free(folder);
    }
}

tc_source *tc_folder_tar_source(tc_folder_tar *folder) {
    return &folder->source;
}
