/* Changing k while reads and writes go on. A second set of sketches is filled a little at a time,
 * writes go to both, and queries move over in the transaction that completes it. The progress is
 * in the collection's record, so a resize resumes after a crash. */
#ifndef TC_STORAGE_WRITE_RESIZE_H
#define TC_STORAGE_WRITE_RESIZE_H

#include "storage/store_internal.h"

/* Starts a resize, in place of any that is running; a small collection is done at once.
 * TC_NEEDS_VECTORS for growing without the originals, and TC_TOO_LARGE past what a point allows. */
bool tc_resize_begin(tc_store *store, tc_txn *txn, const char *name, const tc_settings *settings,
                     tc_status *status);

/* Takes a step of some running resize, and sets `more` if there was one. One that is stuck does
 * not hold up the others. */
bool tc_resize_continue(tc_store *store, tc_txn *txn, bool *more, tc_status *status);

#endif
