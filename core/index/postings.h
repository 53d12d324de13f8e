/* An inverted index over one segment of sparse vectors.
 *
 * The power (metric.h) of a - q is that of a plus that of q, less twice their overlap. That sums,
 * over the features that both have with one sign, min(|a_j|, |q_j|) for l1 and a_j q_j for l2,
 * where features of opposite signs would only add to the power. The subtraction cancels for near
 * duplicates, so the index gives only a lower bound, and the search measures its finalists
 * directly. That also lets features be known by a short hash: a collision can only raise an
 * overlap. Postings are no part of the format. */
#ifndef TC_CORE_INDEX_POSTINGS_H
#define TC_CORE_INDEX_POSTINGS_H

#include "core/index/rows.h"

typedef struct tc_postings tc_postings;

/* Gives `bytes` of zeroed memory aligned to 64, or NULL. */
typedef void *tc_allocator(void *context, size_t bytes);

/* Builds the postings of a segment in one call of `allocate`, whose memory the caller owns, even on
 * failure. Returns NULL if memory runs out or a vector is missing (TC_CORRUPT). */
const tc_postings *tc_postings_build(tc_rows *rows, size_t segment, tc_allocator *allocate,
                                     void *context, tc_status *status);

/* The time that tc_postings_bound would take, counted in postings read. */
size_t tc_postings_cost(const tc_postings *postings, const tc_vector *query);

/* Sets scores[row], for each row that was live when the postings were built, to the
 * tc_distance_score of a lower bound on the power between it and `query`. The query is already
 * normalised. `overlaps` is scratch space of TC_SEGMENT_ROWS floats. */
void tc_postings_bound(const tc_postings *postings, const tc_vector *query, size_t rows,
                       float *overlaps, uint16_t *scores);

#endif
