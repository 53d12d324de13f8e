/* Reading gzip, as a source on top of an input. */
#ifndef TC_API_IMPORT_IO_GUNZIP_H
#define TC_API_IMPORT_IO_GUNZIP_H

#include <zlib.h>

#include "api/import/io/input.h"

/* A source of the bytes that one or more gzip members hold. It must not move once open. */
typedef struct {
    tc_source source;
    tc_input *from;
    z_stream inflater;
    bool between_members;
} tc_gunzip;
_Static_assert(offsetof(tc_gunzip, source) == 0, "a source is cast to it");

/* Starts inflating `from`, which it borrows. Fails only if memory runs out; damaged data is a
 * TC_INVALID_FILE of the source, later. */
bool tc_gunzip_open(tc_gunzip *gunzip, tc_input *from, tc_status *status);

/* Frees the inflater. A zeroed tc_gunzip is fine. */
void tc_gunzip_close(tc_gunzip *gunzip);

#endif
