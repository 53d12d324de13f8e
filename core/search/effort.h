/* How much a search of the cells reads, and the statistics that choose that for a recall.
 *
 * A trace says, for a query whose exact answer is known, what effort each of its neighbours needs.
 * From traces, the recall of any effort follows without another search. It is a little too low,
 * since a trace assumes that the radius is at its narrowest from the start. */
#ifndef TC_CORE_SEARCH_EFFORT_H
#define TC_CORE_SEARCH_EFFORT_H

#include "core/index/cells.h"

typedef struct {
    float rows; /* it starts on no cell once its progress (cell_reader.h) has reached this */
    /* For each level, the share of its safe limit (tc_sums_limit) that a score must be below. */
    float narrowing[TC_CELL_LEVELS];
} tc_effort;

enum { TC_TRACED_NEIGHBOURS = 10 };

typedef struct {
    uint32_t count; /* at least 1 */
    /* A search finds the neighbour if its effort is above this in every member. */
    tc_effort needs[TC_TRACED_NEIGHBOURS];
} tc_trace;

/* The neighbours that some traces miss at an effort. Each adds its share, from 0 to 1. */
typedef struct {
    double queries, total, squares;
} tc_misses;

/* Adds one trace to `misses`. */
void tc_misses_add(tc_misses *misses, const tc_trace *trace, const tc_effort *effort);

/* How unlikely so many misses are if the true mean recall is `recall`, as about the negative of the
 * logarithm of their chance. 0 if they are no more than expected. */
double tc_misses_evidence(const tc_misses *misses, double recall);

enum { TC_CALIBRATED_EFFORTS = 72 };

/* Efforts in ascending order, each with the recall that it reaches with 95% confidence. */
typedef struct {
    float recalls[TC_CALIBRATED_EFFORTS];
    tc_effort efforts[TC_CALIBRATED_EFFORTS];
} tc_calibration;

/* Calibrates on at least one trace. Fails only if memory runs out. */
bool tc_calibrate(const tc_trace *traces, size_t count, tc_calibration *calibration,
                  tc_status *status);

/* The least effort that reaches `recall`, or NULL if the traces were too few to vouch for any. */
const tc_effort *tc_calibration_effort(const tc_calibration *calibration, double recall);

/* An effort that finds all that either does. */
tc_effort tc_effort_larger(tc_effort a, tc_effort b);

#endif
