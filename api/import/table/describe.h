/* What follows from the roles of the columns: the decimal sign, the keys of the payload, the length
 * of the vectors, and the notes that tell the user what was chosen. */
#ifndef TC_API_IMPORT_TABLE_DESCRIBE_H
#define TC_API_IMPORT_TABLE_DESCRIBE_H

#include "api/import/table/table_state.h"

/* Lists the columns by role, and fills in the rest of `detected`. TC_INVALID_FILE if the flags
 * disagree, the decimal sign is in doubt, or the columns make no vector or no valid payload;
 * TC_TOO_LARGE past TC_MAX_DIM coordinates; TC_UNAVAILABLE if memory runs out. */
bool tc_table_describe(tc_table *table, tc_status *status);

#endif
