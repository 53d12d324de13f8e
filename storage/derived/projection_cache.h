/* The projection matrices that a store keeps in memory, in one budget for all its collections.
 *
 * A matrix only makes projecting faster, so a collection does without when the budget is used up. A
 * matrix is evicted only after it has been idle: evicting the least recently used would make
 * collections that take turns rebuild theirs for every request. All calls but
 * tc_projection_cache_free are thread-safe, and none can fail. */
#ifndef TC_STORAGE_DERIVED_PROJECTION_CACHE_H
#define TC_STORAGE_DERIVED_PROJECTION_CACHE_H

#include <pthread.h>

#include "core/sketch/projection.h"
#include "storage/format.h"

enum { TC_PROJECTOR_BUDGET_BYTES = 64 << 20, TC_MAX_CACHED_PROJECTORS = 256 };

typedef struct tc_cached_projector tc_cached_projector;

/* Start with the lock initialised and the rest zero. */
typedef struct {
    pthread_mutex_t lock;
    tc_cached_projector *cached[TC_MAX_CACHED_PROJECTORS];
    size_t count, bytes;
} tc_projection_cache;

/* A projector for the k that a write needs. A zeroed one holds nothing. */
typedef struct {
    tc_projector projector;
    uint32_t k;
    tc_cached_projector *cached; /* the entry whose matrix it borrows, or NULL */
} tc_held_projector;

/* Returns a projector for the collection, valid until tc_projector_release. `uses` counts the
 * vectors that the collection has projected or is about to: a matrix is cached only for a dense
 * collection with enough of them. The call may build the matrix, but never waits for another thread
 * that is building it. */
tc_held_projector tc_projection_cache_hold(tc_projection_cache *projectors,
                                           const tc_collection_record *record, uint64_t uses);

/* Drops the reference to the matrix, if there is one, and zeroes `held`. */
void tc_projector_release(tc_held_projector *held);

/* Drops the matrix of one collection. Those who hold it may go on using it. */
void tc_projection_cache_forget(tc_projection_cache *projectors, uint32_t collection);

/* How much of TC_PROJECTOR_BUDGET_BYTES is in use. */
size_t tc_projection_cache_bytes(tc_projection_cache *projectors);

/* Drops every matrix, and destroys the lock. */
void tc_projection_cache_free(tc_projection_cache *projectors);

#endif
