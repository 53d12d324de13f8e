/* Axes never stretch a vector, and keep most of those that they were learned from. */
#include <math.h>

#include "core/index/axes.h"
#include "core/kernels/kernels.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { DIM = 90, COUNT = 200, AXES = 32 };

static tc_arena arena;
static tc_status status;
static float differences[COUNT][DIM];

static void release(void) {
    tc_arena_free(&arena);
}

/* Mixtures of `rank` hidden directions, each `decay` times as strong as the one before. */
static const float *learn(size_t rank, double decay, double noise) {
    uint64_t random = 1;
    for (size_t i = 0; i < COUNT; i++) {
        float *row = differences[i];
        for (size_t j = 0; j < DIM; j++) {
            row[j] = (float)(noise * (tc_random_uniform(&random) - 0.5));
        }
        for (uint64_t hidden = 0, entries = 7; hidden < rank; hidden++) {
            double weight = pow(decay, (double)hidden) * (tc_random_uniform(&random) - 0.5);
            for (size_t j = 0; j < DIM; j++) {
                row[j] += (float)(weight * (tc_random_uniform(&entries) - 0.5));
            }
        }
        tc_kernels()->multiply(row, DIM, 1 / sqrt(tc_kernels()->l2.norm(row, DIM)), row);
    }
    tc_axes axes;
    ck_assert_ok(tc_axes_learn(&axes, *differences, COUNT, DIM, &arena, &status), status);
    ck_assert_uint_eq(axes.count, 64);
    return tc_axes_cut(&axes, AXES, &arena, &status);
}

/* By the power method, which finds the vector that is stretched most. */
static double largest_stretch(const float *matrix) {
    double vector[DIM], stretch = 0;
    uint64_t random = 2;
    for (size_t j = 0; j < DIM; j++) {
        vector[j] = tc_random_uniform(&random) - 0.5;
    }
    for (int round = 0; round < 50; round++) {
        double sums[AXES] = {0}, before = 0, after = 0;
        for (size_t i = 0; i < (size_t)DIM * AXES; i++) {
            sums[i % AXES] += vector[i / AXES] * matrix[i];
        }
        for (size_t j = 0; j < DIM; j++) {
            before += vector[j] * vector[j];
            vector[j] = 0;
            for (size_t axis = 0; axis < AXES; axis++) {
                vector[j] += sums[axis] * matrix[j * AXES + axis];
            }
            after += vector[j] * vector[j];
        }
        stretch = pow(after / before, 0.25);
    }
    return stretch;
}

/* Where the differences span too little, what is left of an axis is all rounding. */
START_TEST(axes_stretch_nothing) {
    const size_t rank = (size_t[]){1, 5, 31, DIM}[_i % 4];
    double stretch = largest_stretch(learn(rank, _i < 4 ? 1 : 0.1, 0));
    ck_assert_double_eq_tol(stretch, 1, TC_AXES_STRETCH);
}
END_TEST

START_TEST(axes_find_the_hidden_directions_and_share_them_evenly) {
    const float *matrix = learn(20, 0.7, 0.01);
    double squares[AXES] = {0}, kept = 0;
    for (size_t i = 0; i < COUNT; i++) {
        double sums[AXES];
        tc_axes_sum(matrix, DIM, AXES, differences[i], sums);
        for (size_t axis = 0; axis < AXES; axis++) {
            squares[axis] += sums[axis] * sums[axis] / COUNT;
        }
    }
    for (size_t axis = 0; axis < AXES; axis++) {
        ck_assert_double_eq_tol(squares[axis] * AXES, 1, 0.2);
        kept += squares[axis];
    }
    ck_assert_double_gt(kept, 0.995);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, NULL, release);
    tcase_add_loop_test(tests, axes_stretch_nothing, 0, 8);
    tcase_add_test(tests, axes_find_the_hidden_directions_and_share_them_evenly);
}
