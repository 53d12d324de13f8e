/* Makes a tuning, by trying the prefilters on a sample. A promise would not hold if its prefilter
 * were chosen for the luck of the collection's seed, so no trial uses that. */
#ifndef TC_CORE_SEARCH_TRIALS_H
#define TC_CORE_SEARCH_TRIALS_H

#include "core/search/sums_trial.h"
#include "core/search/tuning.h"

/* Fills in a zeroed tuning, which takes up to a few seconds if the sample has vectors. It reads no
 * point of `rows`. Fails only if memory runs out. Call tc_tuning_free either way. */
bool tc_run_trials(const tc_sample *sample, const tc_rows *rows, tc_tuning *tuning,
                   tc_status *status);

/* The part of that in trial_sketches.c: the step of the codes, and the pipelines that read them or
 * the sketches. */
void tc_try_sketches(const tc_sample *sample, const tc_settings *settings, tc_tuning *tuning);

/* The part in trial_sums.c: the pipelines of `summaries` and `grid`, unless the points are all
 * alike, and their quantizers. Together those take at most 64 bytes a point and 2 a dimension. */
bool tc_try_sums(const tc_sums_trial *trial, const tc_rows *rows, tc_tuning *tuning,
                 tc_status *status);

/* The part in trial_cells.c: the quantizers for cells, unless the points are all alike. */
bool tc_try_cell_sums(const tc_sums_trial *trial, const tc_rows *rows, tc_tuning *tuning,
                      tc_status *status);

#endif
