/* Matching a file's headings with those that its collection remembers. */
#ifndef TC_API_IMPORT_TABLE_HEADINGS_H
#define TC_API_IMPORT_TABLE_HEADINGS_H

#include "api/import/common/reader_state.h"

#define TC_NO_HEADING UINT32_MAX

/* For each of `wanted`, its position in `have` or TC_NO_HEADING, in `arena`. Case and punctuation
 * count only to tell two headings apart. NULL if memory runs out. */
uint32_t *tc_match_headings(tc_column_names wanted, tc_column_names have, tc_arena *arena,
                            tc_status *status);

/* Puts the headings of a dense vector in the collection's order, with any that it does not know in
 * the places left. `*order` gets the former position of each, or NULL if nothing is remembered that
 * fits. Both are in the reader's arena. Fails only if memory runs out. */
bool tc_order_headings(tc_reader *reader, tc_column_names *vector, const uint32_t **order,
                       tc_status *status);

/* Whether points from a table with the headings `file` mean the same as those from `kept`. A flag
 * that names a column vouches for it. */
bool tc_headings_agree(const tc_columns *kept, const tc_columns *file,
                       const tc_import_options *options);

/* TC_CONFLICT, with both lists, unless the file's headings agree with the collection's. */
bool tc_check_headings(const tc_reader *reader, tc_status *status);

#endif
