/* What a store keeps in memory for each collection. None of it is needed to open the data.
 *
 * Codes, postings and filter columns are built by queries, a segment at a time, from their own
 * snapshots. A version is an LMDB transaction id. The writer only notes which rows each version
 * touches, before it commits, so a query of any age can tell which rows of a part may differ from
 * its snapshot. It never waits for a part to be built. */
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
    atomic_uint_fast64_t index_bytes;
    tc_projection_cache projectors;
} tc_caches;

/* Derived data for one segment. */
typedef struct {
    tc_refcount refcount;
    uint64_t version;
    uint64_t tag; /* the settings that it was built with */
    size_t bytes;
    atomic_uint_fast64_t *total_bytes;
} tc_segment_index;

/* The newest part of one kind for each segment. */
typedef struct {
    tc_segment_index **indexes;
    size_t count;
} tc_segment_cache;

typedef enum {
    TC_INDEX_CODES,
    TC_INDEX_POSTINGS,
    TC_INDEX_EMPTY,
    TC_INDEX_COLUMN,
    TC_INDEX_KINDS
} tc_index_kind;

/* Where a version's blocks lie in the map, filled in as they are looked up. The addresses hold for
 * every transaction of that version, and for no other. */
typedef struct {
    tc_refcount refcount;
    uint64_t version;
    _Atomic(const char *) blocks[]; /* see snapshot.c */
} tc_block_index;

_Static_assert(offsetof(tc_segment_index, refcount) == 0 && offsetof(tc_block_index, refcount) == 0,
               "tc_release finds the count at the start");

void tc_caches_init(tc_caches *caches);
void tc_caches_free(tc_caches *caches);

/* Holds a collection's cache; tc_release lets go. Only the writer may `registers` a new one: a
 * reader gets one of its own, since its collection may have been dropped. NULL when out of memory,
 * as for all below. */
tc_cache *tc_caches_hold(tc_caches *caches, uint32_t number, bool registers, tc_status *status);
void tc_caches_remove(tc_caches *caches, uint32_t number);

/* The writer's note that `version` touches `slot`. */
bool tc_cache_record_change(tc_cache *cache, uint32_t slot, uint64_t version, tc_status *status);

/* How a segment may differ between two versions. For TC_SOME_ROWS_DIFFER, `changed` has them. */
typedef enum { TC_SAME, TC_SOME_ROWS_DIFFER, TC_ANY_ROW_MAY_DIFFER } tc_difference;
tc_difference tc_cache_changes(tc_cache *cache, size_t segment, uint64_t a, uint64_t b,
                               uint64_t changed[TC_SEGMENT_WORDS]);

/* Locks a shelf with room for `segments`. `key` names a column; the least used ones give way. */
tc_segment_cache *tc_cache_lock_segments(tc_cache *cache, tc_index_kind kind, const char *key,
                                         size_t segments, tc_status *status);
void tc_cache_unlock_segments(tc_cache *cache, tc_index_kind kind);

/* The collection's projector, for `count` more vectors. Let go with tc_projector_release. */
tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count);

/* It is held for the caller. */
tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version, size_t blocks,
                                     tc_status *status);

/* Lets one thread at a time choose the step of the codes: true for the one that is to. */
bool tc_cache_claim_step(tc_cache *cache);
void tc_cache_release_step(tc_cache *cache);

#endif
