/* The quality of the projection's entries. Every promise takes them for independent variables of
 * their distribution, however regular the seeds and keys are. */
#include "core/sketch/projection.h"
#include "core/util/random.h"
#include "support/close.h"
#include "support/suite.h"

/* A correct result strays past this many standard errors once in 1,700,000 checks. */
#define SIGMAS 5.0

enum { COLUMNS = 1024, GRID = 16, CELLS = GRID * GRID, PROJECTIONS = 3 };

static void draw_row(tc_projection projection, uint64_t seed, uint64_t key, uint32_t k,
                     float *row) {
    tc_vector unit = {1, (const float[]){1}, &key, NULL};
    tc_project(&(tc_projector){.seed = seed, .projection = projection}, &unit, false, k, row);
}

/* The distribution function, which makes a correct entry uniform between 0 and 1. Each value of a
 * sparse entry is spread at random over its share of that range. */
static double rank_of(tc_projection projection, double entry) {
    static uint64_t random;
    if (projection == TC_PROJECTION_SPARSE) {
        double spread = tc_random_uniform(&random);
        return (entry < 0 ? spread : entry > 0 ? 5 + spread : 1 + 4 * spread) / 6;
    }
    return projection == TC_PROJECTION_NORMAL ? erfc(-entry * M_SQRT1_2) / 2
                                              : 0.5 + atan(entry) / M_PI;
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

/* Kolmogorov and Smirnov's statistic, at the edges of the cells, times the root of the count. */
static double largest_gap(const double counts[CELLS], double total) {
    double excess = 0, largest = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        excess += counts[cell] - total / CELLS;
        largest = fmax(largest, fabs(excess));
    }
    return largest / sqrt(total);
}

START_TEST(entries_have_their_distribution) {
    enum { ROWS = 4096 };
    double counts[CELLS] = {0};
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(_i, 0, key, COLUMNS, row);
        for (int j = 0; j < COLUMNS; j++) {
            counts[(int)(CELLS * rank_of(_i, row[j]))]++;
        }
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    ck_assert_double_le(largest_gap(counts, ROWS * COLUMNS), 2.75); /* as rare as SIGMAS */
}
END_TEST

/* The second moment makes the mean unbiased, and the fourth gives it a variance of 2 / k. */
START_TEST(entries_for_l2_have_their_moments) {
    enum { ROWS = 4096, ORDERS = 6 };
    static const double MOMENTS[PROJECTIONS][2 * ORDERS + 1] = {
        [TC_PROJECTION_NORMAL] = {1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395},
        [TC_PROJECTION_SPARSE] = {1, 0, 1, 0, 3, 0, 9, 0, 27, 0, 81, 0, 243}};
    double sums[ORDERS + 1] = {0}, count = ROWS * COLUMNS;
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(_i, 4, key, COLUMNS, row);
        for (int j = 0; j < COLUMNS; j++) {
            double power = 1;
            for (int order = 1; order <= ORDERS; order++) {
                power *= row[j];
                sums[order] += power;
            }
        }
    }
    for (size_t order = 1; order <= ORDERS; order++) {
        double mean = MOMENTS[_i][order], variance = MOMENTS[_i][2 * order] - mean * mean;
        ck_assert_double_eq_tol(sums[order] / count, mean, SIGMAS * sqrt(variance / count));
    }
}
END_TEST

/* A short sketch's intervals end where these begin. */
START_TEST(normal_entries_have_their_tails) {
    enum { ROWS = 1 << 15, LEVELS = 4 };
    static const float HUGE_FROM[LEVELS] = {3, 4, 4.5F, 5};
    static const float TINY_FROM[LEVELS] = {1e-3F, 1e-4F, 1e-5F, 1e-6F};
    double huge[LEVELS] = {0}, tiny[LEVELS] = {0};
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(TC_PROJECTION_NORMAL, 1, key, COLUMNS, row);
        for (int j = 0; j < COLUMNS; j++) {
            float size = fabsf(row[j]);
            for (int i = 0; i < LEVELS && (size > HUGE_FROM[i] || size < TINY_FROM[i]); i++) {
                (size > 1 ? huge : tiny)[i]++;
            }
        }
    }
    for (int i = 0; i < LEVELS; i++) {
        assert_count(huge[i], (double)ROWS * COLUMNS * erfc(HUGE_FROM[i] * M_SQRT1_2));
        assert_count(tiny[i], (double)ROWS * COLUMNS * erf(TINY_FROM[i] * M_SQRT1_2));
    }
}
END_TEST

