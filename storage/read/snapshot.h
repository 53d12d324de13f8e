/* One collection as one transaction sees it: the tc_rows that searches read. */
#ifndef TC_STORAGE_READ_SNAPSHOT_H
#define TC_STORAGE_READ_SNAPSHOT_H

#include "storage/read/snapshot_state.h"

/* Opens a collection in a new read transaction; or, if `writing` is not NULL, in that one, which
 * must not write until the snapshot is closed. Errors as tc_catalog_find.
 * Close the snapshot whether or not it opened. */
bool tc_snapshot_open(tc_snapshot *snapshot, tc_store *store, const tc_txn *writing,
                      const char *name, const tc_settings *expected, tc_status *status);
void tc_snapshot_close(tc_snapshot *snapshot);

/* Until these are called, rows.live and rows.projector are NULL: reading by id needs neither. */
bool tc_snapshot_load_live(tc_snapshot *snapshot, tc_status *status);
void tc_snapshot_load_projector(tc_snapshot *snapshot, size_t vectors);

/* matching.c: the live slots that match a filter, in the snapshot's arena; and tc_rows.narrow. */
const uint64_t *tc_snapshot_match(tc_snapshot *snapshot, const tc_filter *filter,
                                  tc_status *status);

#endif
