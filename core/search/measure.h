/* Reading rows in full: exact distances and estimates, for chosen slots or for all.
 * A failure is noted in the worker, and tc_search_end reports it. */
#ifndef TC_CORE_SEARCH_MEASURE_H
#define TC_CORE_SEARCH_MEASURE_H

#include "core/search/state.h"
#include "core/util/thread_pool.h"

/* The exact distance from the query to a stored vector. If that is beyond `radius`, it may stop
 * early and return any value beyond `radius`. `upcoming` is prefetched. NaN if memory runs out. */
double tc_measure(const tc_search_state *search, tc_worker *worker, const tc_packed *packed,
                  double radius, const void *upcoming);

/* Offers each of `slots` to the worker's top-k, at its exact distance. */
void tc_measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                      size_t count);

/* Offers each of `slots` to the worker's top-k, at its estimated distance. */
void tc_estimate_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                       size_t count);

/* Moves the other workers' results to the first, and gives them all its radius. */
void tc_gather_results(const tc_search_state *search);

/* Measures every allowed slot, or estimates it in estimate mode, and gathers the results. */
void tc_scan(tc_search_state *search, tc_pool *pool);

#endif
