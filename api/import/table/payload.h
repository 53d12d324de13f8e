/* The columns of a table that become payload: their keys, their types, and each row's JSON. */
#ifndef TC_API_IMPORT_TABLE_PAYLOAD_H
#define TC_API_IMPORT_TABLE_PAYLOAD_H

#include "api/import/table/table_state.h"

/* Gives each payload column its key and, from the sample, its one type. The decimal sign must have
 * been chosen. TC_INVALID_FILE if two have one key or there are too many; TC_UNAVAILABLE if memory
 * runs out. */
bool tc_table_plan_payload(tc_table *table, tc_status *status);

/* Replaces `table->payload` with a JSON object of the record's payload columns. TC_INVALID_FILE,
 * with the column in the reader's place, for a value that is not of its column's type. If memory
 * runs out, that buffer is marked as failed. */
bool tc_table_write_payload(tc_table *table, const tc_record *record, tc_status *status);

#endif
