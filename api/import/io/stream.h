/* The layers between a file's bytes and its content: compression, an archive, and for text the
 * encoding. */
#ifndef TC_API_IMPORT_IO_STREAM_H
#define TC_API_IMPORT_IO_STREAM_H

#include "api/import/io/archive.h"
#include "api/import/io/decode.h"
#include "api/import/io/gunzip.h"

/* A compressed file may lie in a compressed archive, and be gzipped again as a Content-Encoding. */
enum { TC_MAX_COMPRESSIONS = 3 };

typedef struct {
    tc_packing packing;
    tc_gunzip gunzip;
    tc_archive *other; /* unless it is gzip */
} tc_decompressor;

/* It must not move once open. */
typedef struct {
    tc_input *input;                                   /* the top layer: read this */
    tc_decompressor compressions[TC_MAX_COMPRESSIONS]; /* the outermost first */
    size_t compression_count;
    tc_packing container; /* tar or zip, once tc_stream_open_archive has been called */
    tc_archive *archive;
    tc_decoder decoder;
    tc_input inputs[TC_MAX_COMPRESSIONS + 3];
} tc_stream;

/* Starts reading `source`, which it borrows, through its layers of compression. Close the stream
 * even if this fails. Every function here fails as those of archive.h do. */
bool tc_stream_open(tc_stream *stream, tc_source *source, tc_status *status);

/* Opens the input as `archive`, a zip or else a tar. Call it at most once. */
bool tc_stream_open_archive(tc_stream *stream, tc_status *status);

/* Makes `file`, which it borrows and which reads from `archive`, the input, through its layers of
 * compression. Call it at most once. */
bool tc_stream_enter(tc_stream *stream, tc_source *file, tc_status *status);

/* Makes the input decoded text from here on. Call it at most once. Fails as tc_decoder_open
 * does. */
bool tc_stream_decode(tc_stream *stream, const char *encoding, tc_status *status);

/* The innermost compression, which may be none. */
static inline tc_packing tc_stream_compression(const tc_stream *stream) {
    size_t count = stream->compression_count;
    return count > 0 ? stream->compressions[count - 1].packing : TC_PACKING_NONE;
}

/* Frees every layer, and leaves the source alone. */
void tc_stream_close(tc_stream *stream);

#endif
