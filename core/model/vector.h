/* A vector as the user wrote it, before any normalising. It owns nothing: its arrays belong to an
 * arena or a snapshot. */
#ifndef TC_CORE_MODEL_VECTOR_H
#define TC_CORE_MODEL_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#include "core/stats/metric.h"
#include "core/util/arena.h"

typedef struct {
    uint32_t count;
    const float *values;
    const uint64_t *keys;     /* ascending; NULL when dense, where value i has key i */
    const char *const *names; /* of the hashed keys, NULL for the others; or NULL altogether */
} tc_vector;

/* One entry of a sparse vector on its way in. */
typedef struct {
    uint64_t key;
    const char *name; /* NULL for an index */
    float value;
} tc_feature;

/* The feature called `name`, which is borrowed. A plain decimal up to 2^53, with no sign or leading
 * zero, is that index. Any other name is hashed to a key with the top bit set, so a name never
 * collides with an index. Part of the storage format. */
tc_feature tc_feature_named(const char *name, float value);

typedef enum { TC_REPEATS_REFUSED, TC_REPEATS_ADDED } tc_repeats;

/* Sorts `features` in place and makes a sparse vector of them in `arena`. Names stay borrowed.
 * TC_INVALID_VECTOR names a refused repeat; TC_TOO_LARGE for more than TC_MAX_DIM entries. */
bool tc_vector_from_features(tc_feature *features, size_t count, tc_repeats repeats,
                             tc_arena *arena, tc_vector *vector, tc_status *status);

/* The vector's l1 or l2 norm, as the metric has it. */
double tc_vector_norm(tc_metric metric, const tc_vector *vector);

/* Whether any value is below zero. */
bool tc_vector_has_negative(const tc_vector *vector);

/* The scale that gives a vector an l2 norm of 1; or 1 for the zero vector. */
double tc_unit_scale(const tc_vector *vector);

/* Writes the values, scaled to norm 1, to `scaled`, which may be the vector's own array. The zero
 * vector stays zero. */
void tc_vector_normalize(tc_metric metric, const tc_vector *vector, float *scaled);

#endif
