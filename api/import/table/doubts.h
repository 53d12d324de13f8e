/* Where the vector of a wide table may not be what the user means: it has a column that may measure
 * nothing, or lacks one that may. Each doubt names the column, and the flag that settles it. */
#ifndef TC_API_IMPORT_TABLE_DOUBTS_H
#define TC_API_IMPORT_TABLE_DOUBTS_H

#include "api/import/table/table_state.h"

/* Adds a note for each doubt, and marks its columns as `noted`. TC_INVALID_FILE if the sample shows
 * that the load would stop at a row, and need other settings than the rows before it would have
 * given a new collection. */
bool tc_table_voice_doubts(tc_table *table, tc_status *status);

#endif
