#include "server/http/inflater.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum { GZIP_ONLY = 16 };

struct tc_inflater {
    z_stream stream;
    tc_inflater_sink *sink;
    void *context;
    bool whole; /* the last byte ended a member */
    unsigned char output[16 << 10];
};

tc_inflater *tc_inflater_create(tc_inflater_sink *sink, void *context, tc_status *status) {
    tc_inflater *inflater = calloc(1, sizeof *inflater);
    if (!inflater || inflateInit2(&inflater->stream, GZIP_ONLY + MAX_WBITS) != Z_OK) {
        free(inflater);
        (void)tc_fail_memory(status);
        return NULL;
    }
    inflater->sink = sink;
    inflater->context = context;
    return inflater;
}

void tc_inflater_free(tc_inflater *inflater) {
    if (inflater) {
        inflateEnd(&inflater->stream);
        free(inflater);
    }
}

bool tc_inflater_feed(tc_inflater *inflater, const char *bytes, size_t size, tc_status *status) {
    z_stream *stream = &inflater->stream;
    stream->next_in = (const Bytef *)bytes;
    stream->avail_in = (uInt)size;
    for (bool more = size > 0; more;) {
        if (inflater->whole) {
            inflateReset(stream);
        }
        stream->next_out = inflater->output;
        stream->avail_out = sizeof inflater->output;
        int result = inflate(stream, Z_NO_FLUSH);
        if (result == Z_MEM_ERROR) {
            return tc_fail_memory(status);
        }
        if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
            return tc_fail(status, TC_INVALID_REQUEST, "the body is not valid gzip: %s",
                           stream->msg ? stream->msg : zError(result));
        }
        size_t made = sizeof inflater->output - stream->avail_out;
        if (made > 0 &&
            !inflater->sink(inflater->context, (const char *)inflater->output, made, status)) {
            return false;
        }
        inflater->whole = result == Z_STREAM_END;
        more = stream->avail_in > 0 || (stream->avail_out == 0 && !inflater->whole);
    }
    return true;
}

bool tc_inflater_finish(const tc_inflater *inflater, tc_status *status) {
    return inflater->whole ||
           tc_fail(status, TC_INVALID_REQUEST, "the body is not valid gzip: it is cut short");
}
