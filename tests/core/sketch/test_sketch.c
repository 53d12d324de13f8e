/* The projection as a storage format, and what a gauge makes of two sketches. */
#include <math.h>
#include <string.h>

#include "core/limits.h"
#include "core/sketch/projection.h"
#include "core/sketch/sketch_distance.h"
#include "core/util/random.h"
#include "support/close.h"
#include "support/suite.h"

/* Stores on disk depend on these values, which a separate program computed from the definition. */
START_TEST(the_projection_never_changes) {
    static const struct {
        uint64_t seed, key;
        uint32_t column;
        float entry;
    } pinned[] = {
        {0ULL, 0ULL, 0, 0x1.3a1634p+0F},
        {0ULL, 0ULL, 1, -0x1.a0198cp+0F},
        {0ULL, 1ULL, 0, -0x1.f39bdap-4F},
        {1ULL, 0ULL, 0, -0x1.fcfe42p-4F},
        {1729ULL, 783ULL, 255, -0x1.dcf26ap+1F},
        {9007199254740991ULL, 9007199254740992ULL, 65535, -0x1.e4dfdap-1F},
        {42ULL, 9223372036854788153ULL, 1000, 0x1.77e2cp+1F},
    };
    static float values[TC_MAX_K];
    for (size_t set = 0; tc_kernels_available(set); set++) {
        tc_status status;
        ck_assert_ok(tc_kernels_select(tc_kernels_available(set)->name, &status), status);
        for (size_t i = 0; i < sizeof pinned / sizeof *pinned; i++) {
            tc_vector unit = {1, (float[]){1}, &pinned[i].key, NULL};
            tc_project(&(tc_projector){.seed = pinned[i].seed}, &unit, false, TC_MAX_K, values);
            ck_assert_float_eq(values[pinned[i].column], pinned[i].entry);
        }
        tc_vector vector = {.count = 5, .values = (float[]){0.5F, -2, 7.25F, 0, 1e-3F}};
        const float expected[] = {-0x1.36ef1ap+3F, 0x1.83eedcp+3F, 0x1.49ba0ep+3F, 0x1.1d9746p-2F};
        tc_project(&(tc_projector){.seed = 7}, &vector, false, 4, values);
        ck_assert_mem_eq(values, expected, sizeof expected);
    }
}
END_TEST

/* The same for l2. Most sparse entries are 0, so a hash of whole rows is pinned as well. */
START_TEST(the_projections_for_l2_never_change) {
    static const struct {
        uint64_t seed, key;
        uint32_t column;
        float entries[2];
    } pinned[] = {
        {0ULL, 0ULL, 0, {0x1.8ea54cp-2F, 0}},
        {0ULL, 0ULL, 1, {-0x1.1fd394p-1F, 0}},
        {0ULL, 1ULL, 0, {-0x1.ee532cp+0F, -0x1.bb67aep+0F}},
        {1ULL, 0ULL, 0, {-0x1.2fdd7ap-3F, -0x1.bb67aep+0F}},
        {1729ULL, 783ULL, 255, {-0x1.6d323p-1F, 0}},
        {9007199254740991ULL, 9007199254740992ULL, 65535, {-0x1.4e3e32p-3F, 0}},
        {42ULL, 9223372036854788153ULL, 1000, {0x1.41b86ap+0F, 0}},
    };
    static const uint64_t hashes[] = {0xe7f3c002200819c7, 0xe9e6e5e1bf154e58};
    static float values[TC_MAX_K];
    for (size_t set = 0; tc_kernels_available(set); set++) {
        tc_status status;
        ck_assert_ok(tc_kernels_select(tc_kernels_available(set)->name, &status), status);
        uint64_t hash = 0;
        for (size_t i = 0; i < sizeof pinned / sizeof *pinned; i++) {
            tc_projector projector = {.seed = pinned[i].seed,
                                      .projection = TC_PROJECTION_NORMAL + _i};
            tc_project(&projector, &(tc_vector){1, (float[]){1}, &pinned[i].key, NULL}, false,
                       TC_MAX_K, values);
            ck_assert_float_eq(values[pinned[i].column], pinned[i].entries[_i]);
            for (size_t j = 0; j < TC_MAX_K; j++) {
                hash = tc_mix64(hash + tc_float_bits(values[j]));
            }
        }
        ck_assert_uint_eq(hash, hashes[_i]);
    }
}
END_TEST

START_TEST(a_sketch_is_the_same_cached_sparse_or_longer) {
    enum { DIM = 100, K = 300, LONGER = 700 };
    float dense[DIM], sparse[DIM], plain[K], other[LONGER];
    uint64_t keys[DIM], random = 1;
    uint32_t count = 0;
    for (uint32_t i = 0; i < DIM; i++) {
        dense[i] = i % 3 ? (float)tc_random_uniform(&random) - 0.5F : 0;
        keys[count] = i;
        sparse[count] = dense[i];
        count += dense[i] != 0;
    }
    tc_vector vector = {.count = DIM, .values = dense};
    tc_projector uncached = {.seed = 9, .projection = _i}, cached = uncached;
    tc_project(&uncached, &vector, false, K, plain);

    tc_project(&uncached, &(tc_vector){count, sparse, keys, NULL}, false, K, other);
    ck_assert_mem_eq(other, plain, sizeof plain);

    /* The cache covers only some of the keys, and some of the columns. */
    tc_projector_cache(&cached, DIM / 2, K, SIZE_MAX);
    ck_assert_ptr_nonnull(cached.cache);
    tc_project(&cached, &vector, false, LONGER, other);
    ck_assert_mem_eq(other, plain, sizeof plain);
    tc_projector_free(&cached);
}
END_TEST

