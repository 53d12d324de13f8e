/* One collection, open for changes to its points in the writer's transaction. It keeps three things
 * consistent: a point's parts, the totals in the collection's record, and the cache's list of
 * changed rows.
 *
 * After a failure the transaction may hold part of a change, and must be aborted. */
#ifndef TC_STORAGE_WRITE_EDITOR_H
#define TC_STORAGE_WRITE_EDITOR_H

#include "storage/store_internal.h"
#include "storage/tables/blocks.h"
#include "storage/tables/record.h"
#include "storage/tables/slots.h"

typedef struct {
    tc_store *store;
    tc_txn *txn;
    const char *name;
    tc_collection_record record;
    tc_slots slots;
    tc_block_writer sketches, next_sketches, vectors;
    uint64_t record_bytes; /* of the payloads and sparse originals that it has stored */
    tc_cache *cache;
    tc_held_projector projector;
    tc_arena scratch; /* for one point; the caller frees it between points */
} tc_editor;

/* Fails as tc_catalog_find does. Close the editor whether or not it opened. */
bool tc_editor_open(tc_editor *editor, tc_store *store, tc_txn *txn, const char *name,
                    const tc_settings *expected, tc_status *status);

/* Frees the editor. If `ok`, it first stores what is pending. Returns whether all went well. */
bool tc_editor_close(tc_editor *editor, bool ok, tc_status *status);

/* A projector for one more vector, valid until the next call. */
const tc_projector *tc_editor_projector(tc_editor *editor);

/* The sketch of `vector`, in the scratch arena. During a resize it has the larger of the two k. */
bool tc_editor_project(tc_editor *editor, const tc_vector *vector, tc_sketch *sketch,
                       tc_status *status);

/* Copies a point to the scratch arena, verifying its checksums. */
bool tc_editor_read(tc_editor *editor, uint32_t slot, unsigned with, tc_point *point,
                    tc_status *status);

/* Stores `point` in `slot` or, for TC_NO_SLOT, in a new one. Its sketch is as long as
 * tc_editor_project makes it. If `sums_count` is not 0, `sums` are the parts of its value in the
 * sums database. TC_TOO_LARGE once the editor has rewritten more than a batch may. */
bool tc_editor_put(tc_editor *editor, uint32_t slot, const tc_point *point, const MDB_val *sums,
                   size_t sums_count, tc_status *status);

/* Replaces the payload of the point in `slot`. */
bool tc_editor_set_payload(tc_editor *editor, uint32_t slot, const char *payload,
                           tc_status *status);

/* Deletes the point in `slot`, and frees the slot. */
bool tc_editor_delete(tc_editor *editor, uint32_t slot, tc_status *status);

#endif
