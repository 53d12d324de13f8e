/* Whether a table is wide, long or of texts. Where two readings are likely the user is asked, and
 * where another is possible a note says so. */
#ifndef TC_API_IMPORT_TABLE_LAYOUT_H
#define TC_API_IMPORT_TABLE_LAYOUT_H

#include "api/import/table/table_state.h"

/* Sets `detected.layout`, and `list` if one column holds the vectors. TC_INVALID_FILE if a flag is
 * needed; TC_UNAVAILABLE if memory runs out. */
bool tc_table_choose_layout(tc_table *table, tc_status *status);

/* The columns that would be the id and the feature if the table were long. Either may be NULL. */
void tc_table_find_keys(tc_table *table, tc_column **id, tc_column **feature);

/* The undecided column that would be the text, or NULL. */
tc_column *tc_table_find_text(const tc_table *table);

/* The first undecided column other than `except` whose heading passes `test`, or with a NULL `test`
 * the first of all; NULL if there is none. */
tc_column *tc_table_first_named(const tc_table *table, tc_name_test *test, const tc_column *except);

/* The undecided column that is named as the value of a long table, or NULL. */
tc_column *tc_table_named_value(const tc_table *table);

/* How many undecided columns hold coordinates. */
size_t tc_table_count_coordinates(const tc_table *table);

#endif
