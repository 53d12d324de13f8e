/* Orthogonal iteration: multiply the axes by the differences' covariance, and make them orthonormal
 * again, in order. The first few then approach the best few, for every number of them at once. */
#include "core/index/axes.h"

#include <math.h>
#include <string.h>

#include "core/kernels/kernels.h"

enum {
    /* Axes that take longer to tell apart are about as good as each other. */
    ITERATIONS = 4,
    MAX_ENTRIES = 2 << 20, /* of the matrix */
    TILE_ROWS = 32,
};

/* Adds the rows of `matrix`, each times every `stride`th of `weights`. */
static void sum_rows(const float *matrix, size_t rows, uint32_t columns, const float *weights,
                     size_t stride, double *sums) {
    const float *tile[TILE_ROWS];
    float tile_weights[TILE_ROWS];
    memset(sums, 0, columns * sizeof *sums);
    for (size_t row = 0; row < rows;) {
        size_t count = 0;
        for (; row < rows && count < TILE_ROWS; row++) {
            tile[count] = matrix + row * columns;
            tile_weights[count] = weights[row * stride];
            count += tile_weights[count] != 0;
        }
        tc_kernels()->accumulate(tile, tile_weights, count, columns, sums);
    }
}

void tc_axes_sum(const float *matrix, uint32_t dim, uint32_t count, const float *vector,
                 double *sums) {
    sum_rows(matrix, dim, count, vector, 1, sums);
}

static double dot(const double *a, const double *b, size_t dim) {
    enum { LANES = 8 }; /* independent sums, so that the compiler may vectorise */
    double lanes[LANES] = {0}, sum = 0;
    size_t j = 0;
    for (; j + LANES <= dim; j += LANES) {
        for (size_t lane = 0; lane < LANES; lane++) {
            lanes[lane] += a[j + lane] * b[j + lane];
        }
    }
    for (; j < dim; j++) {
        sum += a[j] * b[j];
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        sum += lanes[lane];
    }
    return sum;
}

/* Takes from an axis its parts along those before it, and returns the norm of the rest. */
static double remove_earlier(const tc_axes *learned, double *restrict axis) {
    for (const double *earlier = learned->axes; earlier < axis; earlier += learned->dim) {
        double along = dot(axis, earlier, learned->dim);
        for (size_t j = 0; j < learned->dim; j++) {
            axis[j] -= along * earlier[j];
        }
    }
    return sqrt(dot(axis, axis, learned->dim));
}

/* Gram and Schmidt's process, which the bound rests on. A second pass removes the rounding of the
 * first. If that was most of what was left, the axis was no new direction. */
static void orthonormalize(const tc_axes *learned) {
    for (size_t i = 0; i < learned->count; i++) {
        double *axis = learned->axes + i * learned->dim;
        double first = remove_earlier(learned, axis), second = remove_earlier(learned, axis);
        double scale = second > fmax(first / 2, 0x1p-100) ? 1 / second : 0;
        for (size_t j = 0; j < learned->dim; j++) {
            axis[j] *= scale;
        }
    }
}

static void iterate(const tc_axes *learned, const float *differences, size_t count, float *matrix,
                    float *along) {
    size_t dim = learned->dim;
    uint32_t axes = learned->count;
    double sums[TC_MAX_AXES];
    for (size_t j = 0; j < dim; j++) {
        for (size_t axis = 0; axis < axes; axis++) {
            matrix[j * axes + axis] = (float)learned->axes[axis * dim + j];
        }
    }
    for (size_t i = 0; i < count; i++) {
        sum_rows(matrix, dim, axes, differences + i * dim, 1, sums);
        for (size_t axis = 0; axis < axes; axis++) {
            along[i * axes + axis] = (float)sums[axis];
        }
    }
    for (size_t j = 0; j < dim; j++) {
        sum_rows(along, count, axes, differences + j, dim, sums);
        for (size_t axis = 0; axis < axes; axis++) {
            learned->axes[axis * dim + j] = sums[axis];
        }
    }
    orthonormalize(learned);
}

bool tc_axes_learn(tc_axes *learned, const float *differences, size_t count, uint32_t dim,
                   tc_arena *arena, tc_status *status) {
    size_t axes = 0;
    for (size_t more = TC_MIN_AXES;
         more <= TC_MAX_AXES && more < dim && more <= count && more * dim <= MAX_ENTRIES;
         more *= 2) {
        axes = more;
    }
    *learned =
        (tc_axes){dim, (uint32_t)axes, tc_arena_aligned(arena, axes * dim, sizeof(double), status)};
    tc_arena scratch = {0};
    float *matrix = tc_arena_aligned(&scratch, (dim + count) * axes, sizeof *matrix, status);
    bool ok = learned->axes && matrix;
    for (size_t i = 0; ok && i < axes * dim; i++) {
        learned->axes[i] = differences[i];
    }
    for (int i = 0; ok && axes > 0 && i < ITERATIONS; i++) {
        iterate(learned, differences, count, matrix, matrix + dim * axes);
    }
    tc_arena_free(&scratch);
    return ok;
}

/* The best axis may have a hundred times the range of the last, and one step has to suit them all.
 * The Walsh-Hadamard transform is a rotation that gives each an equal share of every other. */
const float *tc_axes_cut(const tc_axes *learned, uint32_t count, tc_arena *arena,
                         tc_status *status) {
    size_t dim = learned->dim;
    float *matrix = tc_arena_aligned(arena, dim * count, sizeof *matrix, status);
    for (size_t j = 0; matrix && j < dim; j++) {
        double row[TC_MAX_AXES] = {0};
        for (size_t axis = 0; axis < count; axis++) {
            row[axis] = learned->axes[axis * dim + j] / sqrt(count);
        }
        for (size_t half = 1; half < count; half *= 2) {
            for (size_t axis = 0; axis < count; axis = (axis + half + 1) & ~half) {
                double sum = row[axis] + row[axis + half];
                row[axis + half] = row[axis] - row[axis + half];
                row[axis] = sum;
            }
        }
        for (size_t axis = 0; axis < count; axis++) {
            matrix[j * count + axis] = (float)row[axis];
        }
    }
    return matrix;
}
