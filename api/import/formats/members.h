/* What an archive holds: one table or array, the parts of a sparse matrix, or documents. It is read
 * from start to end, so this is decided from its first files, and checked against the rest. */
#ifndef TC_API_IMPORT_FORMATS_MEMBERS_H
#define TC_API_IMPORT_FORMATS_MEMBERS_H

#include "api/import/common/reader_state.h"

/* Opens the stream's archive. For documents or a sparse matrix it sets `*format`, which is what the
 * user gave or TC_DETECT. Otherwise it makes the one file to be read the input, and sets
 * `detected.member` and `options.filename`. Fails as tc_reader_open does. */
bool tc_open_archive(tc_reader *reader, int *format, tc_status *status);

#endif
