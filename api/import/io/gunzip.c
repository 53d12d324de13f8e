#include "api/import/io/gunzip.h"

enum { GZIP_WINDOW_BITS = 16 + MAX_WBITS, MAX_BYTES_PER_CALL = 1 << 20 };

static uInt clamp(size_t size) {
    return size < MAX_BYTES_PER_CALL ? (uInt)size : MAX_BYTES_PER_CALL;
}

static ssize_t read_inflated(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_gunzip *self = (tc_gunzip *)source;
    z_stream *inflater = &self->inflater;
    inflater->next_out = (Bytef *)bytes;
    inflater->avail_out = clamp(size);
    while (inflater->next_out == (Bytef *)bytes) {
        const char *packed;
        size_t held = tc_input_window(self->from, 1, &packed);
        if (self->between_members && held == 0) {
            return tc_input_ended_well(self->from, status) ? 0 : -1;
        }
        if (self->between_members && *packed == '\0') {
            tc_input_skip(self->from, 1); /* zeros, with which some tools pad a file */
            continue;
        }
        inflater->next_in = (Bytef *)packed;
        inflater->avail_in = clamp(held);
        int result = inflate(inflater, Z_NO_FLUSH);
        tc_input_skip(self->from, (size_t)((const char *)inflater->next_in - packed));
        self->between_members = result == Z_STREAM_END;
        if (result == Z_STREAM_END) {
            inflateReset(inflater);
        } else if (result == Z_BUF_ERROR) {
            tc_input_truncated(self->from, "its gzip data", status);
            return -1;
        } else if (result != Z_OK) {
            tc_status_set(status, TC_INVALID_FILE, "the gzip data is damaged: %s",
                          inflater->msg ? inflater->msg : zError(result));
            return -1;
        }
    }
    return (char *)inflater->next_out - bytes;
}

bool tc_gunzip_open(tc_gunzip *gunzip, tc_input *from, tc_status *status) {
    *gunzip = (tc_gunzip){.source = {read_inflated}, .from = from};
    return inflateInit2(&gunzip->inflater, GZIP_WINDOW_BITS) == Z_OK || tc_fail_memory(status);
}

void tc_gunzip_close(tc_gunzip *gunzip) {
    if (gunzip->from) {
        inflateEnd(&gunzip->inflater);
    }
}
