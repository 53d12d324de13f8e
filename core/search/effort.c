#include "core/search/effort.h"

#include <math.h>

#include "core/util/sort.h"

/* The efforts aim at misses that start from this, and halve in every so many steps. */
static const double FIRST_MISS = 0.6, STEPS_PER_HALVING = 5;

/* How that miss is shared among the rows and the two narrowings. */
static const double MISS_SHARES[1 + TC_CELL_LEVELS] = {0.8, 0.1, 0.1};

/* A stored point's own cell may come second or third, once those around it have been split. */
enum { MIN_ROWS = 400 };

void tc_misses_add(tc_misses *misses, const tc_trace *trace, const tc_effort *effort) {
    unsigned found = 0;
    for (const tc_effort *need = trace->needs; need < trace->needs + trace->count; need++) {
        found += (need->rows < effort->rows) & (need->narrowing[0] < effort->narrowing[0]) &
                 (need->narrowing[1] < effort->narrowing[1]);
    }
    double missed = 1 - (double)found / trace->count;
    misses->queries++;
    misses->total += missed;
    misses->squares += missed * missed;
}

/* Misses are rare, and come several to a query. So they are taken as a Poisson count of events of
 * this size. It allows for one query that misses everything, since the sample may lack such. */
static double dispersion(const tc_misses *misses) {
    return (misses->squares + 1) / (misses->total + 1);
}

double tc_misses_evidence(const tc_misses *misses, double recall) {
    double seen = misses->total, expected = (1 - recall) * misses->queries;
    return seen > expected ? (seen * log(seen / expected) - (seen - expected)) / dispersion(misses)
                           : 0;
}

/* The score interval's upper end. With no miss in n queries it is 3 / n, the exact bound for 95%.
 */
static double most_missed(const tc_misses *misses) {
    double spread = sqrt(3 * dispersion(misses) / misses->queries);
    double root = (spread + sqrt(spread * spread + 4 * misses->total / misses->queries)) / 2;
    return root * root;
}

/* Sets one member of every effort, to quantiles of the needs. `values` has room for them all. */
static void set_quantiles(const tc_trace *traces, size_t count, size_t member, double *values,
                          tc_effort *efforts) {
    size_t total = 0;
    for (const tc_trace *trace = traces; trace < traces + count; trace++) {
        for (const tc_effort *need = trace->needs; need < trace->needs + trace->count; need++) {
            values[total++] = member == 0 ? need->rows : need->narrowing[member - 1];
        }
    }
    tc_sort_doubles(values, total);
    for (int step = 0; step < TC_CALIBRATED_EFFORTS; step++) {
        double miss = MISS_SHARES[member] * FIRST_MISS * exp2(-step / STEPS_PER_HALVING);
        size_t missed = (size_t)(miss * (double)total);
        /* The need that sets a quantile counts as missed, as it would be by the others' quantile.
         */
        double value = values[total - (missed > 0 ? missed : 1)];
        if (member == 0) {
            efforts[step].rows = (float)fmax(missed > 0 ? value : 1.01 * value, MIN_ROWS);
        } else {
            efforts[step].narrowing[member - 1] =
                (float)(missed > 0 ? value : fmax(1, 1.01 * value));
        }
    }
}

bool tc_calibrate(const tc_trace *traces, size_t count, tc_calibration *calibration,
                  tc_status *status) {
    double *values = malloc(count * TC_TRACED_NEIGHBOURS * sizeof *values);
    if (!values) {
        return tc_fail_memory(status);
    }
    for (size_t member = 0; member <= TC_CELL_LEVELS; member++) {
        set_quantiles(traces, count, member, values, calibration->efforts);
    }
    free(values);
    /* An effort is vouched for only if all the larger ones are, so that trying many adds no risk.
     */
    double recall = 1;
    for (size_t step = TC_CALIBRATED_EFFORTS; step-- > 0;) {
        tc_misses misses = {0};
        for (size_t i = 0; i < count; i++) {
            tc_misses_add(&misses, &traces[i], &calibration->efforts[step]);
        }
        recall = fmin(recall, 1 - most_missed(&misses));
        calibration->recalls[step] = (float)recall;
    }
    return true;
}

const tc_effort *tc_calibration_effort(const tc_calibration *calibration, double recall) {
    for (size_t step = 0; step < TC_CALIBRATED_EFFORTS; step++) {
        if (calibration->recalls[step] >= recall) {
            return &calibration->efforts[step];
        }
    }
    return NULL;
}

tc_effort tc_effort_larger(tc_effort a, tc_effort b) {
    return (tc_effort){
        fmaxf(a.rows, b.rows),
        {fmaxf(a.narrowing[0], b.narrowing[0]), fmaxf(a.narrowing[1], b.narrowing[1])}};
}
