/* Steps through JSON text in an input, without parsing or checking it. Each function counts the
 * lines that it passes. */
#ifndef TC_API_IMPORT_IO_JSON_CURSOR_H
#define TC_API_IMPORT_IO_JSON_CURSOR_H

#include "api/import/io/input.h"

enum { TC_JSON_ENDED = -1, TC_JSON_NAME_BYTES = 64 };

/* Passes over white space, and shows the byte after it, or TC_JSON_ENDED. */
int tc_json_peek(tc_input *input);

/* Consumes the next byte if it is `byte`. */
bool tc_json_take_byte(tc_input *input, char byte);

/* Consumes the value that starts at the next byte, and shows its text until the input is next
 * read. TC_READ_FAILED if it is cut, or is longer than `limit`. */
tc_read_result tc_json_take_value(tc_input *input, size_t limit, const char **text, size_t *size,
                                  tc_status *status);

/* Consumes any comma, the name of a member and its colon. `name` gets it as written, cut to fit.
 * False at the end of the object, whose brace is left, and at anything that is not a name. */
bool tc_json_take_name(tc_input *input, char name[TC_JSON_NAME_BYTES]);

#endif
