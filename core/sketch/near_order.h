/* An order of points in which those that follow each other are near, so that queries from them read
 * much the same rows. It is found from the first columns of their sketches, and so needs no index
 * and suits any kind of vector. It affects speed alone. */
#ifndef TC_CORE_SKETCH_NEAR_ORDER_H
#define TC_CORE_SKETCH_NEAR_ORDER_H

#include "core/model/point.h"

enum { TC_ORDER_COLUMNS = 64, TC_ORDER_SAMPLE = 256 };

/* How those columns become bytes. */
typedef struct {
    float centres[TC_ORDER_COLUMNS], scales[TC_ORDER_COLUMNS];
} tc_order_scale;

/* Fits the scale to the sketches of up to TC_ORDER_SAMPLE points. Here and below, columns that a
 * sketch lacks count as zero. */
tc_order_scale tc_order_scale_fit(const tc_point *points, size_t count);

/* Writes a sketch's bytes. */
void tc_order_encode(const tc_order_scale *scale, const tc_sketch *sketch,
                     uint8_t row[TC_ORDER_COLUMNS]);

/* Sets `order` to a permutation of the numbers of `count` such rows. */
void tc_near_order(const uint8_t *rows, size_t count, uint32_t *order);

#endif
