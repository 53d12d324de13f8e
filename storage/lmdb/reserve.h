/* Keeping space to delete in. LMDB changes a page by copying it, so a store that had filled its map
 * or its disk could never be emptied. Writes that grow the data must therefore leave a reserve,
 * inside the map and allocated on the disk, which only deletes and writes that add nothing may
 * use. */
#ifndef TC_STORAGE_LMDB_RESERVE_H
#define TC_STORAGE_LMDB_RESERVE_H

#include "storage/lmdb/db.h"

/* The bytes of all pages in use; and of those that are B-tree pages, as opposed to large values. */
typedef struct {
    uint64_t bytes, tree_bytes;
} tc_usage;

/* The pages in use as `txn` sees them, counting its own writes. */
tc_usage tc_txn_usage(const tc_txn *txn);

/* The size of the reserve for a store with that usage. */
uint64_t tc_reserve_bytes(uint64_t bytes, uint64_t tree_bytes);

/* Allocates disk space for `usage` and its reserve. TC_STORAGE_FULL unless the map and the disk
 * both hold them. The caller keeps `allocated`, at first 0, between calls: it is how much of the
 * file has been allocated on the disk. */
bool tc_reserve_ensure(const tc_env *env, tc_usage usage, uint64_t *allocated, tc_status *status);

/* Makes the pages that the last commits freed usable, unless a reader still has them. It commits
 * twice, so no write transaction may be open. Failures are ignored. */
void tc_reserve_reclaim(const tc_env *env);

#endif
