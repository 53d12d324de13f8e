/* A table's columns as a dry run shows them, so that a client can offer to change their roles. */
#ifndef TC_API_IMPORT_TABLE_PREVIEW_H
#define TC_API_IMPORT_TABLE_PREVIEW_H

#include "api/import/table/table_state.h"

/* Fills in `detected.table`, once the table has been described. It leaves that empty for a table of
 * more than 4,096 columns. TC_UNAVAILABLE if memory runs out. */
bool tc_table_preview(tc_table *table, tc_status *status);

#endif
