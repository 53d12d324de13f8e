/* The limits on the score of the 4-bit codes, which carry part of the recall promise. */
#include "close.h"
#include "core/projection.h"
#include "core/search/code_limits.h"
#include "support/suite.h"

enum { TOP_SCORE = 15 };

/* A correct result strays past this many standard errors once in 150,000 checks. */
#define SIGMAS 4.5

/* One limit serves a whole radius only if no nearer point needs a higher one. */
START_TEST(a_limit_never_falls_as_the_distance_grows) {
    static const double MISSES[] = {0.9, 0.5, 0.05, 0.003, 1e-6, 1e-16};
    unsigned previous[TC_CODE_COLUMNS / 64][LENGTH(MISSES)] = {{0}};
    tc_code_limits *limits = tc_code_limits_create();
    for (int place = -9 * 64; place <= 5 * 64; place++) {
        double steps = exp2(place / 64.0);
        for (uint32_t stage = 0; stage < TC_CODE_COLUMNS / 64; stage++) {
            for (int i = 0; i < LENGTH(MISSES); i++) {
                unsigned limit = tc_code_limit(limits, 64 * (stage + 1), steps, MISSES[i]);
                if (limit < previous[stage][i] || (i > 0 && limit < previous[stage][i - 1])) {
                    ck_abort_msg("it falls at %g steps, for a miss of %g", steps, MISSES[i]);
                }
                previous[stage][i] = limit;
            }
        }
    }
    ck_assert_uint_eq(previous[0][0], TOP_SCORE * 64);
    ck_assert_uint_eq(tc_code_limit(limits, 64, INFINITY, 0.5), TOP_SCORE * 64);
    ck_assert_uint_le(tc_code_limit(limits, 64, 0, 0.5), TOP_SCORE);
    tc_code_limits_destroy(limits);
}
END_TEST

static void encode(const tc_coder *coder, uint64_t seed, const float values[2], uint8_t *codes) {
    float sketch[TC_CODE_COLUMNS];
    tc_project(&(tc_projector){.seed = seed}, &(tc_vector){.count = 2, .values = values}, false,
               TC_CODE_COLUMNS, sketch);
    tc_kernels()->encode(sketch, coder->dithers, coder->inverse_period, TC_CODE_COLUMNS, codes);
}

/* The score of the real codes of two points that are `steps` steps apart. One is the origin for
 * even seeds: only the dither gives it a random place within its step. */
static unsigned real_score(uint64_t seed, float steps, uint32_t columns) {
    tc_coder coder;
    tc_coder_init(&coder, &(tc_settings){.k = TC_CODE_COLUMNS, .seed = seed}, 1);
    float offset = seed % 2 ? 8 : 0;
    uint8_t a[TC_CODE_COLUMNS], b[TC_CODE_COLUMNS];
    encode(&coder, seed, (const float[]){offset, 0}, a);
    encode(&coder, seed, (const float[]){offset + steps / 4, -3 * steps / 4}, b);
    unsigned score = 0;
    for (uint32_t j = 0; j < columns; j++) {
        score += tc_code_scores[(a[j] - b[j]) & 15];
    }
    return score;
}

static const float STEPS[] = {0x1p-6f, 0.25f, 0.7f, 1, 3, 7};

START_TEST(real_scores_pass_a_limit_as_seldom_as_it_says) {
    enum { SEEDS = 20000 };
    const double miss = 0.05, expected = SEEDS * miss, tolerance = SIGMAS * sqrt(expected);
    tc_code_limits *limits = tc_code_limits_create();
    for (uint32_t columns = 64; columns <= TC_CODE_COLUMNS; columns *= 4) {
        unsigned limit = tc_code_limit(limits, columns, STEPS[_i], miss);
        /* Nor is it needlessly high: the limit for a radius 5% shorter is reached often enough. */
        unsigned shorter = tc_code_limit(limits, columns, 0.95 * STEPS[_i], miss);
        double past = 0, at_shorter = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            unsigned score = real_score(seed, STEPS[_i], columns);
            past += score > limit;
            at_shorter += score >= shorter;
        }
        ck_assert_double_le(past, expected + tolerance);
        ck_assert_double_ge(at_shorter, expected - tolerance);
    }
    tc_code_limits_destroy(limits);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, a_limit_never_falls_as_the_distance_grows);
    tcase_add_loop_test(tests, real_scores_pass_a_limit_as_seldom_as_it_says, 0, LENGTH(STEPS));
}
