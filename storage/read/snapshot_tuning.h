/* A collection's tuning (core/search/tuning.h), as a snapshot uses it. It is learned again once the
 * collection has doubled, turned over or been resized. tc_snapshot_load_live must have been called.
 * Failures are those of tc_search. */
#ifndef TC_STORAGE_READ_SNAPSHOT_TUNING_H
#define TC_STORAGE_READ_SNAPSHOT_TUNING_H

#include "storage/read/snapshot_state.h"

/* A snapshot's tc_rows.tuning. */
bool tc_snapshot_tuning(tc_rows *rows, tc_demand demand, bool wait, const tc_tuning **tuning,
                        tc_status *status);

/* Returns a reference to the collection's newest tuning, after learning one if that is due, or NULL
 * on failure. One `for_query` is put to use without waiting for its indexes. Any other learning
 * ends the snapshot's transaction once it has its sample, since the trials are long. */
tc_cached_tuning *tc_snapshot_learn_tuning(tc_snapshot *snapshot, bool for_query,
                                           tc_status *status);

/* Returns a reference to a tuning with sums, learned from nearly the points that there are now: the
 * collection's if it is such, or else one for the caller alone. The rest is as above. */
tc_cached_tuning *tc_snapshot_recent_tuning(tc_snapshot *snapshot, bool for_query,
                                            tc_status *status);

#endif
