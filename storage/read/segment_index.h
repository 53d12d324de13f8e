/* A snapshot's views of the indexes in derived/: codes, sums, postings, filter columns and the set
 * of empty points.
 *
 * An index may be missing, or older or newer than the snapshot. Its view says which rows it does
 * not cover, and the caller reads those directly, so every query sees every write. The builder
 * (builder.h) is asked for what is missing, and for what has gone too stale.
 *
 * tc_snapshot_load_live must have been called. Failure gives NULL or false, with TC_UNAVAILABLE
 * when out of memory or TC_CORRUPT for a damaged point. */
#ifndef TC_STORAGE_READ_SEGMENT_INDEX_H
#define TC_STORAGE_READ_SEGMENT_INDEX_H

#include "storage/read/snapshot_state.h"

/* A snapshot's tc_rows.index. */
const tc_segment_view *tc_snapshot_index(tc_rows *rows, const tc_tuning *tuning, tc_index_kind kind,
                                         bool wait, tc_status *status);

/* The same for the filter columns of the payload path `key`. The writer's snapshot must not wait.
 */
const tc_segment_view *tc_snapshot_columns(tc_snapshot *snapshot, const char *key, bool wait,
                                           tc_status *status);

/* Builds a segment's index from the snapshot, if it is missing or too stale. */
bool tc_snapshot_refresh_index(tc_snapshot *snapshot, tc_index_set *set, size_t segment,
                               tc_status *status);

#endif
