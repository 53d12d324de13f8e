/* Groups, summaries and grid codes, pair by pair. */
#include <math.h>
#include <string.h>

#include "core/index/sums_fit.h"
#include "core/util/random.h"
#include "support/suite.h"

static tc_arena arena;
static tc_status status;

static void release(void) {
    tc_arena_free(&arena);
}

static void *allocate(size_t count, size_t size) {
    void *memory = tc_arena_zeroed(&arena, count, size, &status);
    ck_assert_ptr_nonnull(memory);
    return memory;
}

static double centred(uint64_t *random) {
    return 2 * tc_random_uniform(random) - 1;
}

/* Groups in turn, with a range that starts at `low` for each. */
static tc_quantizer even_quantizer(uint32_t dim, uint32_t groups, bool nibbles, double low,
                                   double step) {
    tc_group_place *places = allocate(dim, sizeof *places);
    double *lows = allocate(groups, sizeof *lows);
    for (uint32_t j = 0; j < dim; j++) {
        places[j] = (tc_group_place)(2 * (j % groups));
        lows[j % groups] = low;
    }
    tc_quantizer made = {
        dim, groups, nibbles, places, 1 / step, lows, .dithers = allocate(groups, 1)};
    ck_assert(tc_quantizer_list_terms(&made, &arena, &status));
    return made;
}

/* The same for l2, where each dimension is a group. */
static tc_quantizer l2_quantizer(uint32_t dim, bool nibbles) {
    tc_quantizer made = even_quantizer(dim, dim, nibbles, 0, 1);
    made.metric = TC_METRIC_L2;
    return made;
}

static bool passes(const tc_quantizer *quantizer, const tc_sums_bound *bound, const float *query,
                   const float *point) {
    uint8_t row[TC_MAX_GROUPS + TC_SUMS_PADDING] = {0};
    uint16_t score;
    tc_sums_encode(quantizer, point, row);
    tc_kernels()->score_sums(&bound->query, row, NULL, 1, NULL, &score);
    double power = tc_metric_kernels(quantizer->metric)
                       ->distance(query, point, quantizer->dim, INFINITY, point);
    return score <= tc_sums_limit(bound, tc_distance_of_power(quantizer->metric, power));
}

static tc_sums_bound bound_for(const tc_quantizer *quantizer, const float *query, double miss) {
    tc_sums_bound bound;
    ck_assert_ok(tc_sums_bound_init(&bound, quantizer, query, miss, &arena, &status), status);
    return bound;
}

/* Each pair straddles the edge of a step in every group, by next to nothing. */
START_TEST(a_summary_needs_its_step_of_slack) {
    enum { DIM = 40 };
    tc_quantizer quantizer = even_quantizer(DIM, DIM, false, 0, 1);
    float query[DIM], point[DIM];
    for (size_t j = 0; j < DIM; j++) {
        (j % 2 ? query : point)[j] = (float)(6 * j + 1);
        (j % 2 ? point : query)[j] = nextafterf((float)(6 * j + 1), 0);
    }
    tc_sums_bound bound = bound_for(&quantizer, query, 0);
    ck_assert(passes(&quantizer, &bound, query, point));
    tc_sums_encode(&quantizer, query, (uint8_t *)bound.query.low);
    tc_sums_encode(&quantizer, query, (uint8_t *)bound.query.high);
    ck_assert(!passes(&quantizer, &bound, query, point));
}
END_TEST

/* The point lies just past the farther edge of the query's step in every group. */
START_TEST(a_plain_score_needs_all_of_its_slack) {
    enum { DIM = 64 };
    tc_quantizer quantizer = even_quantizer(DIM, DIM, false, 0, 1);
    quantizer.plain = true;
    float query[DIM], point[DIM];
    uint64_t random = (uint64_t)_i;
    for (size_t j = 0; j < DIM; j++) {
        float edge = (float)(3 * j + 2), fraction = (float)tc_random_uniform(&random);
        query[j] = edge + fraction * 0.999F;
        point[j] = fraction > 0.5F ? edge + 1 : nextafterf(edge, 0);
    }
    tc_sums_bound bound = bound_for(&quantizer, query, 0);
    ck_assert(passes(&quantizer, &bound, query, point));
    bound.slack -= 0.5;
    ck_assert(!passes(&quantizer, &bound, query, point));
}
END_TEST

