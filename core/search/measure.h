/* Reading rows in full: exact distances and estimates, for chosen slots or for all.
 * A failure is noted in the worker, and tc_search_end reports it. */
#ifndef TC_CORE_SEARCH_MEASURE_H
#define TC_CORE_SEARCH_MEASURE_H

#include "core/search/state.h"
#include "core/util/thread_pool.h"

/* Offers each of `slots` to the worker's top-k: at its exact distance, or in estimate mode at its
 * estimated one. */
void tc_measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                      size_t count);

/* Moves the other workers' results to the first, and gives them all its radius. */
void tc_gather_results(const tc_search_state *search);

/* Measures the slots in that many `words` of the bitmap `slots`, from word `first` on, and gathers
 * the results. */
void tc_scan(const tc_search_state *search, const uint64_t *slots, size_t first, size_t words,
             tc_pool *pool);

#endif
