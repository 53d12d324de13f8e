/* Brings the segment indexes of derived/cache.h up to a snapshot's version: codes, postings, filter
 * columns and the set of empty points.
 *
 * A call builds what is missing or stale on the calling thread, and meanwhile holds the
 * collection's lock for that kind of index. tc_snapshot_load_live must have been called. The arrays
 * that come back have one entry for each segment, and last until the snapshot closes. Failure gives
 * NULL or false, with TC_UNAVAILABLE when out of memory or TC_CORRUPT for a damaged point. */
#ifndef TC_STORAGE_READ_SEGMENT_INDEX_H
#define TC_STORAGE_READ_SEGMENT_INDEX_H

#include "core/index/filter_column.h"
#include "storage/read/snapshot_state.h"

/* A snapshot's tc_rows.codes. */
const tc_codes *const *tc_snapshot_codes(tc_rows *rows, tc_status *status);

/* A snapshot's tc_rows.postings. */
const tc_segment_postings *tc_snapshot_postings(tc_rows *rows, tc_status *status);

/* The filter columns of the payload path `key`, which must outlive the snapshot. */
const tc_filter_column *const *tc_snapshot_columns(tc_snapshot *snapshot, const char *key,
                                                   tc_status *status);

/* Takes the empty points out of the bitmap `slots`, in a collection that normalises. */
bool tc_snapshot_remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status);

/* Drops the snapshot's references to all of the above, as it closes. */
void tc_snapshot_release_indexes(tc_snapshot *snapshot);

#endif
