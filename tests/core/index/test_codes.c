/* The limits on code scores, against the codes that the real projection and coder give. */
#include <math.h>

#include "core/index/code_limits.h"
#include "core/sketch/sketch_distance.h"
#include "support/suite.h"

/* The recall promise needs this: a neighbour is within the radius, not at it. */
START_TEST(a_limit_never_falls_as_the_distance_grows) {
    const double misses[] = {0.5, 0.0054, 0.003, 1e-6, 1e-15};
    for (uint32_t columns = 64; columns <= TC_CODE_COLUMNS; columns += 64) {
        for (size_t i = 0; i < sizeof misses / sizeof *misses; i++) {
            unsigned last = tc_code_limit(columns, 0, misses[i]);
            ck_assert_uint_lt(last, 15 * columns / 4);
            for (int place = -8 * 64; place <= 4 * 64; place++) {
                unsigned limit = tc_code_limit(columns, exp2(place / 64.0), misses[i]);
                ck_assert_uint_ge(limit, last);
                last = limit;
            }
            ck_assert_uint_eq(last, 15 * columns);
            ck_assert_uint_eq(tc_code_limit(columns, INFINITY, misses[i]), last);
        }
    }
}
END_TEST

typedef struct {
    unsigned score, slack;
} scored_pair;

static unsigned score_codes(const tc_code_query *query, const uint8_t codes[TC_CODE_COLUMNS]) {
    uint16_t score = 0;
    for (size_t j = 0; j < TC_HEAD_COLUMNS; j++) {
        score += query->tables[16 * j + codes[j]];
    }
    uint8_t tail[TC_TAIL_BYTES];
    for (size_t j = 0; j < TC_TAIL_BYTES; j++) {
        const uint8_t *pair = codes + TC_HEAD_COLUMNS + 2 * j;
        tail[j] = (uint8_t)(pair[0] | pair[1] << 4);
    }
    tc_kernels()->score_tails(&query->tail, tail, (uint32_t[]){0}, 1, &score);
    return score;
}

/* Two points `distance` apart and `offset` from the origin, with a step of 1. */
static scored_pair score_pair(uint64_t seed, float distance, float offset) {
    const float points[2][2] = {{offset, 0}, {offset, distance}};
    float sketches[2][TC_CODE_COLUMNS];
    uint8_t codes[TC_CODE_COLUMNS];
    tc_coder coder;
    tc_coder_init(&coder, &(tc_settings){.k = TC_CODE_COLUMNS, .seed = seed}, 1);
    for (size_t i = 0; i < 2; i++) {
        tc_project(&(tc_projector){.seed = seed}, &(tc_vector){.count = 2, .values = points[i]},
                   false, TC_CODE_COLUMNS, sketches[i]);
    }
    tc_kernels()->encode(sketches[1], coder.dithers, coder.inverse_period, TC_CODE_COLUMNS, codes);
    tc_code_query query;
    tc_code_query_init(&query, &coder, sketches[0]);
    tc_arena arena = {0};
    tc_status status;
    tc_sketch_distance sketch_distance;
    ck_assert_ok(tc_sketch_distance_init(&sketch_distance,
                                         (tc_estimation){.estimator = TC_ESTIMATOR_GM}, sketches[0],
                                         TC_CODE_COLUMNS, &arena, &status),
                 status);
    scored_pair pair = {
        score_codes(&query, codes),
        tc_code_rounding_slack(&sketch_distance.query, offset, TC_CODE_COLUMNS, 1, 1e-3)};
    tc_arena_free(&arena);
    return pair;
}

enum { SEEDS = 4000 };

/* On the grid, so that no rounding up hides an error; both too many and too few would fail. */
START_TEST(scores_pass_a_limit_as_often_as_stated) {
    const float distance = (float[]){0.0625F, 0.5F, 1, 4}[_i];
    const double miss = 0.2, tolerance = 4 * sqrt(miss * (1 - miss) / SEEDS);
    unsigned limit = tc_code_limit(TC_CODE_COLUMNS, distance, miss), above = 0, reaching = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        unsigned score = score_pair(seed, distance, 3).score;
        above += score > limit;
        reaching += score >= limit;
    }
    ck_assert_double_le((double)above / SEEDS, miss + tolerance);
    ck_assert_double_ge((double)reaching / SEEDS, miss - tolerance);
}
END_TEST

START_TEST(slack_covers_points_that_are_huge_beside_their_distance) {
    const float offset = (float[]){1e3F, 1e5F, 1e6F, 1e7F}[_i];
    const double miss = 0.05, tolerance = 4 * sqrt(miss * (1 - miss) / SEEDS);
    unsigned limit = tc_code_limit(TC_CODE_COLUMNS, 1, miss), above = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        scored_pair pair = score_pair(seed, 1, offset);
        above += pair.score > limit + pair.slack;
    }
    ck_assert_double_le((double)above / SEEDS, miss + tolerance);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, a_limit_never_falls_as_the_distance_grows);
    tcase_add_loop_test(tests, scores_pass_a_limit_as_often_as_stated, 0, 4);
    tcase_add_loop_test(tests, slack_covers_points_that_are_huge_beside_their_distance, 0, 4);
}
