/* The layers between a file's bytes and its content: gzip, and for text the encoding. */
#ifndef TC_API_IMPORT_IO_STREAM_H
#define TC_API_IMPORT_IO_STREAM_H

#include "api/import/io/decode.h"
#include "api/import/io/gunzip.h"

/* A gzipped file may be gzipped again on its way, as a Content-Encoding. */
enum { TC_MAX_GZIP_LAYERS = 2 };

/* It must not move once open. */
typedef struct {
    tc_input *input; /* the top layer: read this */
    size_t gzip_layers;
    tc_input inputs[TC_MAX_GZIP_LAYERS + 2];
    tc_gunzip gunzips[TC_MAX_GZIP_LAYERS];
    tc_decoder decoder;
} tc_stream;

/* Starts reading `source`, which it borrows, through as many layers of gzip as it has. Close the
 * stream even if this fails. */
bool tc_stream_open(tc_stream *stream, tc_source *source, tc_status *status);

/* Makes the input decoded text from here on. Call it at most once. Fails as tc_decoder_open
 * does. */
bool tc_stream_decode(tc_stream *stream, const char *encoding, tc_status *status);

/* Frees every layer, and leaves the source alone. */
void tc_stream_close(tc_stream *stream);

#endif
