#include "core/search/code_limits.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    TOP_SCORE = 15,
    SCORES = TOP_SCORE * TC_CODE_COLUMNS + 1,
    /* Distances from 2^-7 to 2^3 steps are rounded up to a grid that is 2% apart. */
    LEAST_OCTAVE = -7,
    PER_OCTAVE = 32,
    GRID = 10 * PER_OCTAVE,
};

/* above[c][s] is the chance that the score over 64 (c + 1) columns exceeds s. */
typedef struct {
    float above[TC_CODE_COLUMNS / 64][SCORES];
} table;

struct tc_code_limits {
    _Atomic(table *) tables[GRID];
};

tc_code_limits *tc_code_limits_create(void) {
    return calloc(1, sizeof(tc_code_limits));
}

void tc_code_limits_destroy(tc_code_limits *limits) {
    for (size_t i = 0; limits && i < GRID; i++) {
        free(limits->tables[i]);
    }
    free(limits);
}

/* The chance of each score in one column. The difference of two codes is a wrapped Cauchy variable
 * smoothed by two roundings, whose Fourier coefficients are exp(-m t) sinc^2(m / 16). */
static void column_chances(double steps, double chances[TOP_SCORE + 1]) {
    double t = 2 * M_PI * steps / 16, decay = exp(-t), damping = 1;
    double coefficients[16] = {0}; /* summed by m mod 16, less the sine, which depends on that */
    for (int m = 1; damping > 1e-18; m++) {
        damping *= decay;
        coefficients[m % 16] += damping / pow(M_PI * m / 16, 2);
    }
    memset(chances, 0, (TOP_SCORE + 1) * sizeof *chances);
    for (int difference = 0; difference < 16; difference++) {
        double sum = 1;
        for (int m = 1; m < 16; m++) {
            sum += 2 * coefficients[m] * pow(sin(M_PI * m / 16), 2) *
                   cos(2 * M_PI * m * difference / 16);
        }
        chances[tc_code_scores[difference]] += sum / 16;
    }
}

/* The chances of the scores from `low` to `high`; outside, they are too small to matter. */
typedef struct {
    double chances[SCORES];
    size_t low, high;
} distribution;

static void add_column(const distribution *from, const double column[TOP_SCORE + 1],
                       distribution *restrict to) {
    const double negligible = 1e-30;
    to->low = from->low;
    to->high = from->high + TOP_SCORE;
    memset(to->chances + to->low, 0, (to->high - to->low + 1) * sizeof(double));
    for (size_t score = 0; score <= TOP_SCORE; score++) {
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

static table *tabulate(double steps) {
    table *result = calloc(1, sizeof *result);
    distribution *sums = calloc(2, sizeof *sums);
    if (!result || !sums) {
        free(result);
        free(sums);
        return NULL;
    }
    double column[TOP_SCORE + 1];
    column_chances(steps, column);
    sums[0].chances[0] = 1;
    for (size_t columns = 1; columns <= TC_CODE_COLUMNS; columns++) {
        distribution *sum = &sums[columns % 2];
        add_column(&sums[(columns - 1) % 2], column, sum);
        double above = 0;
        for (size_t s = sum->high; columns % 64 == 0 && s > 0; s--) {
            above += s >= sum->low ? sum->chances[s] : 0;
            result->above[columns / 64 - 1][s - 1] = (float)above;
        }
    }
    free(sums);
    return result;
}

static const table *table_for(tc_code_limits *limits, double steps) {
    double place = ceil((log2(fmax(steps, exp2(LEAST_OCTAVE))) - LEAST_OCTAVE) * PER_OCTAVE);
    if (place >= GRID) {
        return NULL;
    }
    _Atomic(table *) *cell = &limits->tables[(size_t)place];
    table *found = *cell;
    if (found) {
        return found;
    }
    table *made = tabulate(exp2(LEAST_OCTAVE + place / PER_OCTAVE));
    if (atomic_compare_exchange_strong(cell, &found, made)) {
        return made;
    }
    free(made);
    return found;
}

unsigned tc_code_limit(tc_code_limits *limits, uint32_t columns, double steps, double miss) {
    unsigned low = 0, high = TOP_SCORE * columns;
    const table *found = table_for(limits, steps);
    while (found && low < high) {
        unsigned middle = (low + high) / 2;
        if (found->above[columns / 64 - 1][middle] <= miss) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return high;
}
