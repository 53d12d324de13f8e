/* Text as people save it, to UTF-8 with '\n' for every kind of line end.
 *
 * A byte-order mark decides the encoding; without one the user may name it. Otherwise the first
 * byte past ASCII decides between UTF-8 and Windows-1252. That guess is checked for the rest of the
 * file, so that another code page is an error and not garbled text. */
#ifndef TC_API_IMPORT_IO_DECODE_H
#define TC_API_IMPORT_IO_DECODE_H

#include <iconv.h>

#include "api/import/io/input.h"

typedef enum {
    TC_DECODING_ASCII, /* so far */
    TC_DECODING_UTF8,  /* passed on unchecked, so that a fault costs only its row */
    TC_DECODING_GUESSED,
    TC_DECODING_KNOWN,
} tc_decoding;

/* Each read must have this much space, so that a whole character always fits. */
enum { TC_DECODER_MIN_READ_BYTES = 16 };

/* A source of decoded text. */
typedef struct {
    tc_source source;
    tc_input *from;
    tc_decoding decoding;
    const char *encoding; /* its name; may change as more is read */
    iconv_t converter;
    bool after_return;
} tc_decoder;
_Static_assert(offsetof(tc_decoder, source) == 0, "a source is cast to it");

/* Starts decoding `from`. It borrows that and `encoding`, which is NULL to detect it.
 * TC_INVALID_REQUEST for an unknown encoding. Text that cannot be decoded is a TC_INVALID_FILE of
 * the source, later. */
bool tc_decoder_open(tc_decoder *decoder, tc_input *from, const char *encoding, tc_status *status);

/* Frees the converter, if there is one. A zeroed decoder is fine. */
void tc_decoder_close(tc_decoder *decoder);

/* Fails with TC_INVALID_FILE if the text has a NUL, or is not UTF-8. */
bool tc_check_decoded(const char *text, size_t length, tc_status *status);

#endif
