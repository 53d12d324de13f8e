/* Ruling points out by their sketches. Except with a chosen probability, the geometric mean of the
 * differences between the query's sketch and that of a point within a radius is at most a known
 * multiple of the radius. The sketches path is this test alone, and the codes path ends with it.
 *
 * A function that finds a sketch missing notes TC_CORRUPT in `worker`. Nothing else fails. */
#ifndef TC_CORE_SEARCH_SKETCH_BOUND_H
#define TC_CORE_SEARCH_SKETCH_BOUND_H

#include "core/search/state.h"

typedef struct {
    const tc_search_state *search;
    double rounding;  /* added to every radius */
    double gm_factor; /* a neighbour's geometric mean is at most this times the radius */
} tc_sketch_bound;

/* A bound that a point within the radius exceeds with probability at most `miss`. It borrows
 * `search`, which must have a query sketch. */
tc_sketch_bound tc_sketch_bound_for(const tc_search_state *search, double miss);

/* `radius`, enlarged to allow for the rounding of distances and of normalised vectors. */
double tc_sketch_bound_widen(const tc_sketch_bound *bound, double radius);

/* Sets scores[row] for the allowed rows of a segment. A score grows with the geometric mean. */
void tc_sketch_bound_score_segment(const tc_sketch_bound *bound, tc_worker *worker, size_t segment,
                                   uint16_t *scores);

/* Sets scores[i] to the same kind of score for slots[i]. */
void tc_sketch_bound_score_slots(const tc_sketch_bound *bound, tc_worker *worker,
                                 const uint32_t *slots, size_t count, uint16_t *scores);

/* The highest such score that a point within `radius` may have. */
uint16_t tc_sketch_bound_limit(const tc_sketch_bound *bound, double radius);

/* Removes from `slots` those whose sketches put them beyond `radius`. Returns how many are left. */
size_t tc_sketch_bound_filter(const tc_sketch_bound *bound, tc_worker *worker, double radius,
                              uint32_t *slots, size_t count);

#endif
