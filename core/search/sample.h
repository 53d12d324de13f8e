/* A sample of a collection, to try prefilters on. Its first points stand for queries. It depends on
 * the points alone, and not on the seed, unless there are no originals to measure.
 *
 * Its distances and radii are lengths (metric.h), so that trials need not know of cosines. */
#ifndef TC_CORE_SEARCH_SAMPLE_H
#define TC_CORE_SEARCH_SAMPLE_H

#include "core/index/rows.h"

enum { TC_SAMPLE_QUERIES = 48, TC_SAMPLE_POINTS = 2048 };

/* A trial allows for this miss, and for a radius this much wider than the last, which a search only
 * reaches as it ends. */
#define TC_TRIAL_MISS 0.01
#define TC_TRIAL_WIDENING 1.02

typedef struct {
    size_t count, queries;
    uint32_t slots[TC_SAMPLE_POINTS]; /* in random order */
    /* About the distance from each query to its TC_USUAL_LIMITth neighbour in the whole collection,
     * its copies aside; 0 if there is no other point. */
    double radii[TC_SAMPLE_QUERIES];
    float distances[TC_SAMPLE_QUERIES][TC_SAMPLE_POINTS]; /* to the points, in no order */

    bool with_vectors;
    size_t vector_count; /* the first points, of which fewer fit if they are long */
    float *vectors;      /* as searches see them */

    /* For l2, more vectors, in random order, to learn axes from. They are drawn apart, since axes
     * fit their own points far better than any others. */
    size_t training_count;
    float *training;
} tc_sample;

/* Draws a sample, which takes as long as a few plain scans, and at most about two seconds. Only
 * dense originals can be `with_vectors`. The sample lives in `arena`, and has no need of `rows`.
 * Returns NULL on the failures of tc_search. */
const tc_sample *tc_sample_draw(tc_rows *rows, bool with_vectors, tc_arena *arena,
                                tc_status *status);

#endif
