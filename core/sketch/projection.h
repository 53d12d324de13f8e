/* The projection from a vector to its sketch: the paper's B = AR (section 2), where R is Cauchy,
 * normal or sparse. Part of the storage format.
 *
 * The matrix is never stored. An entry depends on the seed, the feature key and the column alone,
 * so features are unbounded, every node agrees, and a short sketch is the start of a longer one.
 * Products of floats are exact in double and are added in key order, so every CPU gets the same
 * bits. */
#ifndef TC_CORE_SKETCH_PROJECTION_H
#define TC_CORE_SKETCH_PROJECTION_H

#include "core/model/point.h"

/* With `cache` NULL it needs no set-up: tc_projector_for makes one. Thread-safe. */
typedef struct {
    uint64_t seed;
    tc_projection projection;
    float *cache; /* the entries for the first `cached_rows` keys */
    uint32_t cached_rows, cached_columns;
} tc_projector;

/* The projector of a collection, with no cache. */
static inline tc_projector tc_projector_for(const tc_settings *settings) {
    return (tc_projector){.seed = settings->seed, .projection = settings->projection};
}

/* Gives a projector that has no cache the matrix for dense vectors of length `dim`, or as many of
 * its rows as fit `max_bytes`. It cannot fail: the cache changes no result, so it is left out if
 * memory is short. */
void tc_projector_cache(tc_projector *projector, uint32_t dim, uint32_t k, size_t max_bytes);

/* Frees the cache. The projector still works without it. */
void tc_projector_free(tc_projector *projector);

/* The memory that it takes to cache the whole matrix. */
size_t tc_projector_bytes(uint32_t dim, uint32_t k);

/* Adds the first k columns of the projection of `vector` to `sums`. */
void tc_project_onto(const tc_projector *projector, const tc_vector *vector, uint32_t k,
                     double *sums);

/* The sketch of `vector`, or of the vector scaled to norm 1. Its k values are written to `values`,
 * which the result borrows. Call tc_projection_check first on a user's vector. */
tc_sketch tc_project(const tc_projector *projector, const tc_vector *vector, bool normalize,
                     uint32_t k, float *values);

/* Rounds sums to sketch values, dividing by `norm` unless that is 0. */
void tc_sketch_round(const double *sums, uint32_t k, double norm, float *values);

/* TC_TOO_LARGE if projecting `vector` to k columns is past TC_MAX_PROJECTION_WORK. */
bool tc_projection_check(const tc_vector *vector, uint32_t k, tc_status *status);

#endif
