/* The projection matrices that a store keeps in memory, in one budget for all its collections.
 *
 * A matrix only makes projecting faster, so a collection does without when the budget is taken. One
 * gives way only after it has been idle: evicting the least recently used would make collections
 * that take turns build theirs for every request. All calls are thread-safe. */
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
    tc_cached_projector *cached; /* that it borrows the matrix of, or NULL */
} tc_held_projector;

/* Never fails. `uses` is how many vectors the collection has projected, with those about to be: a
 * matrix is built only for one that has shown a need. */
tc_held_projector tc_projection_cache_hold(tc_projection_cache *projectors,
                                           const tc_collection_record *record, uint64_t uses);
void tc_projector_release(tc_held_projector *held);

/* Drops the matrix of one collection. Those who hold it may go on using it. */
void tc_projection_cache_forget(tc_projection_cache *projectors, uint32_t collection);

size_t tc_projection_cache_bytes(tc_projection_cache *projectors);
void tc_projection_cache_free(tc_projection_cache *projectors);

#endif
