/* The vector that a search measures distances from, and how it is made from stored points. */
#ifndef TC_CORE_MODEL_QUERY_VECTOR_H
#define TC_CORE_MODEL_QUERY_VECTOR_H

#include "core/model/point.h"

/* It owns nothing. */
typedef struct {
    tc_vector vector;
    tc_sketch sketch; /* when its k is not 0, it stands in for the vector: estimates only */
    bool scaled;      /* the vector is made of normalised ones, and must not be normalised itself */
} tc_query_vector;

/* Sets `input` to mean(like), or to 2 mean(like) - mean(unlike) if there are unliked points.
 * `like_count` is at least 1. The points carry their vectors, or their sketches if the collection
 * keeps no vectors. A single liked point gives the same query as its vector would. Empty points
 * count in neither mean, and if all the liked ones are empty, so is the result.
 *
 * The result is in `arena`, or borrows a point's vector. It fails with TC_TOO_LARGE if a sparse
 * result has more than TC_MAX_DIM features, with TC_NEEDS_VECTORS for several sketches under
 * cosine, or if memory runs out (see tc_arena_alloc). */
bool tc_query_vector_from_points(const tc_settings *settings, const tc_point *like,
                                 size_t like_count, const tc_point *unlike, size_t unlike_count,
                                 tc_arena *arena, tc_query_vector *input, tc_status *status);

#endif
