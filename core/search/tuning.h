/* What a sample says about how to search a collection: the steps and groups of its prefilters, the
 * best pipeline for each path, and how many points pass. All of it affects speed alone, so a tuning
 * stays correct however the points change. trials.h makes one. */
#ifndef TC_CORE_SEARCH_TUNING_H
#define TC_CORE_SEARCH_TUNING_H

#include "core/index/cells.h"
#include "core/index/gm_limits.h"
#include "core/search/pipeline.h"

struct tc_tuning {
    uint32_t k;    /* the codes, and the pipelines that read sketches, are for this one alone */
    bool has_sums; /* they were tried */
    float code_step;
    tc_quantizer levels[TC_MAX_LEVELS];
    bool has_cell_levels;
    tc_quantizer cell_levels[TC_CELL_LEVELS]; /* for cells that are learned now */
    /* By path. One with no stages cannot be taken. The codes' always ends with the sketches. */
    tc_pipeline pipelines[TC_PATH_COUNT];
    tc_pipeline estimate_pipeline; /* that of the codes in estimate mode */
    tc_gm_limits *gm_limits;
    tc_arena arena;
};

/* Whether a collection's points can have sums. */
bool tc_can_have_sums(const tc_settings *settings);

/* Whether they can have wrapped codes, whose limits are worked out for Cauchy sketches alone. */
bool tc_can_have_codes(const tc_settings *settings);

/* Frees what the tuning holds, and not the struct. */
void tc_tuning_free(tc_tuning *tuning);

/* The size of an index that belongs to the tuning, with room for `room` rows, a multiple of 64. */
size_t tc_tuning_index_bytes(const tc_tuning *tuning, tc_index_kind kind, size_t room);

/* Encodes into such an index the live rows of a segment that are in `which`, or all if that is
 * NULL. Fails if memory runs out or part of a point is missing (TC_CORRUPT). */
bool tc_tuning_index_update(const tc_tuning *tuning, tc_index_kind kind, uint8_t *index,
                            size_t room, tc_rows *rows, size_t segment, const uint64_t *which,
                            tc_status *status);

#endif
