/* Choosing the path that should answer a query soonest, among those that keep its promise. */
#ifndef TC_CORE_SEARCH_PATH_CHOICE_H
#define TC_CORE_SEARCH_PATH_CHOICE_H

#include "core/search/state.h"

/* Sets the search's path, pipeline and views, and moves from `allowed` to `uncovered` the rows that
 * the indexes do not cover. The allowed slots and the query vector must be set. Only a query that
 * names its path waits for an index. It fails only as `rows` and the arena do. */
bool tc_choose_path(tc_search_state *search, tc_status *status);

/* The indexes of `tuning` that a query with that demand would read, as bits 1 << tc_index_kind. */
unsigned tc_indexes_for(const tc_rows *rows, const tc_tuning *tuning, tc_demand demand);

#endif
