/* Builds one segment's index of any kind from a snapshot, whose live slots must be loaded. Failure
 * gives NULL or false, with TC_UNAVAILABLE when out of memory or TC_CORRUPT for a damaged point. */
#ifndef TC_STORAGE_READ_INDEX_BUILD_H
#define TC_STORAGE_READ_INDEX_BUILD_H

#include "storage/read/snapshot_state.h"
#include "storage/tables/record.h"

/* Returns a reference to a new index for a segment of `set`. If `old` is not NULL, it is right
 * except for the rows in `changed`, and may be copied from. */
tc_segment_index *tc_index_build(tc_snapshot *snapshot, const tc_index_set *set, size_t segment,
                                 const tc_segment_index *old, const uint64_t *changed,
                                 tc_status *status);

/* About how many rows a search could read in place of an index of this kind, in the time that it
 * takes to bring up to date one with room for `rows`. */
size_t tc_index_refresh_cost(tc_index_kind kind, size_t rows);

typedef void tc_row_visitor(void *context, size_t row, const tc_point_record *record);

/* Visits the live rows of a segment that are in `which`, or all if that is NULL. */
bool tc_snapshot_read_records(tc_snapshot *snapshot, size_t segment, const uint64_t *which,
                              tc_row_visitor *visit, void *context, tc_status *status);

#endif
