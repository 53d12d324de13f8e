/* Chooses, of the candidate quantizers (sums_trial.h), the two levels that should make a search of
 * the cells quickest. */
#include <math.h>

#include "core/search/trials.h"

/* A search reads about as many rows as lie within this many times its radius. */
static const double READ_WIDENING = 1.5;

/* It also reads a few cells in any case. Their first rows pass the short level, since there is no
 * radius yet. For every so many rows it compares a centre. */
enum { EXTRA_READ = 1000, EXTRA_SCORED = 300, ROWS_PER_CENTRE = 10 };

/* So many times more rows are measured than pass at the final radius. */
static const double MEASURED_FACTOR = 2;

static double share_read(const tc_sample *sample) {
    size_t within = 0;
    for (size_t query = 0; query < sample->queries; query++) {
        for (size_t i = 0; i < sample->count; i++) {
            within += sample->distances[query][i] <= READ_WIDENING * sample->radii[query];
        }
    }
    return (double)within / (double)(sample->queries * sample->count);
}

static double cost_of(const tc_sums_trial *trial, const tc_workload *workload, double read,
                      size_t first, size_t second) {
    tc_stage scanned = tc_sums_stage(&trial->candidates[first].quantizer, 0, workload->points);
    tc_stage fetched = tc_sums_stage(&trial->candidates[second].quantizer, 0, workload->points);
    double scored =
        EXTRA_SCORED + fmin(read, workload->points * tc_sums_trial_passing(trial, TC_NARROWED_LIMIT,
                                                                           first, first));
    double measured = fmin(
        read, workload->points * tc_sums_trial_passing(trial, TC_NARROWED_LIMIT, first, second));
    return scanned.query_cost + fetched.query_cost +
           read * (scanned.scan_cost + fetched.scan_cost / ROWS_PER_CENTRE) +
           scored * fetched.fetch_cost + MEASURED_FACTOR * measured * workload->fetch_cost;
}

bool tc_try_cell_sums(const tc_sums_trial *trial, const tc_rows *rows, tc_tuning *tuning,
                      tc_status *status) {
    tc_workload workload = tc_workload_of(rows, TC_MODE_EXACT, rows->settings.dim);
    double read = EXTRA_READ + workload.points * share_read(trial->sample), lowest = INFINITY;
    size_t chosen[TC_CELL_LEVELS] = {0};
    for (size_t second = 0; second < trial->candidate_count; second++) {
        for (size_t first = 0; first < second && !trial->candidates[second].quantizer.nibbles;
             first++) {
            double cost = cost_of(trial, &workload, read, first, second);
            if (cost < lowest) {
                lowest = cost;
                chosen[TC_SHORT_LEVEL] = first;
                chosen[TC_LONG_LEVEL] = second;
            }
        }
    }
    tuning->has_cell_levels = isfinite(lowest);
    for (size_t level = 0; tuning->has_cell_levels && level < TC_CELL_LEVELS; level++) {
        if (!tc_quantizer_copy(&tuning->cell_levels[level],
                               &trial->candidates[chosen[level]].quantizer, &tuning->arena,
                               status)) {
            return false;
        }
    }
    return true;
}
