/* Evaluating a filter to a set of slots. A set may hold dead slots until it meets the live ones. */
#ifndef TC_STORAGE_READ_FILTER_MATCH_H
#define TC_STORAGE_READ_FILTER_MATCH_H

#include "storage/read/snapshot_state.h"

/* Takes the slots that do not match out of `set`, which need reach no further than the slots. */
bool tc_snapshot_keep_matches(tc_snapshot *snapshot, const tc_filter *filter, uint64_t *set,
                              tc_status *status);

bool tc_snapshot_narrow(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status);

#endif