/* The same for l2, whose slack is at its fullest when the gaps are in proportion to it. */
START_TEST(a_summary_for_l2_needs_all_of_its_slack) {
    enum { DIM = 50 };
    tc_quantizer quantizer = l2_quantizer(DIM, false);
    float query[DIM], point[DIM], fraction = 0.05F + 0.1F * (float)_i;
    for (size_t j = 0; j < DIM; j++) {
        float edge = (float)(3 * j + 20);
        query[j] = edge + fraction;
        point[j] = fraction > 0.5F ? edge + 9 : nextafterf(edge - 9, 0);
    }
    tc_sums_bound bound = bound_for(&quantizer, query, 0);
    ck_assert(passes(&quantizer, &bound, query, point));
    bound.slack -= 0.2;
    ck_assert(!passes(&quantizer, &bound, query, point));
}
END_TEST

/* Near points that agree in most groups would lose much of their distance to a plain score. */
START_TEST(a_plain_score_is_taken_only_where_it_is_as_tight) {
    enum { DIM = 128, PAIRS = 64 };
    const double differing = _i ? 0.05 : 1;
    float *values = allocate((size_t)2 * PAIRS * DIM, sizeof *values);
    tc_near_pair pairs[PAIRS];
    uint64_t random = 1;
    for (size_t i = 0; i < (size_t)2 * PAIRS * DIM; i++) {
        values[i] = tc_random_uniform(&random) < differing ? (float)centred(&random) : 0;
    }
    for (size_t i = 0; i < PAIRS; i++) {
        const float *first = values + 2 * i * DIM, *second = first + DIM;
        pairs[i] = (tc_near_pair){first, second,
                                  tc_kernels()->l1.distance(first, second, DIM, INFINITY, second)};
    }
    tc_quantizer quantizer = even_quantizer(DIM, DIM, false, 0, 1);
    ck_assert_ok(tc_quantizer_fit(&quantizer, pairs, PAIRS, &arena, &status), status);
    ck_assert(quantizer.plain == (differing == 1));
}
END_TEST

/* Huge values cancel within a group, and round the small ones to multiples of 128. */
START_TEST(a_summary_needs_its_slack_for_rounding) {
    tc_quantizer quantizer = even_quantizer(3, 1, false, -1, 1);
    const float query[] = {0x1p59F, 63, -0x1p59F}, point[] = {0x1p59F, 65, -0x1p59F};
    tc_sums_bound bound = bound_for(&quantizer, query, 0);
    ck_assert(passes(&quantizer, &bound, query, point));
    bound.slack = 0;
    ck_assert(!passes(&quantizer, &bound, query, point));
}
END_TEST

/* The worst case: every difference ends in half a step, so each group's rounding is a coin toss. */
START_TEST(a_grid_code_misses_as_seldom_as_it_promises) {
    enum { SEEDS = 4000 };
    const uint32_t dim = (uint32_t[]){1, 7, 100, 1001}[_i % 4];
    const double miss = 0.1;
    const float gap = _i < 8 ? 0.5F : 3.5F;
    tc_quantizer quantizer =
        _i < 4 ? even_quantizer(dim, dim, true, 0, 1) : l2_quantizer(dim, true);
    float *query = allocate(dim, sizeof *query), *point = allocate(dim, sizeof *point);
    uint64_t random = 1;
    for (size_t j = 0; j < dim; j++) {
        query[j] = (float)(7 + (6.5 - gap) * centred(&random));
        point[j] = query[j] + (j % 2 ? gap : -gap);
    }
    double missed = 0, missed_without_margin = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        tc_quantizer_draw_dithers(&quantizer, seed);
        tc_sums_bound bound = bound_for(&quantizer, query, miss);
        missed += !passes(&quantizer, &bound, query, point);
        bound.slack = bound.squared_slack = 0;
        missed_without_margin += !passes(&quantizer, &bound, query, point);
    }
    ck_assert_double_le(missed / SEEDS, miss);
    ck_assert_double_ge(missed_without_margin / SEEDS, 0.4);
}
END_TEST

