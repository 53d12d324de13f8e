/* The exact distance between two vectors of a collection.
 *
 * Normalised l1 vectors are rounded to floats first. For l2 the scaling is kept apart, in double,
 * since that rounding would swamp the small angle between near copies. */
#ifndef TC_CORE_MODEL_DISTANCE_H
#define TC_CORE_MODEL_DISTANCE_H

#include "core/model/settings.h"

/* Rounding two normalised vectors to floats changes the length between them by less than this. */
#define TC_UNIT_ERROR 0x1p-21

/* A vector as distances are measured from it: times `scale`. It owns nothing. */
typedef struct {
    tc_vector vector;
    double scale;
} tc_scaled_vector;

/* Whether the collection normalises by `scale`, and not by changing the values. */
static inline bool tc_normalizes_by_scale(const tc_settings *settings) {
    return settings->normalize && tc_metric_squares(settings->metric);
}

/* Sets `scaled` to `vector`, normalised if the collection normalises. It borrows the vector, or is
 * in `arena`, and fails as that does. */
bool tc_scale_vector(const tc_settings *settings, const tc_vector *vector, tc_arena *arena,
                     tc_scaled_vector *scaled, tc_status *status);

/* The distance between two dense vectors of one length, or two sparse ones. Between normalised
 * vectors it is rounded to float. */
double tc_exact_distance(const tc_settings *settings, const tc_scaled_vector *a,
                         const tc_scaled_vector *b);

/* The same, but once its power is past `bound` it may stop, and return any distance past that.
 * `upcoming` is as for a kernel. */
double tc_distance_within(const tc_settings *settings, const tc_scaled_vector *a,
                          const tc_scaled_vector *b, double bound, const void *upcoming);

#endif
