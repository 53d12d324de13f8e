/* The quality of the projection's entries. Every promise takes them for independent standard
 * Cauchy variables, however regular the seeds and keys are. */
#include "core/sketch/projection.h"
#include "support/close.h"
#include "support/suite.h"

/* A correct result strays past this many standard errors once in 1,700,000 checks. */
#define SIGMAS 5.0

enum { COLUMNS = 1024, GRID = 16, CELLS = GRID * GRID };

static void draw_row(uint64_t seed, uint64_t key, uint32_t k, float *row) {
    tc_vector unit = {1, (const float[]){1}, &key, NULL};
    tc_project(&(tc_projector){.seed = seed}, &unit, false, k, row);
}

/* Which of `bins` equally likely ranges a standard Cauchy variable is in. */
static int bin_of(double entry, int bins) {
    return (int)(bins * (0.5 + atan(entry) / M_PI));
}

/* Pearson's statistic for equal chances, in standard errors (Wilson and Hilferty). */
static double chi_squared_sigmas(const double counts[CELLS]) {
    double total = 0, chi_squared = 0, variance = 2.0 / (9 * (CELLS - 1));
    for (int cell = 0; cell < CELLS; cell++) {
        total += counts[cell];
    }
    for (int cell = 0; cell < CELLS; cell++) {
        chi_squared += pow(counts[cell] - total / CELLS, 2) / (total / CELLS);
    }
    return fabs(cbrt(chi_squared / (CELLS - 1)) - (1 - variance)) / sqrt(variance);
}

static void assert_count(double count, double expected) {
    ck_assert_msg(fabs(count - expected) <= SIGMAS * sqrt(expected), "%.0f, expected %.1f", count,
                  expected);
}

START_TEST(entries_are_standard_cauchy) {
    double counts[CELLS] = {0};
    float row[COLUMNS];
    for (uint64_t key = 0; key < 4096; key++) {
        draw_row(0, key, COLUMNS, row);
        for (int j = 0; j < COLUMNS; j++) {
            counts[bin_of(row[j], CELLS)]++;
        }
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
}
END_TEST

/* A sum over a million features is ruled by entries near a million. */
START_TEST(the_far_tails_have_their_weight) {
    enum { ROWS = 1 << 16, DECADES = 5 };
    double huge[DECADES] = {0}, tiny[DECADES] = {0};
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(1, key, COLUMNS, row);
        for (int j = 0; j < COLUMNS; j++) {
            double size = fabsf(row[j]), limit = 100;
            for (int i = 0; i < DECADES && (size > limit || size * limit < 1); i++, limit *= 10) {
                (size > 1 ? huge : tiny)[i]++;
            }
        }
    }
    for (int i = 0; i < DECADES; i++) {
        double expected = (double)ROWS * COLUMNS * M_2_PI * atan(pow(10, -2 - i));
        assert_count(huge[i], expected);
        assert_count(tiny[i], expected);
    }
}
END_TEST

/* Where the second entry of a pair lies from the first. */
static const struct {
    uint64_t seed, key;
    uint32_t column;
    bool crossed; /* the seed and the key trade places instead */
} NEIGHBOURS[] = {
    {.column = 1},
    {.column = 2},
    {.column = 16},
    {.column = 256},
    {.key = 1},
    {.key = 1, .column = 1},
    {.key = UINT64_C(1) << 32},
    {.key = UINT64_C(1) << 63},
    {.seed = 1},
    {.seed = 1, .column = 1},
    {.seed = 1, .key = 1},
    {.seed = 1, .key = UINT64_MAX},
    {.seed = UINT64_C(1) << 32},
    {.crossed = true},
};

START_TEST(neighbouring_entries_are_independent) {
    enum { ROWS = 1024 };
    double counts[CELLS] = {0}, both_large = 0, pairs = 0;
    float first[COLUMNS], second[COLUMNS];
    uint32_t shift = NEIGHBOURS[_i].column;
    for (uint64_t i = 0; i < ROWS; i++) {
        /* Even steps, so that no entry is in two pairs. */
        uint64_t seed = 2 * (i % 32), key = 64 + 2 * (i / 32);
        draw_row(seed, key, COLUMNS, first);
        if (NEIGHBOURS[_i].crossed) {
            draw_row(key, seed, COLUMNS, second);
        } else {
            draw_row(seed + NEIGHBOURS[_i].seed, key + NEIGHBOURS[_i].key, COLUMNS, second);
        }
        for (uint32_t j = 0; j < COLUMNS; j++) {
            if ((j & shift) == 0) {
                counts[GRID * bin_of(first[j], GRID) + bin_of(second[j + shift], GRID)]++;
                both_large += fabsf(first[j]) > 30 && fabsf(second[j + shift]) > 30;
                pairs++;
            }
        }
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    assert_count(both_large, pairs * pow(M_2_PI * atan(1 / 30.0), 2));
}
END_TEST

/* Slight dependence among many columns would widen the spread of their sum, and so of the gm. */
START_TEST(a_whole_row_varies_as_independent_entries_do) {
    enum { ROWS = 4096 };
    double squares = 0;
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(2, key, COLUMNS, row);
        double sum = 0;
        for (int j = 0; j < COLUMNS; j++) {
            sum += M_2_PI * log(fabs((double)row[j])); /* of variance 1 */
        }
        squares += sum * sum / COLUMNS;
    }
    ck_assert_close(squares / ROWS, 1, SIGMAS * sqrt(2.0 / ROWS));
}
END_TEST

/* What the method rests on: a sum of many entries is Cauchy again, scaled by the l1 norm. */
START_TEST(long_sums_are_cauchy_with_the_norm_as_scale) {
    enum { DIM = 8192, K = 8192 };
    static float values[DIM], sketch[K];
    for (int i = 0; i < DIM; i++) {
        values[i] = i % 3 ? 1.0f / DIM : -1.0f / DIM;
    }
    tc_project(&(tc_projector){.seed = 3}, &(tc_vector){.count = DIM, .values = values}, false, K,
               sketch);
    double counts[CELLS] = {0}, logs = 0;
    for (int j = 0; j < K; j++) {
        counts[bin_of(sketch[j], CELLS)]++;
        logs += M_2_PI * log(fabs((double)sketch[j]));
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    ck_assert_double_le(fabs(logs), SIGMAS * sqrt(K));
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, entries_are_standard_cauchy);
    tcase_add_test(tests, the_far_tails_have_their_weight);
    tcase_add_loop_test(tests, neighbouring_entries_are_independent, 0, LENGTH(NEIGHBOURS));
    tcase_add_test(tests, a_whole_row_varies_as_independent_entries_do);
    tcase_add_test(tests, long_sums_are_cauchy_with_the_norm_as_scale);
}
