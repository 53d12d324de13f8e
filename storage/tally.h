/* Adds increments to an original vector. Only the entries that they touch are followed, in double,
 * so the whole vector is gone through twice however many increments there are. */
#ifndef TC_STORAGE_TALLY_H
#define TC_STORAGE_TALLY_H

#include "core/point.h"

/* The updates of one batch to one point, in their order. */
typedef struct {
    const tc_point *const *items;
    size_t count;
} tc_updates;

/* Start with the first three members set and the rest zero. */
typedef struct {
    tc_vector original;
    const double *unrounded; /* the original's values in full, or NULL */
    uint32_t dim;            /* 0 if it is sparse */
    size_t count;            /* of the entries touched, which the arrays describe */
    uint64_t *keys;          /* ascending */
    const char **names;
    double *values;
    bool *present;               /* whether the sum has the entry */
    uint32_t entries, non_zeros; /* of the whole sum so far */
} tc_tally;

bool tc_tally_start(tc_tally *tally, tc_updates updates, tc_arena *arena, tc_status *status);

/* Adds the vector of one of those updates. TC_INVALID_VECTOR or TC_TOO_LARGE if the sum is then
 * past a limit, for sketches of length k. */
bool tc_tally_add(tc_tally *tally, const tc_vector *increment, uint32_t k, tc_status *status);

/* The sum; and, for the entries touched, their new values and the negatives of their old. */
typedef struct {
    tc_vector sum, added, removed;
    double *unrounded;
    bool inexact; /* some value of the sum was rounded */
} tc_addition;

bool tc_tally_finish(const tc_tally *tally, tc_arena *arena, tc_addition *result,
                     tc_status *status);

#endif
