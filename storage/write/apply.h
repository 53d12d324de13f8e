/* The one function through which a batch changes the data. */
#ifndef TC_STORAGE_WRITE_APPLY_H
#define TC_STORAGE_WRITE_APPLY_H

#include "storage/store_internal.h"

typedef struct {
    tc_store *store;
    const tc_batch *batch;
    /* For an upsert, a sketch of each point made beforehand; or NULL. The writer makes its own
     * where a resize has left one too short. */
    const tc_sketch *sketches;
    tc_outcome *outcome;
    uint64_t *missing;           /* for an update, the memory for the outcome's bitmap */
    tc_collection_record record; /* the collection's, afterwards; for a drop, before */
} tc_change;

/* A tc_job's `run`, whose context is a tc_change. It fails as tc_backend's `write` does, and the
 * transaction must then be aborted. */
bool tc_apply(void *context, tc_txn *txn, tc_status *status);

#endif
