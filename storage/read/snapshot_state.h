/* The members of a snapshot. They have a header of their own because snapshot.c calls
 * segment_index.c and filter_match.c, which both work on them. Other folders include snapshot.h. */
#ifndef TC_STORAGE_READ_SNAPSHOT_STATE_H
#define TC_STORAGE_READ_SNAPSHOT_STATE_H

#include "storage/store_internal.h"
#include "storage/tables/blocks.h"

typedef struct {
    tc_rows rows; /* first, so that its functions can cast it to the snapshot */
    tc_store *store;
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
    struct tc_held_indexes *held; /* a list; see segment_index.c */
} tc_snapshot;

_Static_assert(offsetof(tc_snapshot, rows) == 0, "a tc_rows * is cast to its snapshot");

#endif
