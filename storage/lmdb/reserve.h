/* Keeping room to delete in. LMDB changes a page by copying it, so a store that had filled its map
 * or its disk could never be emptied. Writes that grow the data must therefore leave a reserve,
 * inside the map and allocated on the disk, which only the others may use. */
#ifndef TC_STORAGE_LMDB_RESERVE_H
#define TC_STORAGE_LMDB_RESERVE_H

#include "storage/lmdb/db.h"

/* The pages in use, in bytes; and how much of that is trees, as opposed to large values. */
typedef struct {
    uint64_t bytes, tree_bytes;
} tc_usage;

tc_usage tc_txn_usage(const tc_txn *txn);
uint64_t tc_reserve_bytes(uint64_t bytes, uint64_t tree_bytes);

/* TC_STORAGE_FULL unless the map and the disk both hold `usage` and its reserve. `allocated`, at
 * first 0, remembers how much of the file the disk has promised. */
bool tc_reserve_ensure(const tc_env *env, tc_usage usage, uint64_t *allocated, tc_status *status);

/* Makes the pages that the last commits freed usable, unless a reader still has them. */
void tc_reserve_reclaim(const tc_env *env);

#endif
