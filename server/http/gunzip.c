#include "server/http/gunzip.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum { GZIP_ONLY = 16 };

struct tc_gunzip {
    z_stream stream;
    tc_gunzip_sink *sink;
    void *context;
    bool whole; /* the last byte ended a member */
    unsigned char output[16 << 10];
};

tc_gunzip *tc_gunzip_create(tc_gunzip_sink *sink, void *context, tc_status *status) {
    tc_gunzip *gunzip = calloc(1, sizeof *gunzip);
    if (!gunzip || inflateInit2(&gunzip->stream, GZIP_ONLY + MAX_WBITS) != Z_OK) {
        free(gunzip);
        (void)tc_fail_memory(status);
        return NULL;
    }
    gunzip->sink = sink;
    gunzip->context = context;
    return gunzip;
}

void tc_gunzip_free(tc_gunzip *gunzip) {
    if (gunzip) {
        inflateEnd(&gunzip->stream);
        free(gunzip);
    }
}

bool tc_gunzip_feed(tc_gunzip *gunzip, const char *bytes, size_t size, tc_status *status) {
    z_stream *stream = &gunzip->stream;
    stream->next_in = (const Bytef *)bytes;
    stream->avail_in = (uInt)size;
    for (bool more = size > 0; more;) {
        if (gunzip->whole) {
            inflateReset(stream);
        }
        stream->next_out = gunzip->output;
        stream->avail_out = sizeof gunzip->output;
        int result = inflate(stream, Z_NO_FLUSH);
        if (result == Z_MEM_ERROR) {
            return tc_fail_memory(status);
        }
        if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
            return tc_fail(status, TC_INVALID_REQUEST, "the body is not valid gzip: %s",
                           stream->msg ? stream->msg : zError(result));
        }
        size_t made = sizeof gunzip->output - stream->avail_out;
        if (made > 0 &&
            !gunzip->sink(gunzip->context, (const char *)gunzip->output, made, status)) {
            return false;
        }
        gunzip->whole = result == Z_STREAM_END;
        more = stream->avail_in > 0 || (stream->avail_out == 0 && !gunzip->whole);
    }
    return true;
}

bool tc_gunzip_finish(const tc_gunzip *gunzip, tc_status *status) {
    return gunzip->whole ||
           tc_fail(status, TC_INVALID_REQUEST, "the body is not valid gzip: it is cut short");
}
