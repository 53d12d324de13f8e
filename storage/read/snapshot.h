/* One collection as one transaction sees it: the tc_rows that searches read. */
#ifndef TC_STORAGE_READ_SNAPSHOT_H
#define TC_STORAGE_READ_SNAPSHOT_H

#include "storage/read/snapshot_state.h"

/* Opens a collection in a new read transaction; or, if `writing` is not NULL, in that one, which
 * must not write until the snapshot is closed. Fails as tc_txn_begin and tc_catalog_find do, or
 * with TC_UNAVAILABLE when out of memory. `name` must outlive the snapshot. Close it whether or not
 * it opened. */
bool tc_snapshot_open(tc_snapshot *snapshot, tc_store *store, const tc_txn *writing,
                      const char *name, const tc_settings *expected, tc_status *status);

/* Frees all that the snapshot gave out, and ends its transaction unless that is the writer's. */
void tc_snapshot_close(tc_snapshot *snapshot);

/* Sets rows.live, which searches and filters need, but reading by id does not. TC_CORRUPT if the
 * bitmap is damaged; TC_UNAVAILABLE when out of memory. */
bool tc_snapshot_load_live(tc_snapshot *snapshot, tc_status *status);

/* Sets rows.projector, which a search needs, for about that many `vectors`. Call it at most once.
 * It cannot fail. */
void tc_snapshot_load_projector(tc_snapshot *snapshot, size_t vectors);

/* Returns a bitmap of the live slots that match `filter`, which lasts until the snapshot closes. It
 * loads rows.live, and takes `wait` as tc_snapshot_keep_matches does. Returns NULL with TC_CORRUPT,
 * or with TC_UNAVAILABLE when out of memory. */
const uint64_t *tc_snapshot_match(tc_snapshot *snapshot, const tc_filter *filter, bool wait,
                                  tc_status *status);

#endif
