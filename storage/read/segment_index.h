/* Bringing codes, postings, filter columns and the set of empty points up to a snapshot's version
 * (see cache.h). */
#ifndef TC_STORAGE_READ_SEGMENT_INDEX_H
#define TC_STORAGE_READ_SEGMENT_INDEX_H

#include "core/index/filter_column.h"
#include "storage/read/snapshot_state.h"

/* parts.c: derived data for each segment, held until the snapshot closes. */
const tc_codes *const *tc_snapshot_codes(tc_rows *rows, tc_status *status);
const tc_segment_postings *tc_snapshot_postings(tc_rows *rows, tc_status *status);
const tc_filter_column *const *tc_snapshot_columns(tc_snapshot *snapshot, const char *key,
                                                   tc_status *status);
/* Takes the empty points out of `slots`, in a collection that normalises. */
bool tc_snapshot_remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status);
void tc_snapshot_release_indexes(tc_snapshot *snapshot);

#endif
