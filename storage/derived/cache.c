#include "storage/derived/cache.h"

#include <stdlib.h>
#include <string.h>

/* A segment index that is more changes behind than this is rebuilt whole. */
enum { MAX_CHANGES = 1024 };

/* A ring of the latest changes to a segment, each as version * TC_SEGMENT_ROWS + row. */
typedef struct {
    uint64_t count; /* of all changes ever recorded */
    uint64_t changes[MAX_CHANGES];
} change_ring;

typedef struct {
    tc_segment_cache segment_cache;
    char *key;
    uint64_t last_use;
} column_cache;

struct tc_cache {
    tc_refcount refcount;
    uint32_t number;
    tc_cache *next;
    atomic_bool choosing_step;
    atomic_uint_fast64_t projected; /* vectors, since the store was opened */

    pthread_mutex_t changes_lock; /* held only briefly, since the writer takes it */
    change_ring **rings;
    size_t ring_count;
    tc_block_index *block_index;

    pthread_mutex_t segment_locks[TC_INDEX_KIND_COUNT];
    tc_segment_cache segment_caches[TC_INDEX_COLUMN];
    column_cache columns[TC_MAX_FILTER_KEYS];
    uint64_t column_uses;
};

_Static_assert(offsetof(tc_cache, refcount) == 0, "tc_release finds the count at the start");
_Static_assert(TC_INDEX_COLUMN == TC_INDEX_KIND_COUNT - 1,
               "segment_caches has every kind but the last");

static void clear_segment_cache(tc_segment_cache *segment_cache) {
    for (size_t i = 0; i < segment_cache->count; i++) {
        tc_release(segment_cache->indexes[i]);
    }
    free(segment_cache->indexes);
    *segment_cache = (tc_segment_cache){0};
}

static void destroy_cache(void *object) {
    tc_cache *cache = object;
    for (size_t i = 0; i < TC_MAX_FILTER_KEYS; i++) {
        clear_segment_cache(&cache->columns[i].segment_cache);
        free(cache->columns[i].key);
    }
    for (size_t kind = 0; kind < TC_INDEX_COLUMN; kind++) {
        clear_segment_cache(&cache->segment_caches[kind]);
    }
    for (size_t i = 0; i < cache->ring_count; i++) {
        free(cache->rings[i]);
    }
    free(cache->rings);
    tc_release(cache->block_index);
    for (size_t kind = 0; kind < TC_INDEX_KIND_COUNT; kind++) {
        pthread_mutex_destroy(&cache->segment_locks[kind]);
    }
    pthread_mutex_destroy(&cache->changes_lock);
    free(cache);
}

static tc_cache *create_cache(uint32_t number) {
    tc_cache *cache = calloc(1, sizeof *cache);
    if (!cache) {
        return NULL;
    }
    cache->refcount = (tc_refcount){1, destroy_cache};
    cache->number = number;
    pthread_mutex_init(&cache->changes_lock, NULL);
    for (size_t kind = 0; kind < TC_INDEX_KIND_COUNT; kind++) {
        pthread_mutex_init(&cache->segment_locks[kind], NULL);
    }
    return cache;
}

static void *fail_if_null(void *memory, tc_status *status) {
    if (!memory) {
        tc_fail_memory(status);
    }
    return memory;
}

void tc_caches_init(tc_caches *caches) {
    memset(caches, 0, sizeof *caches);
    pthread_mutex_init(&caches->lock, NULL);
    pthread_mutex_init(&caches->projectors.lock, NULL);
}

enum { BUCKETS = sizeof((tc_caches *)0)->buckets / sizeof(void *) };

void tc_caches_free(tc_caches *caches) {
    for (size_t i = 0; i < BUCKETS; i++) {
        while (caches->buckets[i]) {
            tc_caches_remove(caches, caches->buckets[i]->number);
        }
    }
    tc_projection_cache_free(&caches->projectors);
    pthread_mutex_destroy(&caches->lock);
}

static tc_cache **link_to(tc_caches *caches, uint32_t number) {
    tc_cache **link = &caches->buckets[number % BUCKETS];
    while (*link && (*link)->number != number) {
        link = &(*link)->next;
    }
    return link;
}

tc_cache *tc_caches_hold(tc_caches *caches, uint32_t number, bool may_register, tc_status *status) {
    pthread_mutex_lock(&caches->lock);
    tc_cache **link = link_to(caches, number);
    if (!*link && may_register) {
        *link = create_cache(number);
    }
    tc_cache *cache = tc_retain(*link);
    pthread_mutex_unlock(&caches->lock);
    return fail_if_null(cache || may_register ? cache : create_cache(number), status);
}

void tc_caches_remove(tc_caches *caches, uint32_t number) {
    pthread_mutex_lock(&caches->lock);
    tc_cache **link = link_to(caches, number), *cache = *link;
    if (cache) {
        *link = cache->next;
    }
    pthread_mutex_unlock(&caches->lock);
    tc_release(cache);
    tc_projection_cache_forget(&caches->projectors, number);
}

