/* One collection as one transaction sees it: the tc_rows that searches read. */
#ifndef TC_STORAGE_READ_SNAPSHOT_H
#define TC_STORAGE_READ_SNAPSHOT_H

#include "core/index/filter_column.h"
#include "storage/store_internal.h"
#include "storage/tables/blocks.h"

typedef struct {
    tc_rows rows; /* first, so that its calls can find the snapshot */
    tc_store *store;
    tc_txn txn;
    uint64_t version;
    pthread_mutex_t txn_lock; /* LMDB lets one thread at a time use a transaction */
    tc_collection_record record;
    tc_row_array sketches, vectors;
    tc_cache *cache;
    tc_held_projector projector;
    tc_block_index *block_index; /* the sketches' blocks, then the vectors'; NULL for the writer */
    size_t first_vector_block;
    tc_arena arena;
    struct tc_held_parts *held; /* see parts.c */
} tc_snapshot;

/* Opens a collection in a new read transaction; or, if `writing` is not NULL, in that one, which
 * must not write until the snapshot is closed. Errors as tc_catalog_find.
 * Close the snapshot whether or not it opened. */
bool tc_snapshot_open(tc_snapshot *snapshot, tc_store *store, const tc_txn *writing,
                      const char *name, const tc_settings *expected, tc_status *status);
void tc_snapshot_close(tc_snapshot *snapshot);

/* Until these are called, rows.live and rows.projector are NULL: reading by id needs neither. */
bool tc_snapshot_load_live(tc_snapshot *snapshot, tc_status *status);
void tc_snapshot_load_projector(tc_snapshot *snapshot, size_t vectors);

/* parts.c: derived data for each segment, held until the snapshot closes. */
const tc_codes *const *tc_snapshot_codes(tc_rows *rows, tc_status *status);
const tc_segment_postings *tc_snapshot_postings(tc_rows *rows, tc_status *status);
const tc_filter_column *const *tc_snapshot_columns(tc_snapshot *snapshot, const char *key,
                                                   tc_status *status);
/* Takes the empty points out of `slots`, in a collection that normalises. */
bool tc_snapshot_remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status);
void tc_snapshot_release_parts(tc_snapshot *snapshot);

/* matching.c: the live slots that match a filter, in the snapshot's arena; and tc_rows.narrow. */
const uint64_t *tc_snapshot_match(tc_snapshot *snapshot, const tc_filter *filter,
                                  tc_status *status);
bool tc_snapshot_narrow(tc_rows *rows, const tc_query *query, uint64_t *allowed, tc_status *status);

#endif
