/* The start and the end of one search: which points it may return, its vector and sketch, its path
 * and its workers. */
#ifndef TC_CORE_SEARCH_PREPARE_H
#define TC_CORE_SEARCH_PREPARE_H

#include "core/search/state.h"

/* Sets up a zeroed state, in `arena`. It borrows `rows` and `query`. To search only some of the
 * live slots, set search->allowed to them first, and `filter_applied` if it holds; that bitmap is
 * copied.
 * It fails as tc_search does. Call tc_search_end whether it fails or not. */
bool tc_search_prepare(tc_search_state *search, tc_rows *rows, const tc_query *query,
                       unsigned workers, tc_arena *arena, tc_status *status);

/* Frees what the arena does not hold; the results stay readable. `ok` says whether all has gone
 * well so far. Returns false if it has not, or else if a worker noted a failure, which it then
 * reports in `status`. */
bool tc_search_end(tc_search_state *search, bool ok, tc_status *status);

#endif
