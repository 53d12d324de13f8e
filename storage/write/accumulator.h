/* Adds increments to an original vector. Only the entries that they touch are tracked, in double,
 * so the whole vector is read just twice, however many increments there are. */
#ifndef TC_STORAGE_WRITE_ACCUMULATOR_H
#define TC_STORAGE_WRITE_ACCUMULATOR_H

#include "storage/write/updates.h"

/* The rounding record of a sum that has this one term; for 0, that of an empty sum. */
tc_rounding tc_rounding_of_term(double term);

/* Returns `sum` plus `term`, or 0 if they cancel to within the rounding of all the terms so far. It
 * updates `rounding`. */
double tc_add_term(double sum, float term, tc_rounding *rounding);

/* Start with the first five members set and the rest zero. */
typedef struct {
    tc_vector original;
    const double *unrounded;     /* the original's values in full, or NULL */
    const tc_rounding *rounding; /* of each of those, or NULL if each is a single term */
    uint32_t dim;                /* 0 if it is sparse */
    bool cancels;                /* a sum that is zero to within rounding becomes zero */
    size_t count;                /* of the entries touched, which the arrays describe */
    uint64_t *keys;              /* ascending */
    const char **names;
    double *values;
    tc_rounding *roundings;
    bool *present;               /* whether the sum has the entry */
    uint32_t entries, non_zeros; /* of the whole sum so far */
} tc_accumulator;

/* Finds the entries that `updates` touch, and loads their values. The arrays are in `arena`, and
 * only that can fail. */
bool tc_accumulator_start(tc_accumulator *accumulator, tc_updates updates, tc_arena *arena,
                          tc_status *status);

/* Adds the vector of one of those updates. TC_INVALID_VECTOR or TC_TOO_LARGE if the sum is then
 * past a limit, for sketches of length k. */
bool tc_accumulator_add(tc_accumulator *accumulator, const tc_vector *increment, uint32_t k,
                        tc_status *status);

/* The sum; and, for the entries touched, their new values and the negatives of their old. */
typedef struct {
    tc_vector sum, added, removed;
    double *unrounded;
    tc_rounding *rounding;
    bool inexact;   /* some value of the sum was rounded */
    bool has_terms; /* some value's rounding is not that of a single term */
} tc_addition;

/* Builds the result in `arena`, and only that can fail. */
bool tc_accumulator_finish(const tc_accumulator *accumulator, tc_arena *arena, tc_addition *result,
                           tc_status *status);

#endif
