/* Evaluates a filter to a bitmap of slots. The result says nothing about free slots, so start from
 * the live ones. tc_snapshot_load_live must have been called. Both functions fail as
 * segment_index.h says. */
#ifndef TC_STORAGE_READ_FILTER_MATCH_H
#define TC_STORAGE_READ_FILTER_MATCH_H

#include "storage/read/snapshot_state.h"

/* Takes the slots that do not match out of `set`, which has a bit for each of rows.slots. Where a
 * column is missing it reads the payloads. It builds the column first only with `wait`, or if the
 * filter has so many conditions that that is quicker; and never for the writer. */
bool tc_snapshot_keep_matches(tc_snapshot *snapshot, const tc_filter *filter, bool wait,
                              uint64_t *set, tc_status *status);

/* A snapshot's tc_rows.narrow. */
bool tc_snapshot_narrow(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status);

#endif
