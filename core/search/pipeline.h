/* A pipeline is the list of prefilters that a search passes its points through, with what each is
 * expected to cost. The costs are rough nanoseconds. They choose only among pipelines that keep the
 * same promise, and they are constants, so that the choice is the same on every machine. */
#ifndef TC_CORE_SEARCH_PIPELINE_H
#define TC_CORE_SEARCH_PIPELINE_H

#include "core/index/sums.h"

typedef enum {
    TC_STAGE_SUMS,
    TC_STAGE_HEADS,
    TC_STAGE_TAILS, /* only after the heads */
    TC_STAGE_SKETCHES,
    TC_STAGE_POSTINGS,
} tc_stage_kind;

typedef struct {
    tc_stage_kind kind;
    tc_index_kind index; /* what it reads, unless that is the sketches */
    double miss_share;   /* of 1 - recall. It must not depend on the seed. */
    double
        scan_cost; /* of a row, when a segment's are scored in order; infinite if they cannot be */
    double fetch_cost; /* of a row that is picked out */
    double passing;    /* the share of all points that pass this stage and those before it */
    double query_cost; /* of encoding the query, where that is not small */
} tc_stage;

enum { TC_MAX_STAGES = 3 };

/* With no stages, every point is measured. */
typedef struct {
    unsigned count;
    tc_stage stages[TC_MAX_STAGES];
} tc_pipeline;

/* The `passing` of a stage is for this many neighbours, and no filter. */
enum { TC_USUAL_LIMIT = 10 };

/* What the cost of a search depends on. */
typedef struct {
    double slots, points;
    double allowed; /* the points that the filter lets in */
    double limit;
    /* To measure a row, or in estimate mode to estimate it: in order, and when it is picked out. */
    double scan_cost, fetch_cost;
} tc_workload;

/* A search of all the points for TC_USUAL_LIMIT, by a query with that many `values`. */
tc_workload tc_workload_of(const tc_rows *rows, tc_mode mode, double values);

/* The time for a search. */
double tc_pipeline_cost(const tc_pipeline *pipeline, const tc_workload *workload);

/* A time that no pipeline with stages can beat. */
double tc_pipeline_min_cost(const tc_workload *workload);

/* These make a stage with its costs. It has all of 1 - recall, and nothing is known to pass. */

/* The stage for the sums of the tuning's quantizer `level`, in a collection of that many points. */
tc_stage tc_sums_stage(const tc_quantizer *quantizer, unsigned level, double points);

/* The stage for the heads, the tails or the whole of sketches of length k. */
tc_stage tc_sketch_stage(tc_stage_kind kind, uint32_t k);

/* The stage for postings of which a query reads `per_row` for each row. */
tc_stage tc_postings_stage(double per_row);

/* The stage's indexes, as bits 1 << tc_index_kind: none, or one. */
static inline unsigned tc_stage_indexes(const tc_stage *stage) {
    return stage->kind == TC_STAGE_SKETCHES ? 0 : 1U << stage->index;
}

#endif
