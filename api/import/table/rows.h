/* The tables in which each record is one point: wide tables, tables of texts, and of payloads. */
#ifndef TC_API_IMPORT_TABLE_ROWS_H
#define TC_API_IMPORT_TABLE_ROWS_H

#include "api/import/common/reader_state.h"

/* The reader's `next` for such a table. The reader's `state` is a tc_table. */
tc_read_result tc_table_next_row(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                                 tc_row *row, tc_status *status);

#endif
