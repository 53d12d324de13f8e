/* A long table has a record for each id, feature and value, and those of one point may be anywhere
 * in the file. They are sorted by id on disk, and so come out as whole points: loading the file
 * again replaces the points, rather than adding to them. */
#ifndef TC_API_IMPORT_TABLE_LONG_H
#define TC_API_IMPORT_TABLE_LONG_H

#include "api/import/common/reader_state.h"

/* The reader's `scan` for a long table, which sorts its rows. The reader's `state` is a tc_table.
 */
tc_read_result tc_table_scan_long(tc_reader *reader, tc_status *status);

/* The reader's `next`. */
tc_read_result tc_table_next_long(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                  tc_row *row, tc_status *status);

#endif
