#include "core/search/tuning.h"

/* Beyond this, too few differences would fit in memory to learn groups from. */
enum { MAX_SUMMED_DIM = 1 << 16 };

bool tc_can_have_sums(const tc_settings *settings) {
    return settings->type == TC_TYPE_DENSE && settings->keep_vectors &&
           settings->dim <= MAX_SUMMED_DIM;
}

bool tc_can_have_codes(const tc_settings *settings) {
    return settings->projection == TC_PROJECTION_CAUCHY && tc_code_columns(settings->k) > 0;
}

void tc_tuning_free(tc_tuning *tuning) {
    tc_arena_free(&tuning->arena);
}

size_t tc_tuning_index_bytes(const tc_tuning *tuning, tc_index_kind kind, size_t room) {
    return kind == TC_INDEX_CODES ? room * tc_code_columns(tuning->k) / 2
                                  : room * tc_sums_row_bytes(&tuning->levels[kind - TC_INDEX_SUMS]);
}

bool tc_tuning_index_update(const tc_tuning *tuning, tc_index_kind kind, uint8_t *index,
                            size_t room, tc_rows *rows, size_t segment, const uint64_t *which,
                            tc_status *status) {
    return kind == TC_INDEX_CODES
               ? tc_codes_update(tuning->code_step, index, room, rows, segment, which, status)
               : tc_sums_update(&tuning->levels[kind - TC_INDEX_SUMS], index, rows, segment, which,
                                status);
}
