#include "core/index/code_limits.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    SCORES = TC_MAX_COLUMN_SCORE * TC_CODE_COLUMNS + 1,
    /* Distances from 2^-7 to 2^3 steps are rounded up to a grid that is 1% apart. */
    MIN_OCTAVE = -7,
    PER_OCTAVE = 64,
    GRID = 10 * PER_OCTAVE,
    /* Chances from 1 to 2^-64 are rounded down to a grid that is 4% apart. */
    MISSES_PER_OCTAVE = 16,
    MISSES = 64 * MISSES_PER_OCTAVE,
};

/* The score over 64 (c + 1) columns exceeds limits[c][i] with at most the ith chance. */
typedef struct {
    uint16_t limits[TC_CODE_COLUMNS / 64][MISSES];
} limit_table;

static _Atomic(limit_table *) tables[GRID];

/* The chance of each score in one column. The difference between a code and the query's position is
 * a wrapped Cauchy variable, smoothed by two roundings: to a step, and to half of one. Its Fourier
 * coefficients are exp(-m t) sinc(m / 16) sinc(m / 32). */
static void column_chances(double steps, double chances[TC_MAX_COLUMN_SCORE + 1]) {
    double t = 2 * M_PI * steps / 16, decay = exp(-t), damping = 1;
    double coefficients[64] = {0}; /* summed by m mod 64, less the sines, which depend on that */
    for (int m = 1; damping > 1e-18; m++) {
        damping *= decay;
        coefficients[m % 64] += damping / (M_PI * m / 16 * M_PI * m / 32);
    }
    double cosines[64]; /* of the multiples of a 64th of a turn */
    for (int m = 0; m < 64; m++) {
        cosines[m] = cos(M_PI * m / 32);
        coefficients[m] *= sin(M_PI * m / 16) * sin(M_PI * m / 32);
    }
    memset(chances, 0, (TC_MAX_COLUMN_SCORE + 1) * sizeof *chances);
    for (int difference = 0; difference < 16; difference++) {
        double sum = 1;
        for (int m = 1; m < 64; m++) {
            sum += 2 * coefficients[m] * cosines[m * (4 * difference + 1) % 64];
        }
        chances[tc_code_scores[difference]] += sum / 16;
    }
    /* The worst that float rounding can do. */
    chances[0] -= TC_CODE_ROUNDING_CHANCE;
    chances[TC_MAX_COLUMN_SCORE] += TC_CODE_ROUNDING_CHANCE;
}

/* The chances of the scores from `low` to `high`; outside, they are too small to matter. */
typedef struct {
    double chances[SCORES];
    size_t low, high;
} distribution;

static void add_column(const distribution *from, const double column[TC_MAX_COLUMN_SCORE + 1],
                       distribution *restrict to) {
    const double negligible = 1e-30;
    to->low = from->low;
    to->high = from->high + TC_MAX_COLUMN_SCORE;
    memset(to->chances + to->low, 0, (to->high - to->low + 1) * sizeof(double));
    for (size_t score = 0; score <= TC_MAX_COLUMN_SCORE; score++) {
        for (size_t s = from->low; column[score] > 0 && s <= from->high; s++) {
            to->chances[s + score] += column[score] * from->chances[s];
        }
    }
    while (to->chances[to->low] < negligible) {
        to->low++;
    }
    while (to->chances[to->high] < negligible) {
        to->high--;
    }
}

static void find_limits(const distribution *sum, uint16_t limits[MISSES]) {
    size_t score = sum->high;
    double above = 0;
    for (int i = MISSES - 1; i >= 0; i--) {
        double miss = exp2(-(double)i / MISSES_PER_OCTAVE);
        while (score > sum->low && above + sum->chances[score] <= miss) {
            above += sum->chances[score--];
        }
        limits[i] = (uint16_t)score;
    }
}

static limit_table *tabulate(double steps) {
    limit_table *result = calloc(1, sizeof *result);
    distribution *sums = calloc(2, sizeof *sums);
    if (!result || !sums) {
        free(result);
        free(sums);
        return NULL;
    }
    double column[TC_MAX_COLUMN_SCORE + 1];
    column_chances(steps, column);
    sums[0].chances[0] = 1;
    for (size_t columns = 1; columns <= TC_CODE_COLUMNS; columns++) {
        distribution *sum = &sums[columns % 2];
        add_column(&sums[(columns - 1) % 2], column, sum);
        if (columns % 64 == 0) {
            find_limits(sum, result->limits[columns / 64 - 1]);
        }
    }
    free(sums);
    return result;
}

static const limit_table *table_for(double steps) {
    double place = ceil((log2(fmax(steps, exp2(MIN_OCTAVE))) - MIN_OCTAVE) * PER_OCTAVE);
    if (place >= GRID) {
        return NULL;
    }
    _Atomic(limit_table *) *cell = &tables[(size_t)place];
    limit_table *found = *cell;
    if (found) {
        return found;
    }
    limit_table *made = tabulate(exp2(MIN_OCTAVE + place / PER_OCTAVE));
    if (atomic_compare_exchange_strong(cell, &found, made)) {
        return made;
    }
    free(made);
    return found;
}

unsigned tc_code_limit(uint32_t columns, double steps, double miss) {
    double place = fmax(ceil(-log2(miss) * MISSES_PER_OCTAVE), 1);
    const limit_table *found = place < MISSES ? table_for(steps) : NULL;
    return found ? found->limits[columns / 64 - 1][(size_t)place] : TC_MAX_COLUMN_SCORE * columns;
}

tc_score_moments tc_code_column_moments(double steps) {
    double chances[TC_MAX_COLUMN_SCORE + 1], mean = 0, mean_square = 0;
    column_chances(fmax(steps, exp2(MIN_OCTAVE)), chances);
    for (int score = 0; score <= TC_MAX_COLUMN_SCORE; score++) {
        mean += chances[score] * score;
        mean_square += chances[score] * score * score;
    }
    return (tc_score_moments){mean, mean_square - mean * mean};
}
