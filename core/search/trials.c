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
    tc_try_sketches(sample, tuning);
    return !sample->with_vectors || tc_try_sums(sample, rows, tuning, status);
}
