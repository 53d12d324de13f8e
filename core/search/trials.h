/* Makes a tuning, by trying the prefilters on a sample. A promise would not hold if its prefilter
 * were chosen for the luck of the collection's seed, so no trial uses that. */
#ifndef TC_CORE_SEARCH_TRIALS_H
#define TC_CORE_SEARCH_TRIALS_H

#include "core/index/cells.h"
#include "core/search/sample.h"
#include "core/search/tuning.h"

/* Fills in a zeroed tuning, which takes up to a few seconds if the sample has vectors. It reads no
 * point of `rows`. Fails only if memory runs out. Call tc_tuning_free either way. */
bool tc_run_trials(const tc_sample *sample, const tc_rows *rows, tc_tuning *tuning,
                   tc_status *status);

/* The part of that in trial_sketches.c: the step of the codes, and the pipelines that read them or
 * the sketches. */
void tc_try_sketches(const tc_sample *sample, tc_tuning *tuning);

/* The part in trial_sums.c: the pipelines of `summaries` and `grid`, unless the points are all
 * alike, and their quantizers. Together those take at most 64 bytes a point and 2 a dimension. */
bool tc_try_sums(const tc_sample *sample, const tc_rows *rows, tc_tuning *tuning,
                 tc_status *status);

/* In trial_cells.c: chooses the sums for cells, from a sample with vectors, and sets `cells` to
 * a reference to empty ones with them; or to NULL if the points are all alike. It reads no point of
 * `rows`. Fails only if memory runs out. */
bool tc_try_cell_sums(const tc_sample *sample, const tc_rows *rows, tc_cells **cells,
                      tc_status *status);

#endif
