/* Flat JSON objects as the records of a table, as pandas and databases write them. */
#ifndef TC_API_IMPORT_FORMATS_JSON_TABLE_H
#define TC_API_IMPORT_FORMATS_JSON_TABLE_H

#include "api/import/common/reader_state.h"
#include "api/import/io/json_rows.h"

/* Makes `reader` read `rows`, which is copied, as a table. The columns are the members of `first`,
 * the text of a valid JSON object, and any others that the first rows have. Fails as
 * tc_reader_open does. */
bool tc_open_json_table(tc_reader *reader, const tc_json_rows *rows, const char *first,
                        tc_status *status);

#endif
