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
    uint64_t seed;
    size_t bytes;
    double used_at;
    atomic_bool built;
    tc_projector projector;
};

_Static_assert(offsetof(tc_cached_projector, refcount) == 0,
               "tc_release finds the count at the start");

static void destroy(void *object) {
    tc_projector_free(&((tc_cached_projector *)object)->projector);
    free(object);
}

static void evict(tc_projection_cache *self, size_t place) {
    self->bytes -= self->cached[place]->bytes;
    tc_release(self->cached[place]);
    self->cached[place] = self->cached[--self->count];
}

static size_t place_of(const tc_projection_cache *self, uint32_t collection) {
    size_t place = 0;
    while (place < self->count && self->cached[place]->collection != collection) {
        place++;
    }
    return place;
}

/* The bytes that can be had of those `wanted`, of which the caller has `own` already. */
static size_t make_space(tc_projection_cache *self, size_t wanted, size_t own, double now) {
    for (size_t place = self->count; place-- > 0;) {
        bool lacking = self->bytes - own + wanted > TC_PROJECTOR_BUDGET_BYTES ||
                       (own == 0 && self->count == TC_MAX_CACHED_PROJECTORS);
        if (lacking && now - self->cached[place]->used_at > IDLE_SECONDS) {
            evict(self, place);
        }
    }
    size_t space = TC_PROJECTOR_BUDGET_BYTES - (self->bytes - own);
    return own == 0 && self->count == TC_MAX_CACHED_PROJECTORS ? 0
           : wanted <= space                                   ? wanted
                             : space / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
}

/* The entry for the collection that `wanted` describes, or NULL. Sets `is_new` if the caller is to
 * build it. */
static tc_cached_projector *find_or_add(tc_projection_cache *self, tc_cached_projector wanted,
                                        bool *is_new) {
    size_t place = place_of(self, wanted.collection);
    tc_cached_projector *found = place < self->count ? self->cached[place] : NULL;
    /* A collection that was never committed leaves its number to the next. */
    if (found && (found->k != wanted.k || found->dim != wanted.dim || found->seed != wanted.seed)) {
        evict(self, place);
        found = NULL;
    }
    size_t own = 0;
    if (found) {
        found->used_at = wanted.used_at;
        own = found->bytes;
    }
    size_t whole = wanted.bytes;
    wanted.bytes = own == whole ? own : make_space(self, whole, own, wanted.used_at);
    /* A part is built again only for all of the matrix, or for twice as much. */
    bool gains = wanted.bytes > own && (wanted.bytes == whole || wanted.bytes >= 2 * own);
    tc_cached_projector *added = gains ? malloc(sizeof *added) : NULL;
    if (!added) {
        return found;
    }
    if (found) {
        evict(self, place_of(self, wanted.collection));
    }
    *added = wanted;
    self->cached[self->count++] = added;
    self->bytes += added->bytes;
    *is_new = true;
    return added;
}

tc_held_projector tc_projection_cache_hold(tc_projection_cache *projectors,
                                           const tc_collection_record *record, uint64_t uses) {
    tc_held_projector held = {.projector.seed = record->seed, .k = tc_catalog_write_k(record)};
    if (record->dim == 0 || uses < MIN_USES) {
        return held;
    }
    tc_cached_projector wanted = {.refcount = {1, destroy},
                                  .collection = record->number,
                                  .dim = record->dim,
                                  .k = held.k,
                                  .seed = record->seed,
                                  .bytes = tc_projector_bytes(record->dim, held.k),
                                  .used_at = tc_clock_seconds()};
    bool is_new = false;
    pthread_mutex_lock(&projectors->lock);
    tc_cached_projector *cached = tc_retain(find_or_add(projectors, wanted, &is_new));
    pthread_mutex_unlock(&projectors->lock);
    /* Outside the lock, so that no one waits for it. */
    if (is_new) {
        tc_projector_init(&cached->projector, cached->seed, cached->dim, cached->k, cached->bytes);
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
    size_t place = place_of(projectors, collection);
    if (place < projectors->count) {
        evict(projectors, place);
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
