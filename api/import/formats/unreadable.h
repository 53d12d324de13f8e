/* The formats that are recognised only to say what to do with them. */
#ifndef TC_API_IMPORT_FORMATS_UNREADABLE_H
#define TC_API_IMPORT_FORMATS_UNREADABLE_H

#include "api/import/common/reader_state.h"

/* TC_INVALID_FILE if the input starts as such a file does. It consumes nothing. */
bool tc_check_readable(tc_reader *reader, tc_status *status);

/* TC_INVALID_FILE if a zip with a file called `name` is such a file, as an .xlsx is. */
bool tc_check_readable_zip(const tc_reader *reader, const char *name, tc_status *status);

#endif
