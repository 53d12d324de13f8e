/* Reads a table, whether it comes from CSV or from flat JSON objects. The first records are kept as
 * a sample (sample.c). From that the header is found (header.c), each column is given a role
 * (roles.c), and the outcome is described to the user (describe.c) with any doubts (doubts.c). Then
 * all the records become points (rows.c, long.c or transposed.c). */
#ifndef TC_API_IMPORT_TABLE_TABLE_H
#define TC_API_IMPORT_TABLE_TABLE_H

#include "api/import/common/reader_state.h"
#include "api/import/table/record.h"

/* Makes `reader` read `records` as a table, and fills in `reader->detected`. It takes over the
 * closing of `records` even if it fails, so that struct must last as long as the reader. Fails as
 * tc_reader_open does. */
bool tc_open_table(tc_reader *reader, tc_record_source *records, tc_status *status);

#endif
