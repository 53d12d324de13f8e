#include "storage/derived/projection_cache.h"

#include <stdlib.h>

#include "core/util/clock.h"
#include "core/util/refcount.h"
#include "storage/tables/catalog.h"

#define IDLE_SECONDS 10.0

enum {
    MIN_USES = 32,
    /* Part of a matrix is cached in whole huge pages, so that it takes no more than it is given. */
    HUGE_PAGE_BYTES = 2 << 20,
};

struct tc_cached_projector {
    tc_refcount refcount;
    uint32_t collection, dim, k;
    size_t bytes;
    double used_at;
    atomic_bool built;
    tc_projector projector; /* its seed and projection are set from the start */
};

_Static_assert(offsetof(tc_cached_projector, refcount) == 0,
               "tc_release finds the count at the start");

static void destroy(void *object) {
    tc_projector_free(&((tc_cached_projector *)object)->projector);
    free(object);
}

static void evict(tc_projection_cache *self, size_t index) {
    self->bytes -= self->cached[index]->bytes;
    tc_release(self->cached[index]);
    self->cached[index] = self->cached[--self->count];
}

static size_t index_of(const tc_projection_cache *self, uint32_t collection) {
    size_t index = 0;
    while (index < self->count && self->cached[index]->collection != collection) {
        index++;
    }
    return index;
}

/* Evicts idle matrices as needed, and returns how many of the `wanted` bytes the budget allows. The
 * caller's present matrix has `held_bytes`, which count as available. */
static size_t make_space(tc_projection_cache *self, size_t wanted, size_t held_bytes, double now) {
    for (size_t index = self->count; index-- > 0;) {
        bool over_budget = self->bytes - held_bytes + wanted > TC_PROJECTOR_BUDGET_BYTES ||
                           (held_bytes == 0 && self->count == TC_MAX_CACHED_PROJECTORS);
        if (over_budget && now - self->cached[index]->used_at > IDLE_SECONDS) {
            evict(self, index);
        }
    }
    size_t space = TC_PROJECTOR_BUDGET_BYTES - (self->bytes - held_bytes);
    return held_bytes == 0 && self->count == TC_MAX_CACHED_PROJECTORS ? 0
           : wanted <= space                                          ? wanted
                             : space / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
}

/* The entry for the collection that `wanted` describes, or NULL. Sets `is_new` if the caller is to
 * build it. */
static tc_cached_projector *find_or_add(tc_projection_cache *self, tc_cached_projector wanted,
                                        bool *is_new) {
    size_t index = index_of(self, wanted.collection);
    tc_cached_projector *found = index < self->count ? self->cached[index] : NULL;
    /* If a collection's creation is never committed, the next collection gets the same number. */
    if (found && (found->k != wanted.k || found->dim != wanted.dim ||
                  found->projector.seed != wanted.projector.seed ||
                  found->projector.projection != wanted.projector.projection)) {
        evict(self, index);
        found = NULL;
    }
    size_t held_bytes = 0;
    if (found) {
        found->used_at = wanted.used_at;
        held_bytes = found->bytes;
    }
    size_t full_bytes = wanted.bytes;
    wanted.bytes = held_bytes == full_bytes
                       ? held_bytes
                       : make_space(self, full_bytes, held_bytes, wanted.used_at);
    /* A partly cached matrix is rebuilt only to cache all of it, or twice as much. */
    bool worth_building =
        wanted.bytes > held_bytes && (wanted.bytes == full_bytes || wanted.bytes >= 2 * held_bytes);
    tc_cached_projector *added = worth_building ? malloc(sizeof *added) : NULL;
    if (!added) {
        return found;
    }
    if (found) {
        evict(self, index_of(self, wanted.collection));
    }
    *added = wanted;
    self->cached[self->count++] = added;
    self->bytes += added->bytes;
    *is_new = true;
    return added;
}

tc_held_projector tc_projection_cache_hold(tc_projection_cache *projectors,
                                           const tc_collection_record *record, uint64_t uses) {
    tc_held_projector held = {.projector = {record->seed, .projection = record->projection},
                              .k = tc_catalog_write_k(record)};
    if (record->dim == 0 || uses < MIN_USES) {
        return held;
    }
    tc_cached_projector wanted = {.refcount = {1, destroy},
                                  .collection = record->number,
                                  .dim = record->dim,
                                  .k = held.k,
                                  .projector = held.projector,
                                  .bytes = tc_projector_bytes(record->dim, held.k),
                                  .used_at = tc_clock_seconds()};
    bool is_new = false;
    pthread_mutex_lock(&projectors->lock);
    tc_cached_projector *cached = tc_retain(find_or_add(projectors, wanted, &is_new));
    pthread_mutex_unlock(&projectors->lock);
    /* Outside the lock, so that no one waits for it. */
    if (is_new) {
        tc_projector_cache(&cached->projector, cached->dim, cached->k, cached->bytes);
        cached->built = true;
    }
    if (cached && cached->built) {
        held.projector = cached->projector;
        held.cached = cached;
    } else {
        tc_release(cached);
    }
    return held;
}

void tc_projector_release(tc_held_projector *held) {
    tc_release(held->cached);
    *held = (tc_held_projector){0};
}

void tc_projection_cache_forget(tc_projection_cache *projectors, uint32_t collection) {
    pthread_mutex_lock(&projectors->lock);
    size_t index = index_of(projectors, collection);
    if (index < projectors->count) {
        evict(projectors, index);
    }
    pthread_mutex_unlock(&projectors->lock);
}

size_t tc_projection_cache_bytes(tc_projection_cache *projectors) {
    pthread_mutex_lock(&projectors->lock);
    size_t bytes = projectors->bytes;
    pthread_mutex_unlock(&projectors->lock);
    return bytes;
}

void tc_projection_cache_free(tc_projection_cache *projectors) {
    while (projectors->count > 0) {
        evict(projectors, 0);
    }
    pthread_mutex_destroy(&projectors->lock);
}
