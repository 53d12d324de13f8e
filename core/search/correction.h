/* The effort that the audit adds for one kind of live query, where calibration on stored points has
 * proved too little for it. */
#ifndef TC_CORE_SEARCH_CORRECTION_H
#define TC_CORE_SEARCH_CORRECTION_H

#include "core/search/effort.h"

enum { TC_CORRECTION_TRACES = 1024 };

/* It starts zeroed. */
typedef struct {
    tc_trace traces[TC_CORRECTION_TRACES]; /* the latest since the queries changed, oldest first */
    size_t count;
    size_t unused;    /* how many of them `effort` was not worked out from */
    tc_effort effort; /* the least that such a query should make; zero if calibration will do */
    bool unsure;      /* more traces are wanted soon */
} tc_correction;

/* Takes in the trace of an audited query that wanted `recall`, for which calibration gives the
 * effort `calibrated`. Fails only if memory runs out. */
bool tc_correction_add(tc_correction *correction, const tc_trace *trace, double recall,
                       tc_effort calibrated, tc_status *status);

#endif
