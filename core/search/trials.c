#include "core/search/trials.h"

bool tc_run_trials(const tc_sample *sample, const tc_rows *rows, tc_tuning *tuning,
                   tc_status *status) {
    tuning->k = rows->settings.k;
    tuning->has_sums = sample->with_vectors;
    tuning->gm_limits = tc_arena_zeroed(&tuning->arena, 1, sizeof(tc_gm_limits), status);
    if (!tuning->gm_limits) {
        return false;
    }
    tuning->gm_limits->k = tuning->k;
    tc_try_sketches(sample, &rows->settings, tuning);
    if (!sample->with_vectors) {
        return true;
    }
    tc_arena arena = {0};
    const tc_sums_trial *trial = tc_sums_trial_run(sample, &rows->settings, &arena, status);
    bool ok = trial && tc_try_sums(trial, rows, tuning, status) &&
              tc_try_cell_sums(trial, rows, tuning, status);
    tc_arena_free(&arena);
    return ok;
}
