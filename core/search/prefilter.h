/* A prefilter rules points out before they are measured. This is the interface that prune.c and
 * shortlist.c use, and each path but `vectors` implements it in a file of its own.
 *
 * A prefilter gives every row a 16-bit score that tends to grow with distance, and says how high
 * the score of a point within a radius can be. For postings that limit is certain. For codes and
 * sketches it holds except with a known probability, on any data: a true neighbour is never farther
 * than the radius, the limits never fall as the radius grows, and the stages' chances of missing it
 * add up to 1 - recall.
 *
 * The functions are called for a whole segment or a whole round, never for one row. To add a
 * prefilter, declare its constructor here, list it in prune.c, and give path_choice.c its cost. */
#ifndef TC_CORE_SEARCH_PREFILTER_H
#define TC_CORE_SEARCH_PREFILTER_H

#include <math.h>

#include "core/search/sketch_bound.h"
#include "core/search/state.h"

/* The highest first and final scores that a point within some radius may have. */
typedef struct {
    uint16_t first, final;
} tc_score_limits;

/* How a round uses the sketches of its candidates before it measures them. */
typedef struct {
    const tc_sketch_bound *bound; /* drops those beyond the radius; NULL to read no sketch */
    bool reorder; /* the scores say so little that those of `bound` should replace them */
} tc_sketch_stage;

/* The first member of each implementation's own struct. It does not change once it is made, so
 * threads may call its functions at once, each with its own worker. */
typedef struct tc_prefilter tc_prefilter;
struct tc_prefilter {
    tc_search_state *search;
    bool slow_first_scores; /* even one segment's are worth waking a thread for */

    /* Sets scores[row] for the segment's allowed rows, and perhaps for its other rows too.
     * A failure is noted in `worker`. */
    void (*first_scores)(const tc_prefilter *self, tc_worker *worker, size_t segment,
                         uint16_t *scores);
    /* Turns scores[i], the first score of row rows[i] of the segment, into its final score.
     * NULL if the first scores are final. */
    void (*final_scores)(const tc_prefilter *self, size_t segment, const uint32_t *rows,
                         size_t count, uint16_t *scores);
    /* The limits for `radius`, which may be infinite. */
    tc_score_limits (*limits)(const tc_prefilter *self, double radius);
    /* How to use the sketches in a round that starts at `radius`. NULL if they never help. */
    tc_sketch_stage (*sketch_stage)(const tc_prefilter *self, double radius);
};

/* Makes the prefilter for a search that was prepared for its path. It lives in the search's arena,
 * and borrows the search. Returns NULL if the arena fails. */
typedef tc_prefilter *tc_prefilter_constructor(tc_search_state *search, tc_status *status);

tc_prefilter_constructor tc_codes_prefilter_create;    /* prefilter_codes.c */
tc_prefilter_constructor tc_sketches_prefilter_create; /* prefilter_sketches.c */
tc_prefilter_constructor tc_postings_prefilter_create; /* prefilter_postings.c */

/* The probability with which a prefilter may miss a true neighbour: 1 - recall. It is kept below 1,
 * since the limit for a certain miss would keep no point at all. */
static inline double tc_allowed_miss(const tc_query *query) {
    return fmin(1 - query->recall, 1 - 1e-9);
}

#endif
