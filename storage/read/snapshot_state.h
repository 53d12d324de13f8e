/* The members of a snapshot. They have a header of their own because snapshot.c calls
 * files of this folder that work on them. Other folders include snapshot.h. */
#ifndef TC_STORAGE_READ_SNAPSHOT_STATE_H
#define TC_STORAGE_READ_SNAPSHOT_STATE_H

#include "storage/store_internal.h"
#include "storage/tables/blocks.h"

typedef struct {
    tc_rows rows; /* first, so that its functions can cast it to the snapshot */
    tc_store *store;
    const char *name; /* borrowed */
    tc_txn txn;
    uint64_t version;         /* the transaction's id */
    pthread_mutex_t txn_lock; /* LMDB lets one thread at a time use a transaction */
    tc_collection_record record;
    tc_row_array sketches, vectors;
    tc_cache *cache;
    tc_held_projector projector;
    tc_block_index *block_index; /* the sketches' blocks, then the vectors'; NULL for the writer */
    size_t first_vector_block;   /* in block_index */
    tc_arena arena;
    tc_buffer references;        /* pointers to what it drops with tc_release as it closes */
    struct tc_held_views *views; /* a list; see segment_index.c */
    /* The view of the cells that was given last, and the version that it is of. */
    tc_cell_view cell_view;
    const tc_cached_cells *viewed_cells;
} tc_snapshot;

_Static_assert(offsetof(tc_snapshot, rows) == 0, "a tc_rows * is cast to its snapshot");

/* Takes over a reference to `object`, which may be NULL, until the snapshot closes. If memory runs
 * out it drops the reference at once. */
static inline bool tc_snapshot_keep(tc_snapshot *snapshot, void *object, tc_status *status) {
    tc_buffer_append(&snapshot->references, &object, sizeof object);
    if (snapshot->references.failed) {
        tc_release(object);
        return tc_fail_memory(status);
    }
    return true;
}

/* Gets the collection a turn of the builder, for what has been marked as wanted. */
static inline void tc_snapshot_ask_builder(tc_snapshot *snapshot) {
    tc_caches_ask_builder(&snapshot->store->caches, snapshot->cache, snapshot->name);
}

#endif
