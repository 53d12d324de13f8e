#include "core/search/correction.h"

#include <math.h>
#include <string.h>

/* Levels of tc_misses_evidence: for looking closer, and for taking the queries to have changed. */
static const double SUSPECT = 1.5, CERTAIN = 5;

/* With this many traces, a recall below the target needs no further evidence. */
enum { SETTLED_TRACES = 256 };

/* Returns the strongest evidence of a shortfall in any run of the latest traces, and sets the
 * length of that run. */
static double find_shortfall(const tc_correction *self, double recall, tc_effort effort,
                             size_t *length) {
    tc_misses misses = {0};
    double strongest = 0;
    size_t missing = 0;
    for (size_t taken = 1; taken <= self->count; taken++) {
        double before = misses.total;
        tc_misses_add(&misses, &self->traces[self->count - taken], &effort);
        if (misses.total == before) {
            continue;
        }
        /* One hard query, however hard, is only a reason to look closer. */
        double evidence = fmin(tc_misses_evidence(&misses, recall), missing++ ? INFINITY : SUSPECT);
        if (evidence > strongest) {
            strongest = evidence;
            *length = taken;
        }
    }
    return strongest;
}

static void keep_latest(tc_correction *self, size_t count) {
    memmove(self->traces, self->traces + self->count - count, count * sizeof *self->traces);
    self->count = count;
}

static bool falls_short(const tc_correction *self, double recall, tc_effort effort) {
    tc_misses misses = {0};
    for (size_t i = 0; i < self->count; i++) {
        tc_misses_add(&misses, &self->traces[i], &effort);
    }
    /* Once it has been raised, an effort comes down only when the misses are no more than expected.
     */
    double expected = (1 - recall) * misses.queries;
    return (self->effort.rows > 0 && misses.total > expected) ||
           (self->count >= SETTLED_TRACES && misses.total > expected + 1) ||
           (self->count > 1 && tc_misses_evidence(&misses, recall) >= CERTAIN);
}

bool tc_correction_add(tc_correction *self, const tc_trace *trace, double recall,
                       tc_effort calibrated, tc_status *status) {
    if (self->count == TC_CORRECTION_TRACES) {
        keep_latest(self, TC_CORRECTION_TRACES - TC_CORRECTION_TRACES / 8);
    }
    self->traces[self->count++] = *trace;
    tc_effort present = tc_effort_larger(calibrated, self->effort);
    size_t length = 0;
    double evidence = find_shortfall(self, recall, present, &length);
    if (evidence >= CERTAIN) {
        keep_latest(self, length);
    }
    bool raises = falls_short(self, recall, calibrated);
    self->unsure = evidence >= SUSPECT || (raises && self->count < SETTLED_TRACES / 2);
    if (!raises) {
        self->effort = (tc_effort){0};
        return true;
    }
    /* Calibrating on many traces takes longer than an audit, and one more changes little. */
    if (self->effort.rows > 0 && evidence < CERTAIN && ++self->unused < self->count / 16) {
        return true;
    }
    self->unused = 0;
    tc_calibration live;
    if (!tc_calibrate(self->traces, self->count, &live, status)) {
        return false;
    }
    const tc_effort *enough = tc_calibration_effort(&live, recall);
    self->effort = enough ? *enough : live.efforts[TC_CALIBRATED_EFFORTS - 1];
    if (!enough) {
        /* The traces are too few to vouch for anything, so it goes well past the worst of them. */
        self->effort.rows *= 3;
    }
    return true;
}
