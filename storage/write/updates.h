/* The updates of a batch, by the point that they are for. */
#ifndef TC_STORAGE_WRITE_UPDATES_H
#define TC_STORAGE_WRITE_UPDATES_H

#include "storage/batch.h"

/* The updates of one batch to one point, in their order. */
typedef struct {
    const tc_point *const *items;
    size_t count;
} tc_updates;

/* For each update of the batch, all those to its id if it is the first of them, and else none.
 * The result is in `arena`, and points into the batch. NULL when out of memory. */
tc_updates *tc_updates_by_id(const tc_batch *batch, tc_arena *arena, tc_status *status);

/* How many are passed over if the point is missing: those before the first that adds to it. */
size_t tc_updates_before_creation(tc_updates updates);

#endif
