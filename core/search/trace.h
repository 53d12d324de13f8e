/* Answers queries exactly, without the cells, and traces (effort.h) their neighbours in the cells.
 * Calibration and the audit both rest on this. */
#ifndef TC_CORE_SEARCH_TRACE_H
#define TC_CORE_SEARCH_TRACE_H

#include "core/search/prune.h"

/* A query as a search saw it. It owns nothing. */
struct tc_traced_query {
    const float *vector;     /* as in tc_query_vector */
    const uint64_t *allowed; /* a bitmap of at least `slots`; those that are not live are ignored */
    uint32_t slots, limit;
    double max_distance;
    bool filtered;
    /* For the audit: the distances that the query was answered with, ascending. */
    const double *distances;
    uint32_t count;
    bool scaled; /* as in tc_query_vector */
};

typedef struct {
    tc_trace trace; /* its count is 0 if the cells cover none of the neighbours */
    double recall;  /* of the query's `distances`; NaN if there was nothing to find */
} tc_trace_result;

/* Traces up to TC_PRUNED_AT_ONCE queries in the cells of `view`, on the calling thread. With
 * `wait`, the exact searches first build their indexes. It fails as tc_search does. */
bool tc_trace_queries(tc_rows *rows, const tc_cell_view *view, const tc_traced_query *queries,
                      size_t count, bool wait, tc_trace_result *results, tc_status *status);

/* Draws stored points, each left out of its own answer, and appends to `traces` their tc_trace at
 * the depth of that number. `drawn` starts at 0, and is kept between calls so that no point is
 * drawn twice; all have been, once it is rows->slots. It takes `wait`, and fails, as
 * tc_trace_queries. */
bool tc_trace_points(tc_rows *rows, const tc_cell_view *view, unsigned depth, bool wait,
                     uint64_t *drawn, tc_buffer *traces, tc_status *status);

#endif