START_TEST(normalising_ignores_scale_and_keeps_zero) {
    float small[64], large[64], zero[64];
    tc_projector projector = {.seed = 3, .projection = _i};
    tc_project(&projector, &(tc_vector){.count = 3, .values = (float[]){2, 3, 6}}, true, 64, small);
    tc_sketch sketch = tc_project(
        &projector, &(tc_vector){.count = 3, .values = (float[]){6, 9, 18}}, true, 64, large);
    ck_assert_mem_eq(small, large, sizeof small);
    ck_assert_double_eq(sketch.norm, _i == TC_PROJECTION_CAUCHY ? 33 : 21);
    tc_project(&projector, &(tc_vector){.count = 3, .values = (float[3]){0}}, true, 64, zero);
    ck_assert_mem_eq(zero, (float[64]){0}, sizeof zero);
}
END_TEST

enum { K = 101 };

static const tc_estimation ESTIMATIONS[] = {
    {.estimator = TC_ESTIMATOR_GM},
    {.estimator = TC_ESTIMATOR_MEDIAN},
    {.estimator = TC_ESTIMATOR_MLE},
    {TC_ESTIMATOR_MEAN, TC_METRIC_L2, TC_PROJECTION_NORMAL},
    {TC_ESTIMATOR_MEAN, TC_METRIC_COSINE, TC_PROJECTION_SPARSE},
};

static void random_sketch(uint64_t *random, double scale, float sketch[K]) {
    for (size_t j = 0; j < K; j++) {
        sketch[j] = (float)(scale * tan(M_PI * (tc_random_uniform(random) - 0.5)));
    }
}

START_TEST(a_sketch_distance_is_the_estimator_of_the_differences) {
    tc_estimator estimator = ESTIMATIONS[_i].estimator;
    tc_arena arena = {0};
    tc_status status;
    uint64_t random = 5;
    /* Further out, a sum of squares leaves the floats, and the screen lets every row through. */
    int most = estimator == TC_ESTIMATOR_MEAN ? 12 : 20;
    for (int exponent = -most; exponent <= most; exponent += 4) {
        float a[K], b[K], scratch[K];
        tc_sketch_distance sketch_distance;
        random_sketch(&random, pow(10, exponent), a);
        random_sketch(&random, pow(10, exponent), b);
        ck_assert_ok(
            tc_sketch_distance_init(&sketch_distance, ESTIMATIONS[_i], a, K, &arena, &status),
            status);
        float estimate = tc_sketch_distance_estimate(&sketch_distance, b, scratch);
        for (size_t j = 0; j < K; j++) {
            scratch[j] = fabsf(a[j] - b[j]);
        }
        double expected =
            tc_estimator_correction(estimator, K) * tc_estimator_statistic(estimator, scratch, K);
        expected = ESTIMATIONS[_i].metric == TC_METRIC_COSINE ? expected * expected / 2 : expected;
        ck_assert_double_eq_tol(estimate / expected, 1, 1e-6);

        tc_screen at = tc_screen_for_radius(&sketch_distance, estimate);
        tc_screen inside = tc_screen_for_radius(&sketch_distance, estimate * 0.99F);
        ck_assert(tc_screen_passes(&sketch_distance, &at, b, b));
        ck_assert(!tc_screen_passes(&sketch_distance, &inside, b, b));
    }
    tc_arena_free(&arena);
}
END_TEST

START_TEST(only_equal_sketches_are_at_zero) {
    tc_arena arena = {0};
    tc_status status;
    tc_sketch_distance sketch_distance;
    uint64_t random = 6;
    float a[K], b[K], scratch[K];
    random_sketch(&random, 1, a);
    random_sketch(&random, 1, b);
    ck_assert_ok(tc_sketch_distance_init(&sketch_distance, ESTIMATIONS[_i], a, K, &arena, &status),
                 status);
    tc_screen nothing = tc_screen_for_radius(&sketch_distance, 0);
    ck_assert_float_eq(tc_sketch_distance_estimate(&sketch_distance, a, scratch), 0);
    ck_assert(tc_screen_passes(&sketch_distance, &nothing, a, a));

    /* One column that agrees by chance costs the gm a factor of about 2^(-23/k). */
    float apart = tc_sketch_distance_estimate(&sketch_distance, b, scratch);
    b[17] = a[17];
    ck_assert_float_gt(tc_sketch_distance_estimate(&sketch_distance, b, scratch), 0.75F * apart);

    memcpy(b, a, sizeof b);
    b[K - 1] = nextafterf(b[K - 1], INFINITY);
    ck_assert_float_gt(tc_sketch_distance_estimate(&sketch_distance, b, scratch), 0);
    tc_arena_free(&arena);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, the_projection_never_changes);
    tcase_add_loop_test(tests, the_projections_for_l2_never_change, 0, 2);
    tcase_add_loop_test(tests, a_sketch_is_the_same_cached_sparse_or_longer, 0, 3);
    tcase_add_loop_test(tests, normalising_ignores_scale_and_keeps_zero, 0, 3);
    tcase_add_loop_test(tests, a_sketch_distance_is_the_estimator_of_the_differences, 0,
                        LENGTH(ESTIMATIONS));
    tcase_add_loop_test(tests, only_equal_sketches_are_at_zero, 0, LENGTH(ESTIMATIONS));
}
