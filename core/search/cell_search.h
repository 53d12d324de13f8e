/* The search of fast mode. It reads the nearest cells first, passes their rows through both levels
 * of sums, measures those that are left, and stops where its effort (effort.h) ends. */
#ifndef TC_CORE_SEARCH_CELL_SEARCH_H
#define TC_CORE_SEARCH_CELL_SEARCH_H

#include "core/search/state.h"

/* Gets a search ready for its `cell_view`, in its arena, and fails as that does. */
bool tc_cell_search_prepare(tc_search_state *search, tc_status *status);

/* Whether a prepared search's filter shuts out the query's neighbourhood (neighbourhood.h). */
bool tc_cell_search_is_shut_out(const tc_search_state *search);

/* Runs a prepared search on the calling thread, with its first worker, which notes any failure. The
 * rows that the cells do not cover must have been moved from `allowed` to `uncovered`. */
void tc_cell_search_run(const tc_search_state *search);

#endif
