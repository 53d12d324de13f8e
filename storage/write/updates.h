/* The updates of a batch, by the point that they are for. */
#ifndef TC_STORAGE_WRITE_UPDATES_H
#define TC_STORAGE_WRITE_UPDATES_H

#include "storage/batch.h"

/* The updates of one batch to one point, in their order. */
typedef struct {
    const tc_point *const *items;
    size_t count;
} tc_updates;

/* Groups the updates by id. Item i has all the updates to the id of update i, if that is the first
 * of them, and is empty otherwise. The result is in `arena`, and points into the batch. NULL if the
 * arena fails. */
tc_updates *tc_updates_by_id(const tc_batch *batch, tc_arena *arena, tc_status *status);

/* How many updates are skipped if the point is missing: those before the first that has a
 * vector. */
size_t tc_updates_before_creation(tc_updates updates);

#endif
