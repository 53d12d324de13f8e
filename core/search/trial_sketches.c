/* The chance that a point passes the codes or the sketches depends on its distance alone. So the
 * shares that pass are worked out from the sample's distances, as means over all seeds. */
#include <math.h>

#include "core/index/code_limits.h"
#include "core/search/trials.h"
#include "core/stats/estimator.h"
#include "core/stats/normal.h"
#include "core/util/sort.h"

/* The shares of 1 - recall. The sketch gets more when it has columns that the codes do not. */
static const double HEAD_SHARE = 0.26, SHORT_GM_SHARE = 0.03, LONG_GM_SHARE = 0.4;

/* Distances are rounded to a grid that is 2% apart, and ends 2^7 either side of the step. */
enum { PER_OCTAVE = 32, GRID = 14 * PER_OCTAVE };

/* The codes tell most about a radius of 1.2 steps. The queries with the widest radii take most of
 * the time, so the step is fitted to the 90th percentile, but kept within 1.5 times the median. */
static float choose_step(const tc_sample *sample) {
    double radii[TC_SAMPLE_QUERIES];
    size_t count = 0;
    for (size_t query = 0; query < sample->queries; query++) {
        radii[count] = sample->radii[query];
        count += radii[count] > 0;
    }
    if (count == 0) {
        return 0;
    }
    tc_sort_doubles(radii, count);
    double step = fmin(radii[count * 9 / 10] / 1.2, 1.5 * radii[count / 2]);
    return (float)fmax(step, 0x1p-100); /* which keeps 1 / step finite */
}

static size_t place_of(double ratio) {
    return (size_t)fmin(fmax(round(log2(ratio) * PER_OCTAVE) + GRID / 2.0, 0), GRID - 1);
}

static double ratio_at(size_t place) {
    return exp2(((double)place - GRID / 2.0) / PER_OCTAVE);
}

/* The limit is that many deviations above the mean score at the widened radius. A score is near
 * enough to normal for this. */
static double code_passing(const tc_sample *sample, float step, const tc_score_moments *moments,
                           uint32_t columns, double widening, double deviations) {
    double passing = 0;
    for (size_t query = 0; query < sample->queries; query++) {
        tc_score_moments edge = moments[place_of(widening * sample->radii[query] / step)];
        double limit = edge.mean + deviations * sqrt(edge.variance / columns);
        for (size_t i = 0; i < sample->count; i++) {
            float distance = sample->distances[query][i];
            tc_score_moments own = moments[place_of(distance / step)];
            passing += distance > 0
                           ? tc_normal_above((own.mean - limit) / sqrt(own.variance / columns))
                           : 0;
        }
    }
    return passing / (double)(sample->queries * sample->count);
}

/* On most data the sparse projection's estimates are spread as the normal one's are. */
static double sketch_passing(const tc_sample *sample, tc_estimation estimation, uint32_t k,
                             double miss) {
    tc_estimator estimator = estimation.estimator;
    double factor = tc_statistic_limit(estimation, k, miss) * tc_estimator_correction(estimator, k);
    double chances[GRID], passing = 0;
    for (size_t place = 0; place < GRID; place++) {
        chances[place] = 1 - tc_ratio_above(estimator, k, factor * ratio_at(place));
    }
    for (size_t query = 0; query < sample->queries; query++) {
        for (size_t i = 0; i < sample->count; i++) {
            float distance = sample->distances[query][i];
            passing += distance > 0
                           ? chances[place_of(TC_TRIAL_WIDENING * sample->radii[query] / distance)]
                           : 0;
        }
    }
    return passing / fmax((double)(sample->queries * sample->count), 1);
}

static tc_pipeline try_codes(const tc_sample *sample, uint32_t k, float step,
                             const tc_score_moments *moments) {
    uint32_t columns = tc_code_columns(k);
    double gm_share = k >= 2 * columns ? LONG_GM_SHARE : SHORT_GM_SHARE;
    double head_share = columns > TC_HEAD_COLUMNS ? HEAD_SHARE : 1 - gm_share;
    const double shares[] = {[TC_STAGE_HEADS] = head_share,
                             [TC_STAGE_TAILS] = 1 - head_share - gm_share,
                             [TC_STAGE_SKETCHES] = gm_share};
    tc_pipeline pipeline = {0};
    double passing = 1;
    for (tc_stage_kind kind = TC_STAGE_HEADS; kind <= TC_STAGE_SKETCHES; kind++) {
        if (kind == TC_STAGE_TAILS && columns == TC_HEAD_COLUMNS) {
            continue;
        }
        tc_stage *stage = &pipeline.stages[pipeline.count++];
        *stage = tc_sketch_stage(kind, k);
        stage->miss_share = shares[kind];
        double miss = TC_TRIAL_MISS * shares[kind];
        stage->passing = passing = fmin(
            passing,
            kind == TC_STAGE_SKETCHES
                ? sketch_passing(sample, (tc_estimation){.estimator = TC_ESTIMATOR_GM}, k, miss)
                : code_passing(sample, step, moments,
                               kind == TC_STAGE_HEADS ? TC_HEAD_COLUMNS : columns,
                               TC_TRIAL_WIDENING, tc_normal_rough_quantile(miss)));
    }
    return pipeline;
}

/* The limits of estimate mode take too long to work out for a trial. They lie near the mean scores
 * at these multiples of the true radius. */
static tc_pipeline try_estimates(const tc_sample *sample, uint32_t k, float step,
                                 const tc_score_moments *moments) {
    static const double WIDENINGS[] = {1.6, 1.22};
    uint32_t columns[] = {TC_HEAD_COLUMNS, tc_code_columns(k)};
    tc_pipeline pipeline = {.count = columns[1] > columns[0] ? 2 : 1};
    for (unsigned i = 0; i < pipeline.count; i++) {
        pipeline.stages[i] = tc_sketch_stage(TC_STAGE_HEADS + i, k);
        pipeline.stages[i].passing =
            code_passing(sample, step, moments, columns[i], WIDENINGS[i], 0);
    }
    return pipeline;
}

void tc_try_sketches(const tc_sample *sample, const tc_settings *settings, tc_tuning *tuning) {
    uint32_t k = tuning->k;
    tc_pipeline *pipelines = tuning->pipelines;
    pipelines[TC_PATH_SKETCHES] = (tc_pipeline){1, {tc_sketch_stage(TC_STAGE_SKETCHES, k)}};
    pipelines[TC_PATH_SKETCHES].stages->passing = sketch_passing(
        sample, tc_settings_estimation(settings, tc_metric_estimator(settings->metric)), k,
        TC_TRIAL_MISS);
    float step = tuning->code_step = tc_can_have_codes(settings) ? choose_step(sample) : 0;
    if (step > 0) {
        tc_score_moments moments[GRID];
        for (size_t place = 0; place < GRID; place++) {
            moments[place] = tc_code_column_moments(ratio_at(place));
        }
        pipelines[TC_PATH_CODES] = try_codes(sample, k, step, moments);
        tuning->estimate_pipeline = try_estimates(sample, k, step, moments);
    }
}
