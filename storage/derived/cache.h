/* What a store keeps in memory for each collection. All of it can be rebuilt from the data file.
 *
 * A segment index is derived data for one segment (core/index/rows.h): its codes, its postings, a
 * filter column or its set of empty points. Readers build them on demand from their own snapshots
 * (read/segment_index.h). A version is an LMDB transaction id. Before it commits, the writer
 * records which rows its version changes, so a snapshot of any age can tell which rows of an index
 * may differ from its own. Only a delete by filter makes the writer build or wait for an index.
 *
 * All but tc_caches_init and tc_caches_free are thread-safe. The only failure is running out of
 * memory, which gives NULL or false and TC_UNAVAILABLE. */
#ifndef TC_STORAGE_DERIVED_CACHE_H
#define TC_STORAGE_DERIVED_CACHE_H

#include <pthread.h>

#include "core/index/rows.h"
#include "core/util/refcount.h"
#include "storage/derived/projection_cache.h"

typedef struct tc_cache tc_cache;

/* All of a store's caches, by collection number. */
typedef struct {
    pthread_mutex_t lock;
    tc_cache *buckets[256];
    atomic_uint_fast64_t index_bytes; /* of all segment indexes */
    tc_projection_cache projectors;
} tc_caches;

/* The first member of every kind of segment index. */
typedef struct {
    tc_refcount refcount;
    uint64_t version; /* of the snapshot that it was built from */
    uint64_t tag;     /* stands for the settings that it was built with */
    size_t bytes;
    atomic_uint_fast64_t *total_bytes; /* the tc_caches.index_bytes that counts `bytes` */
} tc_segment_index;

/* The newest index of one kind for each segment, or NULL. It holds a reference to each. */
typedef struct {
    tc_segment_index **indexes;
    size_t count;
} tc_segment_cache;

typedef enum {
    TC_INDEX_CODES,
    TC_INDEX_POSTINGS,
    TC_INDEX_EMPTY,
    TC_INDEX_COLUMN,
    TC_INDEX_KIND_COUNT
} tc_index_kind;

/* The addresses of a version's blocks in LMDB's map, filled in as they are looked up. They are
 * valid in every transaction of that version, and in no other. */
typedef struct {
    tc_refcount refcount;
    uint64_t version;
    _Atomic(const char *) blocks[]; /* encoded by look_up_block in read/snapshot.c */
} tc_block_index;

_Static_assert(offsetof(tc_segment_index, refcount) == 0 && offsetof(tc_block_index, refcount) == 0,
               "tc_release finds the count at the start");

/* Makes `caches` empty. End with tc_caches_free. */
void tc_caches_init(tc_caches *caches);

/* Frees every cache. Nothing that came from them may still be held. */
void tc_caches_free(tc_caches *caches);

/* Returns a reference to the cache of the collection `number`, which the caller drops with
 * tc_release. If there is none, a new one is made, and is shared only if `may_register`. Readers
 * pass false, since their collection may have been dropped and its cache would never be removed. */
tc_cache *tc_caches_hold(tc_caches *caches, uint32_t number, bool may_register, tc_status *status);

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

/* Locks and returns the segment cache of `kind`, with at least `segments` entries. The caller may
 * replace them until it unlocks. For TC_INDEX_COLUMN, `key` names the column, and may evict the
 * least recently used one; all columns share one lock. After a failure nothing is locked. */
tc_segment_cache *tc_cache_lock_segments(tc_cache *cache, tc_index_kind kind, const char *key,
                                         size_t segments, tc_status *status);

/* Unlocks what tc_cache_lock_segments returned, which must not be used afterwards. */
void tc_cache_unlock_segments(tc_cache *cache, tc_index_kind kind);

/* Counts `count` more vectors as projected, and returns the collection's projector as
 * tc_projection_cache_hold does. End with tc_projector_release. */
tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count);

/* Returns a reference to the block index of `version`, with `blocks` entries, which the caller
 * drops with tc_release. Snapshots of the newest version share one. */
tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version, size_t blocks,
                                     tc_status *status);

/* Lets one thread at a time choose the code step. It does not wait: false means that another thread
 * is choosing. After true, call tc_cache_release_step. */
bool tc_cache_claim_step(tc_cache *cache);

/* Ends a claim, so that the step can be chosen again. */
void tc_cache_release_step(tc_cache *cache);

#endif
