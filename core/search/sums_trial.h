/* What the trials of sums start from. It learns groups or axes from a sample, makes a candidate
 * quantizer of each size and form, and runs the sample's queries through each. */
#ifndef TC_CORE_SEARCH_SUMS_TRIAL_H
#define TC_CORE_SEARCH_SUMS_TRIAL_H

#include "core/index/sums_fit.h"
#include "core/search/sample.h"

enum { TC_MIN_TRIED_GROUPS = 16, TC_MAX_SUMS_CANDIDATES = 16, TC_MAX_NEAR_PAIRS = 1024 };

/* A candidate is tried with its safe limit, and with the narrower one that a search of the cells
 * would use: one that nearly all near pairs keep to. */
typedef enum { TC_SAFE_LIMIT, TC_NARROWED_LIMIT, TC_TRIED_LIMITS } tc_tried_limit;

typedef struct {
    tc_quantizer quantizer; /* its dithers are of no collection's seed */
    uint64_t passed[TC_TRIED_LIMITS][TC_SAMPLE_QUERIES][TC_SAMPLE_POINTS / 64];
} tc_sums_candidate;

typedef struct {
    const tc_sample *sample;
    tc_settings settings;
    size_t dim, count, queries; /* the last two of the sample's vectors */
    tc_near_pair pairs[TC_MAX_NEAR_PAIRS];
    size_t pair_count;
    /* From coarse to fine. There are none if the points are all alike. */
    tc_sums_candidate candidates[TC_MAX_SUMS_CANDIDATES];
    size_t candidate_count;
    tc_arena *arena;
} tc_sums_trial;

/* Runs a trial on a sample with vectors, which it borrows. The trial lives in `arena`.
 * NULL if memory runs out. */
const tc_sums_trial *tc_sums_trial_run(const tc_sample *sample, const tc_settings *settings,
                                       tc_arena *arena, tc_status *status);

/* The share of the points that pass both of two candidates, which may be the same. */
double tc_sums_trial_passing(const tc_sums_trial *trial, tc_tried_limit limit, size_t first,
                             size_t second);

#endif
