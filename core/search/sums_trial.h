/* What the trials of sums start from. It learns groups from a sample, makes a candidate quantizer
 * of each size and form, and runs the sample's queries through each. */
#ifndef TC_CORE_SEARCH_SUMS_TRIAL_H
#define TC_CORE_SEARCH_SUMS_TRIAL_H

#include "core/index/sums_fit.h"
#include "core/search/sample.h"

enum { TC_MIN_TRIED_GROUPS = 16, TC_MAX_SUMS_CANDIDATES = 16, TC_MAX_NEAR_PAIRS = 1024 };

typedef struct {
    tc_quantizer quantizer; /* its dithers are of no collection's seed */
    uint64_t passed[TC_SAMPLE_QUERIES][TC_SAMPLE_POINTS / 64];
} tc_sums_candidate;

typedef struct {
    const tc_sample *sample;
    size_t dim, count, queries; /* the last two of the sample's vectors */
    bool narrows;
    tc_near_pair pairs[TC_MAX_NEAR_PAIRS];
    size_t pair_count;
    /* From coarse to fine. There are none if the points are all alike. */
    tc_sums_candidate candidates[TC_MAX_SUMS_CANDIDATES];
    size_t candidate_count;
    tc_arena *arena;
} tc_sums_trial;

/* Runs a trial on a sample with vectors of `dim`, which it borrows. If it `narrows`, a limit is not
 * the safe one, but one that nearly all near pairs keep to. The trial lives in `arena`. NULL if
 * memory runs out. */
const tc_sums_trial *tc_sums_trial_run(const tc_sample *sample, size_t dim, bool narrows,
                                       tc_arena *arena, tc_status *status);

/* The share of the points that pass both of two candidates, which may be the same. */
double tc_sums_trial_passing(const tc_sums_trial *trial, size_t first, size_t second);

#endif