/* A sum over a million features is ruled by entries near a million. */
START_TEST(cauchy_entries_have_their_far_tails) {
    enum { ROWS = 1 << 16, DECADES = 5 };
    double huge[DECADES] = {0}, tiny[DECADES] = {0};
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(TC_PROJECTION_CAUCHY, 1, key, COLUMNS, row);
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
    tc_projection projection = _i / LENGTH(NEIGHBOURS);
    int way = _i % LENGTH(NEIGHBOURS);
    /* All three matrices are made from the same bits, which the Cauchy one tries at length. */
    uint64_t rows = projection == TC_PROJECTION_CAUCHY ? 1024 : 256;
    double large = M_2_PI * atan(30); /* the share of entries that are not */
    double counts[CELLS] = {0}, both_large = 0, pairs = 0;
    float first[COLUMNS], second[COLUMNS];
    uint32_t shift = NEIGHBOURS[way].column;
    for (uint64_t i = 0; i < rows; i++) {
        /* Even steps, so that no entry is in two pairs. */
        uint64_t seed = 2 * (i % 32), key = 64 + 2 * (i / 32);
        draw_row(projection, seed, key, COLUMNS, first);
        if (NEIGHBOURS[way].crossed) {
            draw_row(projection, key, seed, COLUMNS, second);
        } else {
            draw_row(projection, seed + NEIGHBOURS[way].seed, key + NEIGHBOURS[way].key, COLUMNS,
                     second);
        }
        for (uint32_t j = 0; j < COLUMNS; j++) {
            if ((j & shift) == 0) {
                double a = rank_of(projection, first[j]),
                       b = rank_of(projection, second[j + shift]);
                counts[GRID * (int)(GRID * a) + (int)(GRID * b)]++;
                both_large += fabs(2 * a - 1) > large && fabs(2 * b - 1) > large;
                pairs++;
            }
        }
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    assert_count(both_large, pairs * pow(1 - large, 2));
}
END_TEST

/* Slight dependence among many columns would widen the spread of their sum, and so of the gm or
 * the mean. */
START_TEST(a_whole_row_varies_as_independent_entries_do) {
    enum { ROWS = 4096 };
    double squares = 0;
    float row[COLUMNS];
    for (uint64_t key = 0; key < ROWS; key++) {
        draw_row(_i, 2, key, COLUMNS, row);
        double sum = 0;
        for (int j = 0; j < COLUMNS; j++) {
            double size = fabsf(row[j]);
            /* Each has a mean of 0 and a variance of 1. */
            sum += _i == TC_PROJECTION_CAUCHY ? M_2_PI * log(size) : M_SQRT1_2 * (size * size - 1);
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
        counts[(int)(CELLS * rank_of(TC_PROJECTION_CAUCHY, sketch[j]))]++;
        logs += M_2_PI * log(fabs((double)sketch[j]));
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    ck_assert_double_le(fabs(logs), SIGMAS * sqrt(K));
}
END_TEST

/* And so for l2, with a sum of sparse entries too, by the central limit theorem. */
START_TEST(long_sums_are_normal_with_the_norm_as_scale) {
    enum { DIM = 2048, K = 8192 };
    static float values[DIM], sketch[K];
    uint64_t random = 1;
    for (int i = 0; i < DIM; i++) {
        values[i] = (float)tc_random_uniform(&random);
    }
    tc_project(&(tc_projector){.seed = 3, .projection = _i},
               &(tc_vector){.count = DIM, .values = values}, true, K, sketch);
    double counts[CELLS] = {0}, squares = 0;
    for (int j = 0; j < K; j++) {
        counts[(int)(CELLS * rank_of(TC_PROJECTION_NORMAL, sketch[j]))]++;
        squares += sketch[j] * sketch[j];
    }
    ck_assert_double_le(chi_squared_sigmas(counts), SIGMAS);
    ck_assert_close(squares / K, 1, SIGMAS * sqrt(2.0 / K));
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_loop_test(tests, entries_have_their_distribution, 0, PROJECTIONS);
    tcase_add_loop_test(tests, entries_for_l2_have_their_moments, TC_PROJECTION_NORMAL,
                        PROJECTIONS);
    tcase_add_test(tests, normal_entries_have_their_tails);
    tcase_add_test(tests, cauchy_entries_have_their_far_tails);
    tcase_add_loop_test(tests, neighbouring_entries_are_independent, 0,
                        PROJECTIONS * LENGTH(NEIGHBOURS));
    tcase_add_loop_test(tests, a_whole_row_varies_as_independent_entries_do, 0, PROJECTIONS);
    tcase_add_test(tests, long_sums_are_cauchy_with_the_norm_as_scale);
    tcase_add_loop_test(tests, long_sums_are_normal_with_the_norm_as_scale, TC_PROJECTION_NORMAL,
                        PROJECTIONS);
}
