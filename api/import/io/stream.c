#include "api/import/io/stream.h"

#include <assert.h>

bool tc_stream_open(tc_stream *stream, tc_source *source, tc_status *status) {
    *stream = (tc_stream){.input = stream->inputs};
    stream->input->source = source;
    while (stream->gzip_layers < TC_MAX_GZIP_LAYERS && tc_starts_with_gzip(stream->input)) {
        tc_gunzip *gunzip = &stream->gunzips[stream->gzip_layers++];
        if (!tc_gunzip_open(gunzip, stream->input, status)) {
            return false;
        }
        (++stream->input)->source = &gunzip->source;
    }
    return true;
}

bool tc_stream_decode(tc_stream *stream, const char *encoding, tc_status *status) {
    assert(!stream->decoder.from);
    if (!tc_decoder_open(&stream->decoder, stream->input, encoding, status)) {
        return false;
    }
    (++stream->input)->source = &stream->decoder.source;
    return true;
}

void tc_stream_close(tc_stream *stream) {
    tc_decoder_close(&stream->decoder);
    for (size_t i = 0; i < stream->gzip_layers; i++) {
        tc_gunzip_close(&stream->gunzips[i]);
    }
    for (size_t i = 0; i < sizeof stream->inputs / sizeof *stream->inputs; i++) {
        tc_input_free(&stream->inputs[i]);
    }
}
