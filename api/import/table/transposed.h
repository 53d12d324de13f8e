/* A wide table whose points are its columns, as with counts of genes in samples. The headings are
 * the ids, and the ids of the rows name the values of the vector. */
#ifndef TC_API_IMPORT_TABLE_TRANSPOSED_H
#define TC_API_IMPORT_TABLE_TRANSPOSED_H

#include "api/import/common/reader_state.h"

/* The reader's `scan`, which copies the values to a temporary file. Its `state` is a tc_table. */
tc_read_result tc_table_scan_transposed(tc_reader *reader, tc_status *status);

/* The reader's `next`. */
tc_read_result tc_table_next_column(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                    tc_row *row, tc_status *status);

#endif
