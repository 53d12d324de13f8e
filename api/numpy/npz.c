#include "api/numpy/npz.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>

struct tc_npz {
    struct archive *zip;
    tc_buffer *out; /* of the call under way */
    uint64_t owed;  /* bytes of the present array */
};

static la_ssize_t append(struct archive *zip, void *context, const void *bytes, size_t size) {
    (void)zip;
    tc_npz *npz = context;
    if (npz->out) {
        tc_buffer_append(npz->out, bytes, size);
    }
    return (la_ssize_t)size;
}

tc_npz *tc_npz_create(tc_status *status) {
    tc_npz *npz = calloc(1, sizeof *npz);
    if (!npz || !(npz->zip = archive_write_new()) ||
        archive_write_set_format_zip(npz->zip) != ARCHIVE_OK ||
        archive_write_zip_set_compression_store(npz->zip) != ARCHIVE_OK ||
        archive_write_set_bytes_per_block(npz->zip, 0) != ARCHIVE_OK || /* no buffering */
        archive_write_open(npz->zip, npz, NULL, append, NULL) != ARCHIVE_OK) {
        tc_npz_free(npz);
        tc_fail_memory(status);
        return NULL;
    }
    return npz;
}

static bool check_whole(const tc_npz *npz, tc_status *status) {
    return npz->owed == 0 ||
           tc_fail(status, TC_INTERNAL, "an array of the .npz has the wrong size");
}

bool tc_npz_begin_array(tc_npz *npz, const char *name, tc_npy_type type, tc_npy_shape shape,
                        tc_buffer *out, tc_status *status) {
    if (!check_whole(npz, status)) {
        return false;
    }
    struct archive_entry *entry = archive_entry_new();
    if (!entry) {
        return tc_fail_memory(status);
    }
    char file[64];
    snprintf(file, sizeof file, "%s.npy", name);
    npz->out = out;
    npz->owed = tc_npy_bytes(type, shape);
    archive_entry_set_pathname(entry, file);
    archive_entry_set_mode(entry, AE_IFREG | 0644);
    archive_entry_set_size(entry, (la_int64_t)npz->owed);
    bool begun = archive_write_header(npz->zip, entry) == ARCHIVE_OK || tc_fail_memory(status);
    archive_entry_free(entry);

    tc_buffer header = {0};
    tc_put_npy_header(&header, type, shape);
    begun = begun && tc_npz_flush(npz, &header, out, status);
    tc_buffer_free(&header);
    return begun;
}

bool tc_npz_write(tc_npz *npz, const void *bytes, size_t size, tc_buffer *out, tc_status *status) {
    npz->out = out;
    npz->owed -= size;
    return ((size == 0 || archive_write_data(npz->zip, bytes, size) >= 0) && !out->failed) ||
           tc_fail_memory(status);
}

bool tc_npz_flush(tc_npz *npz, tc_buffer *elements, tc_buffer *out, tc_status *status) {
    bool ok = elements->failed ? tc_fail_memory(status)
                               : tc_npz_write(npz, elements->bytes, elements->size, out, status);
    tc_buffer_truncate(elements, 0);
    return ok;
}

bool tc_npz_finish(tc_npz *npz, tc_buffer *out, tc_status *status) {
    npz->out = out;
    return check_whole(npz, status) &&
           ((archive_write_close(npz->zip) == ARCHIVE_OK && !out->failed) ||
            tc_fail_memory(status));
}

void tc_npz_free(tc_npz *npz) {
    if (npz) {
        npz->out = NULL; /* libarchive ends the archive even now */
        archive_write_free(npz->zip);
        free(npz);
    }
}
