/* An inverted index over one segment of sparse vectors.
 *
 * |a - q| = |a| + |q| - 2 overlap, where the overlap sums min(|a_j|, |q_j|) over the features that
 * both have with one sign. The subtraction cancels for near duplicates, so the index gives only a
 * lower bound, and the search measures its finalists directly. That also lets features be known by
 * a short hash: a collision can only raise an overlap. Postings are no part of the format. */
#ifndef TC_CORE_INDEX_POSTINGS_H
#define TC_CORE_INDEX_POSTINGS_H

#include "core/index/rows.h"

/* Gives `bytes` of zeroed memory aligned to 64, or NULL. */
typedef void *tc_allocator(void *context, size_t bytes);

/* Builds the postings in one allocation, which the caller owns even on failure (NULL). */
const tc_postings *tc_postings_build(tc_rows *rows, size_t segment, tc_allocator *allocate,
                                     void *context, tc_status *status);

/* How many postings tc_postings_bound would read one by one, or the like in time. */
size_t tc_postings_cost(const tc_postings *postings, const tc_vector *query);

/* For each row that was live when they were built, the tc_distance_score of a lower bound on its
 * distance from `query`, which is already normalised. `overlaps` is room for a segment's rows. */
void tc_postings_bound(const tc_postings *postings, const tc_vector *query, size_t rows,
                       float *overlaps, uint16_t *scores);

#endif
