/* A position in an imported file, for telling the user where a row or a fault is.
 * Nothing here fails, except that a buffer which cannot grow is marked as failed. */
#ifndef TC_API_IMPORT_IO_PLACE_H
#define TC_API_IMPORT_IO_PLACE_H

#include <stdint.h>

#include "core/util/buffer.h"
#include "core/util/status.h"

/* A zeroed place stands for the file as a whole. The strings are borrowed. */
typedef struct {
    const char *unit; /* "line", counted from 1; "row", from 0; or NULL for the file as a whole */
    uint64_t number;
    size_t column;           /* from 1, or 0 */
    const char *column_name; /* or NULL */
} tc_place;

/* The place of a whole line. */
static inline tc_place tc_place_line(uint64_t line) {
    return (tc_place){.unit = "line", .number = line};
}

/* Puts the place, such as "line 3, column 2 (price): ", in front of the message. Does nothing if
 * the place is the file as a whole. */
void tc_place_prefix(const tc_place *place, tc_status *status);

/* Writes the members "line" or "row", and "column", as far as they are known, into the JSON object
 * that is open in `out`. */
void tc_put_place(tc_buffer *out, const tc_place *place);

#endif
