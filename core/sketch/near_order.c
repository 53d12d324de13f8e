/* The points are halved again and again, by which of two centres is nearer. */
#include "core/sketch/near_order.h"

#include <math.h>

#include "core/kernels/kernels.h"
#include "core/util/sort.h"

enum {
    COLUMNS = TC_ORDER_COLUMNS,
    LEAF_ROWS = 8,
    CENTRE_SAMPLE = 32,
    MIN_PART_DIVISOR = 8, /* a more uneven split is evened out, which bounds the depth */
};

/* The range of a byte, to either side of a column's median, in median deviations. The clipping
 * tames the Cauchy tails, which would otherwise let one column decide. */
static const double RANGE = 3;

static float column_of(const tc_sketch *sketch, size_t column) {
    return column < sketch->k ? sketch->values[column] : 0;
}

tc_order_scale tc_order_scale_fit(const tc_point *points, size_t count) {
    tc_order_scale scale = {0};
    double values[TC_ORDER_SAMPLE];
    for (size_t column = 0; count > 0 && column < COLUMNS; column++) {
        for (size_t i = 0; i < count; i++) {
            values[i] = column_of(&points[i].sketch, column);
        }
        tc_sort_doubles(values, count);
        double deviation = (values[3 * count / 4] - values[count / 4]) / 2;
        scale.centres[column] = (float)values[count / 2];
        scale.scales[column] = deviation > 0x1p-100 ? (float)(128 / (RANGE * deviation)) : 0;
    }
    return scale;
}

void tc_order_encode(const tc_order_scale *scale, const tc_sketch *sketch, uint8_t row[COLUMNS]) {
    for (size_t column = 0; column < COLUMNS; column++) {
        float place =
            (column_of(sketch, column) - scale->centres[column]) * scale->scales[column] + 128;
        place = place > 0 ? place : 0;
        row[column] = (uint8_t)(place < UINT8_MAX ? place : UINT8_MAX);
    }
}

static uint32_t distance(const uint8_t *a, const uint8_t *b) {
    return (uint32_t)tc_kernels()->l1.byte_distance(a, b, COLUMNS);
}

static const uint8_t *farthest(const uint8_t *const *sample, size_t count, const uint8_t *from) {
    const uint8_t *found = from;
    for (uint32_t i = 0, most = 0; i < count; i++) {
        uint32_t own = distance(sample[i], from);
        found = own > most ? sample[i] : found;
        most = own > most ? own : most;
    }
    return found;
}

/* The means of a sample's two ends: the rows that are nearer to one of two far ones. */
static void find_centres(const uint8_t *rows, const uint32_t *order, size_t count,
                         uint8_t centres[2][COLUMNS]) {
    const uint8_t *sample[CENTRE_SAMPLE] = {0};
    size_t size = count < CENTRE_SAMPLE ? count : CENTRE_SAMPLE;
    for (size_t i = 0; i < size; i++) {
        sample[i] = rows + (size_t)order[i * count / size] * COLUMNS;
    }
    const uint8_t *first = farthest(sample, size, sample[0]);
    const uint8_t *second = farthest(sample, size, first);
    uint16_t sums[2][COLUMNS] = {0}, sizes[2] = {0};
    for (size_t i = 0; i < size; i++) {
        size_t end = distance(sample[i], second) < distance(sample[i], first);
        sizes[end]++;
        for (size_t column = 0; column < COLUMNS; column++) {
            sums[end][column] += sample[i][column];
        }
    }
    for (size_t end = 0; end < 2; end++) {
        float share = 1 / fmaxf(sizes[end], 1);
        for (size_t column = 0; column < COLUMNS; column++) {
            centres[end][column] = (uint8_t)((float)sums[end][column] * share);
        }
    }
}

static void split(const uint8_t *rows, uint32_t *order, size_t count) {
    if (count <= LEAF_ROWS) {
        return;
    }
    uint8_t centres[2][COLUMNS];
    find_centres(rows, order, count, centres);
    size_t first_part = 0, least = count / MIN_PART_DIVISOR;
    for (size_t i = 0; i < count; i++) {
        uint32_t number = order[i];
        const uint8_t *row = rows + (size_t)number * COLUMNS;
        if (distance(row, centres[0]) <= distance(row, centres[1])) {
            order[i] = order[first_part];
            order[first_part++] = number;
        }
    }
    first_part = first_part < least || count - first_part < least ? count / 2 : first_part;
    split(rows, order, first_part);
    split(rows, order + first_part, count - first_part);
}

void tc_near_order(const uint8_t *rows, size_t count, uint32_t *order) {
    for (size_t i = 0; i < count; i++) {
        order[i] = (uint32_t)i;
    }
    split(rows, order, count);
}
