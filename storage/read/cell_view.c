#include "storage/read/cell_view.h"

/* A calibration is made again once one point in this many has changed, and is no longer used once
 * one in the second has. */
enum { DUE_DIVISOR = 16, EXPIRED_DIVISOR = 4 };

tc_difference tc_cell_changes(tc_snapshot *snapshot, const tc_cached_cells *cached, size_t segment,
                              uint64_t changed[TC_SEGMENT_WORDS]) {
    uint64_t version = segment < cached->segments ? cached->versions[segment] : 0;
    return version > 0
               ? tc_cache_changes(snapshot->cache, segment, version, snapshot->version, changed)
               : TC_ANY_ROW_MAY_DIFFER;
}

bool tc_cell_view_make(tc_snapshot *snapshot, const tc_cached_cells *cached, tc_cell_view *view,
                       tc_status *status) {
    view->cells = cached && cached->cells && cached->cells->count > 0 ? cached->cells : NULL;
    size_t segments = view->cells ? tc_rows_segments(&snapshot->rows) : 0;
    tc_segment_view *views = tc_arena_alloc(&snapshot->arena, segments, sizeof *views, status);
    for (size_t segment = 0; views && segment < segments; segment++) {
        uint64_t changed[TC_SEGMENT_WORDS];
        tc_difference difference = tc_cell_changes(snapshot, cached, segment, changed);
        views[segment] = (tc_segment_view){difference == TC_ANY_ROW_MAY_DIFFER ? NULL : view->cells,
                                           TC_SEGMENT_ROWS, NULL};
        if (difference == TC_SOME_ROWS_DIFFER &&
            !(views[segment].stale =
                  tc_arena_copy(&snapshot->arena, changed, sizeof changed, status))) {
            return false;
        }
    }
    view->segments = views;
    return views != NULL;
}

static bool is_older(tc_snapshot *snapshot, const tc_cached_calibration *made, uint64_t divisor) {
    return tc_cache_change_count(snapshot->cache) - made->made_at >
           (int64_t)(snapshot->record.count / divisor);
}

bool tc_calibration_is_due(tc_snapshot *snapshot, const tc_cached_cells *cached, unsigned depth,
                           uint32_t queries) {
    return !cached || cached->depths[depth].wanted_queries < queries ||
           is_older(snapshot, &cached->depths[depth], DUE_DIVISOR);
}

const tc_effort *tc_calibrated_effort(tc_snapshot *snapshot, const tc_cached_cells *cached,
                                      const tc_cell_demand *demand) {
    return cached && !is_older(snapshot, &cached->depths[demand->depth], EXPIRED_DIVISOR)
               ? tc_calibration_effort(&cached->depths[demand->depth].calibration, demand->recall)
               : NULL;
}