/* So many groups that a total needs more than 16 bits. */
START_TEST(a_long_summary_still_tells_near_from_far) {
    enum { DIM = TC_MAX_GROUPS };
    tc_quantizer quantizer = even_quantizer(DIM, DIM, false, 0, 1);
    float *query = allocate(DIM, sizeof *query), *point = allocate(DIM, sizeof *point);
    for (size_t j = 0; j < DIM; j++) {
        point[j] = 100;
    }
    uint8_t *row = allocate(DIM + TC_SUMS_PADDING, 1);
    uint16_t score;
    tc_sums_bound bound = bound_for(&quantizer, query, 0);
    tc_sums_encode(&quantizer, point, row);
    tc_kernels()->score_sums(&bound.query, row, NULL, 1, NULL, &score);
    ck_assert_uint_le(score, tc_sums_limit(&bound, 100.0 * DIM));
    ck_assert_uint_gt(score, tc_sums_limit(&bound, 98.0 * DIM));
}
END_TEST

/* Each dimension follows one of a few hidden values, with a sign, and they are in no order. */
START_TEST(groups_find_the_dimensions_that_move_together) {
    enum { HIDDEN = 16, LENGTH = 128 };
    const uint32_t dim = (uint32_t[]){100, 3000}[_i];
    float hidden[HIDDEN][LENGTH], *profiles = allocate((size_t)dim * LENGTH, sizeof *profiles);
    tc_group_place *truth = allocate(dim, sizeof *truth), *places = allocate(dim, sizeof *places);
    uint64_t random = 2;
    for (size_t i = 0; i < (size_t)HIDDEN * LENGTH; i++) {
        hidden[i / LENGTH][i % LENGTH] = (float)centred(&random);
    }
    for (size_t j = 0; j < dim; j++) {
        truth[j] = (tc_group_place)(j < HIDDEN ? 2 * j : tc_random_next(&random) % (2 * HIDDEN));
        for (size_t i = 0; i < LENGTH; i++) {
            profiles[j * LENGTH + i] = (truth[j] % 2 ? -1.0F : 1.0F) * hidden[truth[j] / 2][i] +
                                       0.1F * (float)centred(&random);
        }
    }
    tc_group_tree tree;
    ck_assert_ok(tc_group_tree_learn(&tree, profiles, dim, LENGTH, &arena, &status), status);
    tc_group_tree_cut(&tree, HIDDEN, places);
    size_t right = 0;
    for (size_t j = 0; j < dim; j++) {
        right += places[j] == (places[truth[j] / 2] ^ truth[j] % 2);
    }
    ck_assert_double_ge((double)right / dim, dim <= TC_MAX_MERGED_GROUPS ? 1 : 0.95);
}
END_TEST

/* A step that covered the outliers, or the offset, would make all the other values look alike. */
START_TEST(the_step_suits_most_values_whatever_the_rest) {
    enum { DIM = 20, PAIRS = 100 };
    float vectors[2 * PAIRS][DIM];
    tc_near_pair pairs[PAIRS];
    uint64_t random = 3;
    for (size_t i = 0; i < (size_t)2 * PAIRS * DIM; i++) {
        vectors[i / DIM][i % DIM] = (float)(1000 + centred(&random));
    }
    vectors[5][3] = 1e18F;
    vectors[8][0] = -1e9F;
    for (size_t i = 0; i < PAIRS; i++) {
        const float *a = vectors[2 * i], *b = vectors[2 * i + 1];
        pairs[i] = (tc_near_pair){a, b, tc_kernels()->l1.distance(a, b, DIM, INFINITY, b)};
    }
    tc_quantizer quantizer = even_quantizer(DIM, DIM, _i, 0, 1);
    ck_assert_ok(tc_quantizer_fit(&quantizer, pairs, PAIRS, &arena, &status), status);
    ck_assert_double_eq_tol(tc_quantizer_top(&quantizer) / quantizer.inverse_step, 2, 0.6);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, NULL, release);
    tcase_add_test(tests, a_summary_needs_its_step_of_slack);
    tcase_add_loop_test(tests, a_plain_score_needs_all_of_its_slack, 0, 20);
    tcase_add_loop_test(tests, a_summary_for_l2_needs_all_of_its_slack, 0, 10);
    tcase_add_loop_test(tests, a_plain_score_is_taken_only_where_it_is_as_tight, 0, 2);
    tcase_add_test(tests, a_summary_needs_its_slack_for_rounding);
    tcase_add_loop_test(tests, a_grid_code_misses_as_seldom_as_it_promises, 0, 12);
    tcase_add_test(tests, a_long_summary_still_tells_near_from_far);
    tcase_add_loop_test(tests, groups_find_the_dimensions_that_move_together, 0, 2);
    tcase_add_loop_test(tests, the_step_suits_most_values_whatever_the_rest, 0, 2);
}
