/* The layout of a table and the role of each column: from the flags, then from the collection's
 * first file, then from the names in the header, then from what the sample holds. Where two
 * readings are likely, the user is asked. */
#ifndef TC_API_IMPORT_TABLE_ROLES_H
#define TC_API_IMPORT_TABLE_ROLES_H

#include "api/import/table/table_state.h"

/* Gives every column a role, and sets `detected.layout` unless only payloads are read. The body
 * must not be empty. TC_INVALID_FILE if the flags do not fit the table, or if one more is needed.
 */
bool tc_table_assign_roles(tc_table *table, tc_status *status);

#endif
