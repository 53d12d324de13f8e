/* What a store keeps in memory for each collection. All of it can be rebuilt from the data file.
 *
 * Indexes (index_set.h) are built from snapshots, and never by the writer. A version is an LMDB
 * transaction id. Before it commits, the writer records which rows its version changes, so a
 * snapshot of any age can tell which rows of an index may differ from its own.
 *
 * All but tc_caches_init and tc_caches_free are thread-safe. The only failure is running out of
 * memory, which gives NULL or false and TC_UNAVAILABLE. */
#ifndef TC_STORAGE_DERIVED_CACHE_H
#define TC_STORAGE_DERIVED_CACHE_H

#include <pthread.h>

#include "storage/backend.h"
#include "storage/derived/audit.h"
#include "storage/derived/build_queue.h"
#include "storage/derived/cell_set.h"
#include "storage/derived/index_list.h"
#include "storage/derived/projection_cache.h"

typedef struct tc_cache tc_cache;

/* All of a store's caches, by collection number. */
typedef struct {
    pthread_mutex_t lock;
    tc_cache *buckets[256];
    atomic_uint_fast64_t index_bytes; /* of all segment indexes and cells */
    tc_projection_cache projectors;
    tc_build_queue builds;
    tc_audit_budget audit_budget;
} tc_caches;

/* An array of rows in blocks (tables/blocks.h), as a block index needs to know it. */
typedef struct {
    uint32_t number, rows; /* as in tc_row_array */
    size_t first, count;   /* of its entries in the index */
} tc_block_range;

enum { TC_SKETCH_BLOCKS, TC_VECTOR_BLOCKS, TC_BLOCK_RANGES };

/* The addresses of a version's blocks in LMDB's map, filled in as they are looked up, and its live
 * slots. They are valid in every transaction of that version. */
typedef struct {
    tc_refcount refcount;
    uint64_t version;
    tc_block_range ranges[TC_BLOCK_RANGES];
    _Atomic(uint64_t *) live; /* as in tc_rows, from malloc; NULL until a snapshot has loaded it */
    _Atomic(const char *) blocks[]; /* encoded by look_up_block in read/snapshot.c */
} tc_block_index;

_Static_assert(offsetof(tc_block_index, refcount) == 0, "tc_release finds the count at the start");

/* Makes `caches` empty. End with tc_caches_free. */
void tc_caches_init(tc_caches *caches);

/* Frees every cache. Nothing that came from them may still be held, nor be in the build queue. */
void tc_caches_free(tc_caches *caches);

/* Returns a reference to the cache of the collection `number`, which the caller drops with
 * tc_release. If there is none, a new one is made, and is shared only if `may_register`. Readers
 * pass false, since their collection may have been dropped and its cache would never be removed. */
tc_cache *tc_caches_hold(tc_caches *caches, uint32_t number, bool may_register, tc_status *status);

/* Whether the collection `number` has a cache: it exists, and has not been dropped. */
bool tc_caches_have(tc_caches *caches, uint32_t number);

/* Forgets the cache and the projection matrix of a dropped collection. Holders may go on using
 * them. */
void tc_caches_remove(tc_caches *caches, uint32_t number);

/* Records that `version` changes `slot`. Only the writer calls it, before it commits. */
bool tc_cache_record_change(tc_cache *cache, uint32_t slot, uint64_t version, tc_status *status);

typedef enum { TC_SAME, TC_SOME_ROWS_DIFFER, TC_ANY_ROW_MAY_DIFFER } tc_difference;

/* How `segment` may differ between versions `a` and `b`, in either order. For TC_SOME_ROWS_DIFFER
 * it fills `changed` with every row changed since the older of the two. TC_ANY_ROW_MAY_DIFFER means
 * that more have changed than are remembered. */
tc_difference tc_cache_changes(tc_cache *cache, size_t segment, uint64_t a, uint64_t b,
                               uint64_t changed[TC_SEGMENT_WORDS]);

/* How many changes have been recorded since the store was opened. */
int64_t tc_cache_change_count(tc_cache *cache);

/* The collection's segment indexes, which last as long as the cache. */
tc_index_list *tc_cache_indexes(tc_cache *cache);

/* Its cells, likewise. */
tc_cell_set *tc_cache_cells(tc_cache *cache);

/* Its audit, likewise. */
tc_audit *tc_cache_audit(tc_cache *cache);

/* Gets the collection `name` a turn of the builder. */
void tc_caches_ask_builder(tc_caches *caches, tc_cache *cache, const char *name);

/* Gets it a turn for its audit, which does not count as building. */
void tc_caches_ask_auditor(tc_caches *caches, tc_cache *cache, const char *name);

/* The state of the derived data of the collection `number`. */
tc_index_state tc_caches_index_state(tc_caches *caches, uint32_t number);

/* Counts `count` more vectors as projected, and returns the collection's projector as
 * tc_projection_cache_hold does. End with tc_projector_release. */
tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count);

/* Returns a reference to the block index of `version`, which the caller drops with tc_release.
 * Snapshots of the newest version share one. A new one starts with the addresses of the blocks in
 * which no change has been recorded: a block has pages of its own, so only a write to it moves it.
 */
tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version,
                                     const tc_block_range ranges[TC_BLOCK_RANGES],
                                     tc_status *status);

#endif
