/* Distances among points that are in memory, rather than in a store. */
#ifndef TC_CORE_SKETCH_PAIRWISE_H
#define TC_CORE_SKETCH_PAIRWISE_H

#include "core/model/query.h"
#include "core/util/thread_pool.h"

typedef struct {
    float estimate;
    float interval[2];
    bool exact;      /* both points had their vectors */
    double distance; /* if so the exact distance, else the estimate */
} tc_pair;

/* Fills `pair` with the distance between two points. One that has no sketch is projected from its
 * vector. Fails as tc_projection_check and tc_sketch_distance_init do, or if memory runs out. */
bool tc_pair_distance(const tc_settings *settings, const tc_point *a, const tc_point *b,
                      tc_estimator estimator, double confidence, tc_pair *pair, tc_status *status);

/* Fills `distances`, count by count, symmetric and with a zero diagonal. TC_MODE_ESTIMATE reads the
 * points' sketches, and the other modes their vectors. The caller holds a permit of `pool`, which
 * may be NULL. Fails as tc_sketch_distance_init does, or if memory runs out. */
bool tc_matrix(const tc_settings *settings, const tc_point *points, size_t count, tc_mode mode,
               tc_estimator estimator, tc_pool *pool, double *distances, tc_status *status);

#endif
