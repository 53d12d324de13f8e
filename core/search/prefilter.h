/* A prefilter rules points out before they are measured. This is the interface that prune.c and
 * shortlist.c use, and each kind of stage (pipeline.h) implements it in a file of its own.
 *
 * A prefilter gives a row a 16-bit score that tends to grow with distance, and says how high the
 * score of a point within a radius can be. For summaries and postings that limit is certain. For
 * the others it holds except with a known probability, on any data: a true neighbour is never
 * farther than the radius, the limits never fall as the radius grows, and the stages' chances of
 * missing it add up to 1 - recall.
 *
 * The functions are called for many rows at once, and only for rows that the stage's index covers.
 * To add a prefilter, declare its constructor here, list it in prune.c, give its costs in
 * pipeline.c, and try it in trials.c. */
#ifndef TC_CORE_SEARCH_PREFILTER_H
#define TC_CORE_SEARCH_PREFILTER_H

#include <math.h>

#include "core/search/state.h"

/* The first member of each implementation's own struct. It does not change once it is made, so
 * threads may call its functions at once, each with its own worker, which notes a failure. */
struct tc_prefilter {
    const tc_search_state *search;
    const tc_segment_view *views; /* of its index */

    /* Sets scores[row] for every row of a segment. NULL if it cannot. */
    void (*scan)(const tc_prefilter *self, tc_worker *worker, size_t segment, uint16_t *scores);
    /* Replaces scores[i], which the stage before gave to row rows[i] of the segment, by its own.
     * NULL if it can only scan. */
    void (*score)(const tc_prefilter *self, tc_worker *worker, size_t segment, const uint32_t *rows,
                  size_t count, uint16_t *scores);
    /* The highest score that a point within `radius`, which may be infinite, may have. */
    uint16_t (*limit)(const tc_prefilter *self, double radius);
};

/* Makes the prefilter for a stage of the search's pipeline, after those of the stages before it. It
 * lives in the search's arena, and borrows the search. Returns NULL if the arena fails. */
typedef tc_prefilter *tc_prefilter_constructor(const tc_search_state *search, unsigned stage,
                                               tc_status *status);

tc_prefilter_constructor tc_sums_prefilter_create;     /* prefilter_sums.c */
tc_prefilter_constructor tc_codes_prefilter_create;    /* prefilter_codes.c */
tc_prefilter_constructor tc_sketches_prefilter_create; /* prefilter_sketches.c */
tc_prefilter_constructor tc_postings_prefilter_create; /* prefilter_postings.c */

/* The probability with which a stage may miss a true neighbour: its share of 1 - recall. It is kept
 * below 1, since the limit for a certain miss would keep no point at all. */
static inline double tc_allowed_miss(const tc_search_state *search, unsigned stage) {
    return fmin(1 - search->query->recall, 1 - 1e-9) * search->pipeline.stages[stage].miss_share;
}

/* The length (metric.h) of a radius, enlarged for rounding: that of the distances, and that of
 * normalised vectors, which sketches do not have and postings do. */
static inline double tc_safe_length(const tc_search_state *search, double radius) {
    const tc_settings *settings = &search->rows->settings;
    return tc_length_of_distance(settings->metric, radius) * (1 + 0x1p-20) +
           (settings->normalize ? TC_UNIT_ERROR : 0);
}

/* The rows of a segment that a scan of the prefilter's index has to score. */
static inline size_t tc_rows_to_scan(const tc_prefilter *self, size_t segment) {
    size_t rows = tc_segment_rows(self->search->rows, segment);
    return rows < self->views[segment].rows ? rows : self->views[segment].rows;
}

#endif
