#include "core/search/pipeline.h"

#include <math.h>

#include "core/index/codes.h"

/* Memory is read in order at BYTE_COST. A row that is picked out first has to be waited for, and
 * longer in the map, whose pages are small, than in an index. */
static const double BYTE_COST = 0.05, INDEX_WAIT = 6, MAP_WAIT = 100;
/* So much of what every query scans stays in the CPU's cache, and is read in half the time. */
static const double CACHED_BYTES = 2 << 20;
static const double ROW_COST = 4, SPARSE_ROW_COST = 200, MERGE_COST = 3, NORMALIZE_COST = 0.3;
/* Of finding a value's part in an l2 norm, and of one entry of the axes for a query. */
static const double SCALE_COST = 0.05, AXIS_COST = 0.08;
/* Of marking a row's first score, of keeping a candidate, and of using prefilters at all. */
static const double MARK_COST = 0.25, SHORTLIST_COST = 15, PRUNING_COST = 10000;

static double sketch_cost(uint32_t k) {
    return 3 * ROW_COST + BYTE_COST * 4 * k;
}

tc_workload tc_workload_of(const tc_rows *rows, tc_mode mode, double values) {
    tc_workload workload = {rows->slots, (double)rows->count, (double)rows->count,
                            .limit = TC_USUAL_LIMIT};
    if (mode == TC_MODE_ESTIMATE) {
        workload.scan_cost = sketch_cost(rows->settings.k);
    } else if (rows->settings.type == TC_TYPE_DENSE) {
        double normalizing = tc_metric_squares(rows->settings.metric) ? SCALE_COST : NORMALIZE_COST;
        workload.scan_cost = ROW_COST + BYTE_COST * rows->vector_bytes +
                             (rows->settings.normalize ? normalizing * rows->values : 0);
    } else {
        workload.scan_cost = SPARSE_ROW_COST + MERGE_COST * (rows->values + values);
    }
    workload.fetch_cost = MAP_WAIT + workload.scan_cost;
    return workload;
}

/* More neighbours, or fewer points to find them among, widen the radius. The points that pass then
 * grow more slowly than the neighbours do. */
static double passing_points(const tc_stage *stage, const tc_workload *workload) {
    double widening = workload->limit * workload->points / (TC_USUAL_LIMIT * workload->allowed + 1);
    return fmin(workload->allowed,
                stage->passing * pow(widening, 0.7) * workload->allowed + 3 * workload->limit);
}

/* The closer together the rows are, the less of the wait is left. */
static double measuring_cost(const tc_workload *workload, double points) {
    double apart = 1 - points / fmax(workload->points, 1);
    return points * (workload->scan_cost + apart * (workload->fetch_cost - workload->scan_cost));
}

double tc_pipeline_cost(const tc_pipeline *pipeline, const tc_workload *workload) {
    double cost = 0, points = workload->allowed;
    for (const tc_stage *stage = pipeline->stages; stage < pipeline->stages + pipeline->count;
         stage++) {
        double fetching = points * stage->fetch_cost;
        cost += stage->query_cost;
        cost += stage > pipeline->stages ? fetching
                                         : PRUNING_COST + MARK_COST * workload->slots +
                                               fmin(fetching, stage->scan_cost * workload->slots);
        points = passing_points(stage, workload);
    }
    return cost + measuring_cost(workload, points) +
           (pipeline->count ? SHORTLIST_COST * points : 0);
}

double tc_pipeline_min_cost(const tc_workload *workload) {
    tc_pipeline ideal = {1, {{.scan_cost = 16 * BYTE_COST, .fetch_cost = INDEX_WAIT}}};
    return tc_pipeline_cost(&ideal, workload);
}

static tc_stage stage_of(tc_stage_kind kind, tc_index_kind index, double bytes, double scan_cost) {
    return (tc_stage){kind, index, 1, scan_cost,
                      .fetch_cost = INDEX_WAIT + 1.5 * BYTE_COST * bytes};
}

tc_stage tc_sums_stage(const tc_quantizer *quantizer, unsigned level, double points) {
    double bytes = (double)tc_sums_row_bytes(quantizer);
    double for_l1 = quantizer->nibbles ? 0.6 : quantizer->plain ? 0.2 : 0.4;
    double for_l2 = quantizer->nibbles ? 1.8 : 1.1;
    double per_register = tc_metric_squares(quantizer->metric) ? for_l2 : for_l1;
    double computing = 0.4 + ceil(bytes / 32) * per_register;
    double cached = fmin(CACHED_BYTES / (points * bytes), 1);
    tc_stage stage = stage_of(TC_STAGE_SUMS, TC_INDEX_SUMS + level, bytes,
                              fmax(BYTE_COST * bytes * (1 - cached / 2), computing));
    stage.query_cost = quantizer->axes ? AXIS_COST * quantizer->dim * quantizer->groups : 0;
    return stage;
}

tc_stage tc_sketch_stage(tc_stage_kind kind, uint32_t k) {
    if (kind == TC_STAGE_SKETCHES) {
        return (tc_stage){kind, .miss_share = 1, sketch_cost(k), MAP_WAIT + sketch_cost(k), 0};
    }
    tc_stage stage = stage_of(kind, TC_INDEX_CODES, (tc_code_columns(k) - TC_HEAD_COLUMNS) / 2.0,
                              BYTE_COST * TC_HEAD_COLUMNS / 2);
    *(kind == TC_STAGE_HEADS ? &stage.fetch_cost : &stage.scan_cost) = INFINITY;
    return stage;
}

tc_stage tc_postings_stage(double per_row) {
    return (tc_stage){TC_STAGE_POSTINGS, TC_INDEX_POSTINGS, 1, per_row, .fetch_cost = INFINITY};
}