/* Makes an array at least `needed` long, padded with zeros. Returns NULL, and leaves it unchanged,
 * when out of memory. */
static void *grow_zeroed(void *items, size_t *count, size_t needed, size_t size) {
    if (items && needed <= *count) {
        return items;
    }
    size_t longer = needed + needed / 2 + 1;
    char *grown = realloc(items, longer * size);
    if (grown) {
        memset(grown + *count * size, 0, (longer - *count) * size);
        *count = longer;
    }
    return grown;
}

static change_ring *ring_of(tc_cache *cache, size_t segment) {
    change_ring **all = grow_zeroed(cache->rings, &cache->ring_count, segment + 1, sizeof(void *));
    if (!all) {
        return NULL;
    }
    cache->rings = all;
    return all[segment] = all[segment] ? all[segment] : calloc(1, sizeof(change_ring));
}

bool tc_cache_record_change(tc_cache *cache, uint32_t slot, uint64_t version, tc_status *status) {
    uint64_t change = version * TC_SEGMENT_ROWS + slot % TC_SEGMENT_ROWS;
    pthread_mutex_lock(&cache->changes_lock);
    change_ring *ring = ring_of(cache, slot / TC_SEGMENT_ROWS);
    if (ring && ring->changes[(ring->count - 1) % MAX_CHANGES] != change) {
        ring->changes[ring->count++ % MAX_CHANGES] = change;
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return fail_if_null(ring, status);
}

tc_difference tc_cache_changes(tc_cache *cache, size_t segment, uint64_t a, uint64_t b,
                               uint64_t changed[TC_SEGMENT_WORDS]) {
    if (a == b) {
        return TC_SAME;
    }
    uint64_t older = a < b ? a : b;
    size_t found = 0;
    pthread_mutex_lock(&cache->changes_lock);
    const change_ring *ring = segment < cache->ring_count ? cache->rings[segment] : NULL;
    /* Versions never fall, and the unused part of a ring has version 0. */
    for (; ring && found < MAX_CHANGES; found++) {
        uint64_t change = ring->changes[(ring->count - 1 - found) % MAX_CHANGES];
        if (change / TC_SEGMENT_ROWS <= older) {
            break;
        }
        if (found == 0) {
            memset(changed, 0, TC_SEGMENT_WORDS * sizeof *changed);
        }
        tc_bitmap_add(changed, change % TC_SEGMENT_ROWS);
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return found == 0 ? TC_SAME : found < MAX_CHANGES ? TC_SOME_ROWS_DIFFER : TC_ANY_ROW_MAY_DIFFER;
}

static tc_segment_cache *column_cache_for(tc_cache *cache, const char *key) {
    column_cache *found = NULL, *least_recent = cache->columns;
    for (column_cache *column = cache->columns;
         !found && column < cache->columns + TC_MAX_FILTER_KEYS; column++) {
        found = column->key && strcmp(column->key, key) == 0 ? column : NULL;
        least_recent = column->last_use < least_recent->last_use ? column : least_recent;
    }
    if (!found) {
        found = least_recent;
        clear_segment_cache(&found->segment_cache);
        free(found->key);
        found->key = strdup(key);
    }
    found->last_use = ++cache->column_uses;
    return found->key ? &found->segment_cache : NULL;
}

tc_segment_cache *tc_cache_lock_segments(tc_cache *cache, tc_index_kind kind, const char *key,
                                         size_t segments, tc_status *status) {
    pthread_mutex_lock(&cache->segment_locks[kind]);
    tc_segment_cache *segment_cache =
        kind == TC_INDEX_COLUMN ? column_cache_for(cache, key) : &cache->segment_caches[kind];
    tc_segment_index **indexes =
        segment_cache
            ? grow_zeroed(segment_cache->indexes, &segment_cache->count, segments, sizeof(void *))
            : NULL;
    if (!indexes) {
        tc_cache_unlock_segments(cache, kind);
        return fail_if_null(NULL, status);
    }
    segment_cache->indexes = indexes;
    return segment_cache;
}

void tc_cache_unlock_segments(tc_cache *cache, tc_index_kind kind) {
    pthread_mutex_unlock(&cache->segment_locks[kind]);
}

tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count) {
    uint64_t uses = atomic_fetch_add(&cache->projected, count) + count;
    return tc_projection_cache_hold(&caches->projectors, record, uses);
}

tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version, size_t blocks,
                                     tc_status *status) {
    pthread_mutex_lock(&cache->changes_lock);
    tc_block_index *newest = cache->block_index, *index;
    if (newest && newest->version == version) {
        index = tc_retain(newest);
    } else if ((index = calloc(1, sizeof *index + blocks * sizeof(void *)))) {
        index->refcount = (tc_refcount){1, free};
        index->version = version;
        if (!newest || newest->version < version) {
            cache->block_index = tc_retain(index);
            tc_release(newest);
        }
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return fail_if_null(index, status);
}

bool tc_cache_claim_step(tc_cache *cache) {
    return !atomic_exchange(&cache->choosing_step, true);
}

void tc_cache_release_step(tc_cache *cache) {
    cache->choosing_step = false;
}
