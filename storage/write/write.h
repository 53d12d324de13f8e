/* A write, as seen by the thread that asks for it.
 *
 * All writes pass through one writer thread, so the caller's thread does what slow work it can.
 * Beforehand it projects the points of an upsert, or builds the filter columns of a delete.
 * Afterwards it chooses the step of the codes if that is due, or waits for the space of a dropped
 * collection to be freed. */
#ifndef TC_STORAGE_WRITE_WRITE_H
#define TC_STORAGE_WRITE_WRITE_H

#include "storage/backend.h"

/* A store's tc_backend.write, which backend.h describes. `self` is the backend of a tc_store. */
bool tc_store_write(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                    tc_status *status);

#endif
