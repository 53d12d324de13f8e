/* The points that a search has not ruled out, and has yet to measure. Each worker adds to its own
 * part. They are measured in rounds, in order of score and then slot, so that the work done does
 * not depend on their order or on the threads. */
#ifndef TC_CORE_SEARCH_SHORTLIST_H
#define TC_CORE_SEARCH_SHORTLIST_H

#include "core/search/prefilter.h"
#include "core/util/thread_pool.h"

/* The stage whose scores the candidates have: the second, if there is one. The stages after it test
 * a candidate only when its round comes, at the radius of that time. */
static inline unsigned tc_shortlist_stage(const tc_search_state *search) {
    return search->pipeline.count > 1;
}

typedef struct {
    uint32_t slot;
    uint16_t score;
} tc_candidate;

/* A cut-off, in order of score and then slot, that keeps the best `rank` + 1 candidates, and at
 * most twice as many if their slots differ. Its score is that of the candidate at `rank`, or the
 * highest possible if there is none. */
tc_candidate tc_candidate_near_rank(const tc_candidate *candidates, size_t count, size_t rank);

/* Adds slot `first` + rows[i] if scores[i] is at most `limit`. A lack of memory is noted in
 * `worker`. */
void tc_shortlist_add(tc_worker *worker, uint32_t first, const uint32_t *rows,
                      const uint16_t *scores, size_t count, uint16_t limit);

/* Measures the best: enough to tighten the radius, and to keep the list of bounded length. */
void tc_shortlist_measure_best(const tc_search_state *search, tc_pool *pool);

/* Measures about as many of the best as there are to be results, on the calling thread. */
void tc_shortlist_measure_few(const tc_search_state *search);

/* Measures all that the shrinking radius does not rule out. */
void tc_shortlist_measure_all(const tc_search_state *search, tc_pool *pool);

#endif
