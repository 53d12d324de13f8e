/* Choosing the path that should answer a query soonest, from rough costs. The costs only choose
 * among paths that all give the recall that was asked for. */
#ifndef TC_CORE_SEARCH_PATH_CHOICE_H
#define TC_CORE_SEARCH_PATH_CHOICE_H

#include "core/search/state.h"

/* Sets search->path, and fetches the codes or postings that it needs. The allowed slots and the
 * query vector must be set. It fails only if `rows` cannot build those. */
bool tc_choose_path(tc_search_state *search, tc_status *status);

/* Roughly how many nanoseconds it takes to measure the exact distance to one row. */
double tc_measure_cost(const tc_search_state *search);

/* Roughly how many nanoseconds it takes to read one row's sketch. */
double tc_estimate_cost(const tc_search_state *search);

#endif
