/* Estimates of the distance from one sketch, the query, to many others.
 *
 * Two different float sketches now and then agree in a column, and one zero would ruin a product.
 * So for l1 each difference is floored at the spacing of floats there, and an estimate is 0 only
 * when all columns agree. */
#ifndef TC_CORE_SKETCH_SKETCH_DISTANCE_H
#define TC_CORE_SKETCH_SKETCH_DISTANCE_H

#include "core/kernels/kernels.h"
#include "core/stats/estimator.h"
#include "core/util/arena.h"

typedef struct {
    const tc_kernel_set *kernels;
    tc_query_sketch query;
    tc_estimation estimation;
    double correction;
    float min_estimate; /* that of a row whose every difference is at its floor */
} tc_sketch_distance;

/* Makes `sketch` the query, with a copy in `arena`. Fails with TC_INVALID_REQUEST if k is too short
 * for the estimator, or as the arena does. */
bool tc_sketch_distance_init(tc_sketch_distance *self, tc_estimation estimation,
                             const float *sketch, uint32_t k, tc_arena *arena, tc_status *status);

/* Replaces the query with a copy of another sketch of the same length. */
void tc_sketch_distance_set_query(tc_sketch_distance *self, const float *sketch);

/* The bias-corrected estimate of the distance to the sketch `row`. `scratch` holds k floats. */
float tc_sketch_distance_estimate(const tc_sketch_distance *self, const float *row, float *scratch);

/* The interval around an estimate, kept finite. Near `min_estimate`, rounding has
 * swamped the differences and only the high end is known. An estimate of 0 has no width unless the
 * points are known to differ. */
void tc_sketch_distance_interval(const tc_sketch_distance *self, float estimate, bool differ,
                                 tc_interval factors, float interval[2]);

/* A test in one pass, with no logarithm, sorting or root finding, that never rules out a row whose
 * estimate is within the radius and rules out nearly all others. */
typedef struct {
    float radius;
    tc_product product; /* for the gm */
    float statistic;    /* for the others; for the mean, the sum of the squares */
} tc_screen;

/* The screen for a radius, which may be infinite. */
tc_screen tc_screen_for_radius(const tc_sketch_distance *self, float radius);

/* False only if the estimate for `row` is beyond the screen's radius. `upcoming` is prefetched. */
bool tc_screen_passes(const tc_sketch_distance *self, const tc_screen *screen, const float *row,
                      const float *upcoming);

/* A product of k factors whose geometric mean is `mean`, rounded up. */
tc_product tc_product_of_mean(double mean, uint32_t k);

#endif
