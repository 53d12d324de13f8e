#include "core/sketch/near_order.h"
#include "core/sketch/projection.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { COUNT = 4000, CLUSTERS = 40, DIM = 50 };

static uint8_t rows[COUNT][TC_ORDER_COLUMNS];
static uint32_t order[COUNT];

static void find_order(size_t count) {
    bool seen[COUNT] = {0};
    tc_near_order(rows[0], count, order);
    for (size_t i = 0; i < count; i++) {
        ck_assert(order[i] < count && !seen[order[i]]);
        seen[order[i]] = true;
    }
}

/* The clusters take turns, and lie far from the origin beside their spread. */
START_TEST(the_points_of_a_cluster_come_together) {
    static float sketches[COUNT][TC_ORDER_COLUMNS];
    static tc_point points[COUNT];
    uint64_t random = 1;
    for (size_t i = 0; i < COUNT; i++) {
        uint64_t of_cluster = i % CLUSTERS;
        float values[DIM];
        for (size_t j = 0; j < DIM; j++) {
            values[j] =
                (float)(1000 + tc_random_uniform(&of_cluster) + tc_random_uniform(&random) / 10);
        }
        points[i].sketch =
            tc_project(&(tc_projector){.seed = 1}, &(tc_vector){.count = DIM, .values = values},
                       false, TC_ORDER_COLUMNS, sketches[i]);
    }
    tc_order_scale scale = tc_order_scale_fit(points, TC_ORDER_SAMPLE);
    for (size_t i = 0; i < COUNT; i++) {
        tc_order_encode(&scale, &points[i].sketch, rows[i]);
    }
    find_order(COUNT);
    size_t changes = 0;
    for (size_t i = 1; i < COUNT; i++) {
        changes += order[i] % CLUSTERS != order[i - 1] % CLUSTERS;
    }
    ck_assert_uint_le(changes, COUNT / 20);
}
END_TEST

START_TEST(equal_rows_and_missing_sketches_get_an_order) {
    tc_order_scale scale = tc_order_scale_fit(&(tc_point){0}, 1);
    for (size_t i = 0; i < COUNT; i++) {
        tc_order_encode(&scale, &(tc_sketch){0}, rows[i]);
    }
    find_order((size_t[]){0, 1, 9, COUNT}[_i]);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, the_points_of_a_cluster_come_together);
    tcase_add_loop_test(tests, equal_rows_and_missing_sketches_get_an_order, 0, 4);
}
