#include "server/client/folder_tar.h"

#include <errno.h>
#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "api/import/io/tar.h"
#include "core/limits.h"
#include "core/util/buffer.h"

struct tc_folder_tar {
    tc_source source;
    const char *path;
    FTS *walk;       /* NULL once the archive has its end */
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

static void append_zeros(tc_buffer *out, size_t count) {
    char *zeros = tc_buffer_extend(out, count);
    if (zeros) {
        memset(zeros, 0, count);
    }
}

static void append_header(tc_buffer *out, char type, const char *name, size_t size) {
    tc_tar_header header = {.mode = "0000644", .type = type, .magic = "ustar  "};
    memcpy(header.name, name, strnlen(name, sizeof header.name));
    snprintf(header.size, sizeof header.size, "%011o", (unsigned)size);
    snprintf(header.checksum, sizeof header.checksum, "%06o", tc_tar_checksum(header) & 0777777);
    tc_buffer_append(out, &header, sizeof header);
}

/* Of a file that is too long for a text, just enough is sent for the server to refuse it. */
static size_t bytes_to_send(const FTSENT *file) {
    off_t max_bytes = 4 * (off_t)TC_MAX_TEXT_BYTES + TC_TAR_BLOCK;
    return (size_t)(file->fts_statp->st_size < max_bytes ? file->fts_statp->st_size : max_bytes);
}

static bool append_file(tc_folder_tar *self, const FTSENT *file, tc_status *status) {
    const char *name = file->fts_path + strlen(self->path);
    name += strspn(name, "/");
    size_t size = bytes_to_send(file), length = strlen(name);
    if (length > sizeof((tc_tar_header){0}.name)) {
        append_header(&self->entry, TC_TAR_LONG_NAME, "long name", length);
        tc_buffer_append(&self->entry, name, length);
        append_zeros(&self->entry, tc_tar_padding(length));
    }
    append_header(&self->entry, TC_TAR_FILE, name, size);
    char *content = tc_buffer_extend(&self->entry, size);
    if (!content) {
        return tc_fail_memory(status);
    }
    FILE *in = fopen(file->fts_accpath, "re");
    if (!in) {
        return unreadable(file->fts_path, errno, status);
    }
    bool whole = fread(content, 1, size, in) == size ||
                 unreadable(file->fts_path, ferror(in) ? errno : ENODATA, status);
    fclose(in);
    append_zeros(&self->entry, tc_tar_padding(size));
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
        append_zeros(&self->entry, 2 * TC_TAR_BLOCK);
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
        *size += TC_TAR_BLOCK + bytes_to_send(file) + tc_tar_padding(bytes_to_send(file));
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
    if (!measure(folder, size, status) || !start_walk(folder, status)) {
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
        tc_buffer_free(&folder->entry);
        free(folder);
    }
}

tc_source *tc_folder_tar_source(tc_folder_tar *folder) {
    return &folder->source;
}
