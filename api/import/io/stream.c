#include "api/import/io/stream.h"

#include <assert.h>

static bool add_decompressor(tc_stream *stream, tc_packing packing, tc_status *status) {
    if (stream->compression_count == TC_MAX_COMPRESSIONS) {
        return tc_fail(status, TC_INVALID_FILE,
                       "the file is compressed more than %d times over: unpack it first",
                       TC_MAX_COMPRESSIONS);
    }
    tc_decompressor *layer = &stream->compressions[stream->compression_count++];
    layer->packing = packing;
    if (packing == TC_PACKING_GZIP
            ? !tc_gunzip_open(&layer->gunzip, stream->input, status)
            : !(layer->other = tc_archive_open(stream->input, packing, status))) {
        return false;
    }
    (++stream->input)->source =
        layer->other ? tc_archive_content(layer->other) : &layer->gunzip.source;
    return true;
}

static bool decompress(tc_stream *stream, tc_status *status) {
    tc_packing packing;
    while ((packing = tc_packing_of(stream->input)) != TC_PACKING_NONE &&
           !tc_packing_has_files(packing)) {
        if (!add_decompressor(stream, packing, status)) {
            return false;
        }
    }
    return true;
}

bool tc_stream_open(tc_stream *stream, tc_source *source, tc_status *status) {
    *stream = (tc_stream){.input = stream->inputs};
    stream->input->source = source;
    return decompress(stream, status);
}

bool tc_stream_open_archive(tc_stream *stream, tc_status *status) {
    assert(!stream->archive);
    bool zip = tc_packing_of(stream->input) == TC_PACKING_ZIP;
    stream->container = zip ? TC_PACKING_ZIP : TC_PACKING_TAR;
    return (stream->archive = tc_archive_open(stream->input, stream->container, status));
}

bool tc_stream_enter(tc_stream *stream, tc_source *file, tc_status *status) {
    (++stream->input)->source = file;
    return decompress(stream, status);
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
    tc_archive_close(stream->archive);
    for (size_t i = 0; i < stream->compression_count; i++) {
        tc_gunzip_close(&stream->compressions[i].gunzip);
        tc_archive_close(stream->compressions[i].other);
    }
    for (size_t i = 0; i < sizeof stream->inputs / sizeof *stream->inputs; i++) {
        tc_input_free(&stream->inputs[i]);
    }
}
