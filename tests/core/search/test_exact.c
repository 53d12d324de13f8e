/* `exact` equals brute force, ties included, on data made to break the bounds. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/model/distance.h"
#include "core/support/array_rows.h"
#include "core/util/random.h"
#include "support/suite.h"

enum { POINTS = 600, QUERIES = 12, MAX_DIM = 150 };

typedef enum {
    SMOOTH,
    HEAVY_TAILS,
    ODD_COLUMNS,
    CANCELLING,
    COPIES,
    SCALES,
    BYTES,
    KINDS
} data_kind;

static double centred(uint64_t *random) {
    return 2 * tc_random_uniform(random) - 1;
}

/* Neighbouring dimensions move together, so that there are groups to learn. */
static void draw_vector(data_kind kind, uint32_t dim, uint64_t *random, float *values) {
    uint64_t few = tc_random_next(random) % 12, *source = kind == COPIES ? &few : random;
    double scale = kind == SCALES ? pow(10, 3 * (double)few - 24) : 1, level = 0;
    for (uint32_t j = 0; j < dim; j++) {
        level = j % 6 ? level + 0.05 * centred(source) : centred(source);
        double value = scale * (j % 2 ? -level : level);
        value = kind == HEAVY_TAILS ? tan(M_PI / 2 * value) : value;
        value = kind == BYTES ? round(2 + level) : value;
        value = kind == ODD_COLUMNS && j % 5 == 0 ? (j % 2 ? 7 : 1e6 * value) : value;
        value = kind == CANCELLING ? (j % 6 == 1 ? 1e17 : j % 6 == 4 ? -1e17 : 40 * value) : value;
        values[j] = (float)value;
    }
    if (kind == COPIES && tc_random_next(random) % 2) {
        values[0] = nextafterf(values[0], 2);
    }
}

/* Most stay as they were sampled. The rest go far outside that, or all to one side. */
static void drift(float *values, uint32_t dim, uint64_t *random) {
    uint64_t how = tc_random_next(random) % 8;
    for (uint32_t j = 0; j < dim; j++) {
        double moved = how == 0 ? 1e4 * values[j] : how == 1 ? values[j] - 3 : values[j];
        values[j] = (float)fmin(fmax(moved, -TC_MAX_VALUE), TC_MAX_VALUE);
    }
}

typedef struct {
    double distance;
    const char *id;
} neighbour;

static int compare_neighbours(const void *left, const void *right) {
    const neighbour *a = left, *b = right;
    return a->distance != b->distance ? (a->distance < b->distance ? -1 : 1) : strcmp(a->id, b->id);
}

static void brute_force(array_rows *t, const float *values, neighbour *all) {
    const tc_settings *settings = &t->rows.settings;
    tc_arena arena = {0};
    tc_status status;
    for (uint32_t slot = 0; slot < POINTS; slot++) {
        tc_vector pair[2] = {
            {.count = settings->dim, .values = values},
            {.count = settings->dim, .values = t->vectors + (size_t)slot * settings->dim}};
        tc_scaled_vector scaled[2];
        if (!tc_scale_vector(settings, &pair[0], &arena, &scaled[0], &status) ||
            !tc_scale_vector(settings, &pair[1], &arena, &scaled[1], &status)) {
            ck_abort_msg("%s", status.message);
        }
        all[slot] = (neighbour){tc_exact_distance(settings, &scaled[0], &scaled[1]),
                                t->rows.id(&t->rows, slot)};
    }
    tc_arena_free(&arena);
    qsort(all, POINTS, sizeof *all, compare_neighbours);
}

/* Returns the points that were measured. */
static uint64_t compare_search(array_rows *t, tc_query query, const neighbour *all) {
    const tc_answer *answer = array_rows_search(t, &query, 1, NULL);
    ck_assert_int_eq(answer->stats.path, query.path);
    uint32_t count = 0;
    while (count < query.limit && all[count].distance <= query.max_distance) {
        count++;
    }
    bool same = answer->count == count;
    for (uint32_t i = 0; same && i < count; i++) {
        same = answer->hits[i].distance == all[i].distance && answer->hits[i].point.id == all[i].id;
    }
    ck_assert_msg(same, "path %d, limit %u, radius %g", query.path, query.limit,
                  query.max_distance);
    return answer->stats.rescored;
}

/* Radii that lie exactly on a point, from the nearest to the farthest. They are floats, since
 * max_distance is taken to that precision. */
static uint64_t compare_searches(array_rows *t, const float *values, tc_path path) {
    neighbour all[POINTS];
    brute_force(t, values, all);
    tc_query query = array_rows_query(t, values, TC_MODE_EXACT, path);
    uint64_t measured = compare_search(t, query, all);
    query.limit = 1;
    compare_search(t, query, all);
    query.limit = POINTS;
    for (size_t rank = 0; rank < 2 * POINTS; rank = 3 * rank + 1) {
        double radius = rank == 0 ? 0 : all[rank < POINTS ? rank : POINTS - 1].distance;
        query.max_distance =
            (float)radius < radius ? nextafterf((float)radius, INFINITY) : (float)radius;
        compare_search(t, query, all);
    }
    return measured;
}

START_TEST(exact_equals_brute_force) {
    const data_kind kind = _i % KINDS;
    const uint32_t dim = (uint32_t[]){3, 41, MAX_DIM, 90}[_i / KINDS % 4];
    const tc_metric metric = _i / KINDS / 4;
    array_rows *t = array_rows_create(POINTS, dim, 2);
    array_rows_set_metric(t, metric, dim == 90);
    uint64_t random = (uint64_t)_i, measured = 0;
    for (size_t slot = 0; slot < POINTS; slot++) {
        draw_vector(kind, dim, &random, t->vectors + slot * dim);
    }
    /* As if the collection were large, so that a short summary comes before a long one. */
    t->rows.vector_bytes = 1e4;
    array_rows_tune(t, true);
    for (int drifted = 0; drifted < 2; drifted++) {
        array_rows_seed(t, 1);
        for (size_t query = 0; query < QUERIES; query++) {
            float values[MAX_DIM];
            memcpy(values, t->vectors + query * dim, dim * sizeof *values);
            if (query % 2) {
                draw_vector(kind, dim, &random, values);
            }
            compare_searches(t, values, TC_PATH_VECTORS);
            uint64_t work = compare_searches(t, values, TC_PATH_SUMMARIES);
            measured += drifted ? 0 : work;
        }
        for (size_t slot = 0; slot < POINTS; slot++) {
            drift(t->vectors + slot * dim, dim, &random);
        }
    }
    /* Nor did it come out right by measuring everything. Three smooth values have only two
     * directions. */
    bool alike = metric == TC_METRIC_COSINE && dim == 3;
    ck_assert(kind != SMOOTH || alike || measured < QUERIES * POINTS / 8);
    array_rows_destroy(t);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, exact_equals_brute_force, 0, 3 * 4 * KINDS);
}
