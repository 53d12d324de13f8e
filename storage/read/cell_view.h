/* A snapshot's view of a version of the cells, which may be older or newer than it is. */
#ifndef TC_STORAGE_READ_CELL_VIEW_H
#define TC_STORAGE_READ_CELL_VIEW_H

#include "storage/read/snapshot_state.h"

/* How a segment of the snapshot may differ from its rows in `cached`, as tc_cache_changes says. */
tc_difference tc_cell_changes(tc_snapshot *snapshot, const tc_cached_cells *cached, size_t segment,
                              uint64_t changed[TC_SEGMENT_WORDS]);

/* Sets the view's cells and segments, or only `cells` to NULL if `cached` is NULL or has no rows.
 * They last as long as both `cached` and the snapshot. Fails only if memory runs out. */
bool tc_cell_view_make(tc_snapshot *snapshot, const tc_cached_cells *cached, tc_cell_view *view,
                       tc_status *status);

/* Whether `cached`, which may be NULL, lacks a calibration of a depth on that many `queries`, or
 * has one that is due to be made again. */
bool tc_calibration_is_due(tc_snapshot *snapshot, const tc_cached_cells *cached, unsigned depth,
                           uint32_t queries);

/* The calibrated effort for a demand, or NULL if there is none that can still be trusted. */
const tc_effort *tc_calibrated_effort(tc_snapshot *snapshot, const tc_cached_cells *cached,
                                      const tc_cell_demand *demand);

#endif
