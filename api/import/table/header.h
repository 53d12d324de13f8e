/* Where the data of a table starts: past any title, and past the header if it has one. No row that
 * could be data is passed over on a guess. */
#ifndef TC_API_IMPORT_TABLE_HEADER_H
#define TC_API_IMPORT_TABLE_HEADER_H

#include "api/import/table/table_state.h"

/* Makes the columns, with their headings and names, sets `next_sampled` to the first row of data,
 * and counts what the body holds. The sample must not be empty. TC_INVALID_FILE if it has no usable
 * row, or if the user must say where the data starts; TC_UNAVAILABLE if memory runs out. */
bool tc_table_find_header(tc_table *table, tc_status *status);

#endif
