/* Learns the axes along which points differ most: the principal components of their
 * differences. They do for l2 what groups (groups.h) do for l1.
 *
 * A vector's sum along an axis is their dot product. The axes are orthonormal, so the l2 distance
 * between two vectors' sums is at most that between the vectors, whatever the axes. What is learned
 * thus affects speed alone. */
#ifndef TC_CORE_INDEX_AXES_H
#define TC_CORE_INDEX_AXES_H

#include <stdint.h>

#include "core/util/arena.h"

/* Every point and query is multiplied by all the axes, so there cannot be many. */
enum { TC_MIN_AXES = 16, TC_MAX_AXES = 256 };

/* Rounding the axes to floats may stretch a vector by this share. */
#define TC_AXES_STRETCH 0x1p-19

typedef struct {
    uint32_t dim, count; /* the count is a power of two below `dim`, or 0 if there are too few */
    double *axes;        /* in rows, the best first; zero where the differences span no more */
} tc_axes;

/* Learns from `count` differences of norm 1, in rows of `dim`. The axes live in `arena`. Fails only
 * if memory runs out. */
bool tc_axes_learn(tc_axes *learned, const float *differences, size_t count, uint32_t dim,
                   tc_arena *arena, tc_status *status);

/* Returns, in `arena`, `count` axes that span the same space as the best that many, as the columns
 * of a matrix with `dim` rows. The count is a power of two from TC_MIN_AXES to learned->count. NULL
 * if the arena fails. */
const float *tc_axes_cut(const tc_axes *learned, uint32_t count, tc_arena *arena,
                         tc_status *status);

/* Sets the sums of a vector of `dim` along the `count` columns of such a matrix. */
void tc_axes_sum(const float *matrix, uint32_t dim, uint32_t count, const float *vector,
                 double *sums);

#endif
