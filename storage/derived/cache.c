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

struct tc_cache {
    tc_refcount refcount;
    uint32_t number;
    tc_cache *next;
    atomic_uint_fast64_t projected, changes; /* vectors and rows, since the store was opened */

    pthread_mutex_t changes_lock; /* held only briefly, since the writer takes it */
    void **rings;                 /* for each segment a change_ring, or NULL */
    size_t ring_count;
    tc_block_index *block_index;

    tc_index_list indexes;
    tc_cell_set cells;
    tc_audit audit;
    tc_build_ticket ticket, audit_ticket;
};

_Static_assert(offsetof(tc_cache, refcount) == 0, "tc_release finds the count at the start");

static void destroy_cache(void *object) {
    tc_cache *cache = object;
    tc_index_list_free(&cache->indexes);
    tc_cell_set_free(&cache->cells);
    tc_audit_free(&cache->audit);
    for (size_t i = 0; i < cache->ring_count; i++) {
        free(cache->rings[i]);
    }
    free(cache->rings);
    tc_release(cache->block_index);
    pthread_mutex_destroy(&cache->changes_lock);
    free(cache);
}

static tc_cache *create_cache(tc_caches *caches, uint32_t number) {
    tc_cache *cache = calloc(1, sizeof *cache);
    if (!cache) {
        return NULL;
    }
    cache->refcount = (tc_refcount){1, destroy_cache};
    cache->number = number;
    pthread_mutex_init(&cache->changes_lock, NULL);
    tc_index_list_init(&cache->indexes);
    tc_cell_set_init(&cache->cells, &caches->index_bytes);
    tc_audit_init(&cache->audit);
    cache->audit_ticket.for_audit = true;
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
    pthread_mutex_init(&caches->builds.lock, NULL);
    pthread_mutex_init(&caches->audit_budget.lock, NULL);
    pthread_cond_init(&caches->builds.changed, NULL);
}

enum { BUCKETS = sizeof((tc_caches *)0)->buckets / sizeof(void *) };

void tc_caches_free(tc_caches *caches) {
    for (size_t i = 0; i < BUCKETS; i++) {
        while (caches->buckets[i]) {
            tc_caches_remove(caches, caches->buckets[i]->number);
        }
    }
    tc_projection_cache_free(&caches->projectors);
    pthread_mutex_destroy(&caches->audit_budget.lock);
    pthread_cond_destroy(&caches->builds.changed);
    pthread_mutex_destroy(&caches->builds.lock);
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
        *link = create_cache(caches, number);
    }
    tc_cache *cache = tc_retain(*link);
    pthread_mutex_unlock(&caches->lock);
    return fail_if_null(cache || may_register ? cache : create_cache(caches, number), status);
}

bool tc_caches_have(tc_caches *caches, uint32_t number) {
    pthread_mutex_lock(&caches->lock);
    bool found = *link_to(caches, number) != NULL;
    pthread_mutex_unlock(&caches->lock);
    return found;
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

static change_ring *ring_of(tc_cache *cache, size_t segment) {
    if (!tc_grow_pointers(&cache->rings, &cache->ring_count, segment)) {
        return NULL;
    }
    void **ring = &cache->rings[segment];
    return *ring = *ring ? *ring : calloc(1, sizeof(change_ring));
}

bool tc_cache_record_change(tc_cache *cache, uint32_t slot, uint64_t version, tc_status *status) {
    uint64_t change = version * TC_SEGMENT_ROWS + slot % TC_SEGMENT_ROWS;
    pthread_mutex_lock(&cache->changes_lock);
    change_ring *ring = ring_of(cache, slot / TC_SEGMENT_ROWS);
    if (ring && ring->changes[(ring->count - 1) % MAX_CHANGES] != change) {
        ring->changes[ring->count++ % MAX_CHANGES] = change;
        cache->changes++;
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return fail_if_null(ring, status);
}

/* The `age`th latest change to a segment. Versions never fall, and the unused part of a ring has
 * version 0. */
static uint64_t change_at(const tc_cache *cache, size_t segment, size_t age) {
    const change_ring *ring = segment < cache->ring_count ? cache->rings[segment] : NULL;
    return ring ? ring->changes[(ring->count - 1 - age) % MAX_CHANGES] : 0;
}

/* How many changes to a segment are later than `version`. MAX_CHANGES means that many or more. */
static size_t changes_since(const tc_cache *cache, size_t segment, uint64_t version) {
    size_t count = 0;
    while (count < MAX_CHANGES && change_at(cache, segment, count) / TC_SEGMENT_ROWS > version) {
        count++;
    }
    return count;
}

tc_difference tc_cache_changes(tc_cache *cache, size_t segment, uint64_t a, uint64_t b,
                               uint64_t changed[TC_SEGMENT_WORDS]) {
    if (a == b) {
        return TC_SAME;
    }
    pthread_mutex_lock(&cache->changes_lock);
    size_t found = changes_since(cache, segment, a < b ? a : b);
    if (found > 0) {
        memset(changed, 0, TC_SEGMENT_WORDS * sizeof *changed);
    }
    for (size_t age = 0; age < found; age++) {
        tc_bitmap_add(changed, change_at(cache, segment, age) % TC_SEGMENT_ROWS);
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return found == 0 ? TC_SAME : found < MAX_CHANGES ? TC_SOME_ROWS_DIFFER : TC_ANY_ROW_MAY_DIFFER;
}

int64_t tc_cache_change_count(tc_cache *cache) {
    return (int64_t)cache->changes;
}

tc_index_list *tc_cache_indexes(tc_cache *cache) {
    return &cache->indexes;
}

tc_cell_set *tc_cache_cells(tc_cache *cache) {
    return &cache->cells;
}

tc_audit *tc_cache_audit(tc_cache *cache) {
    return &cache->audit;
}

void tc_caches_ask_builder(tc_caches *caches, tc_cache *cache, const char *name) {
    tc_build_queue_ask(&caches->builds, &cache->ticket, cache, name);
}

void tc_caches_ask_auditor(tc_caches *caches, tc_cache *cache, const char *name) {
    tc_build_queue_ask(&caches->builds, &cache->audit_ticket, cache, name);
}

tc_index_state tc_caches_index_state(tc_caches *caches, uint32_t number) {
    pthread_mutex_lock(&caches->lock);
    tc_cache *cache = tc_retain(*link_to(caches, number));
    pthread_mutex_unlock(&caches->lock);
    tc_index_state state = {.known = true};
    if (cache) {
        state.building = tc_build_queue_has(&caches->builds, &cache->ticket);
        state.bytes = tc_index_list_bytes(&cache->indexes) + cache->cells.bytes;
        state.audited_queries = tc_audit_report(&cache->audit, &state.audited_recall);
    }
    tc_release(cache);
    return state;
}

tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count) {
    uint64_t uses = atomic_fetch_add(&cache->projected, count) + count;
    return tc_projection_cache_hold(&caches->projectors, record, uses);
}

static void forget_blocks(tc_block_index *index, const tc_block_range *range, size_t first_slot,
                          size_t last_slot) {
    for (size_t block = first_slot / range->rows;
         block <= last_slot / range->rows && block < range->count; block++) {
        atomic_init(&index->blocks[range->first + block], NULL);
    }
}

static void copy_unchanged_blocks(const tc_cache *cache, const tc_block_index *old,
                                  tc_block_index *index, size_t which) {
    const tc_block_range *from = &old->ranges[which], *range = &index->ranges[which];
    if (from->number != range->number || range->count == 0) {
        return;
    }
    for (size_t block = 0; block < from->count && block < range->count; block++) {
        atomic_init(&index->blocks[range->first + block],
                    atomic_load_explicit(&old->blocks[from->first + block], memory_order_relaxed));
    }
    for (size_t segment = 0; segment < cache->ring_count; segment++) {
        size_t count = changes_since(cache, segment, old->version),
               first = segment * TC_SEGMENT_ROWS;
        if (count == MAX_CHANGES) {
            forget_blocks(index, range, first, first + TC_SEGMENT_ROWS - 1);
        }
        for (size_t age = 0; age < count; age++) {
            size_t slot = first + change_at(cache, segment, age) % TC_SEGMENT_ROWS;
            forget_blocks(index, range, slot, slot);
        }
    }
}

static void destroy_block_index(void *object) {
    free(((tc_block_index *)object)->live);
    free(object);
}

tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version,
                                     const tc_block_range ranges[TC_BLOCK_RANGES],
                                     tc_status *status) {
    size_t blocks = ranges[TC_BLOCK_RANGES - 1].first + ranges[TC_BLOCK_RANGES - 1].count;
    pthread_mutex_lock(&cache->changes_lock);
    tc_block_index *newest = cache->block_index, *index;
    if (newest && newest->version == version) {
        index = tc_retain(newest);
    } else if ((index = calloc(1, sizeof *index + blocks * sizeof(void *)))) {
        index->refcount = (tc_refcount){1, destroy_block_index};
        index->version = version;
        memcpy(index->ranges, ranges, sizeof index->ranges);
        for (size_t i = 0; newest && newest->version < version && i < TC_BLOCK_RANGES; i++) {
            copy_unchanged_blocks(cache, newest, index, i);
        }
        if (!newest || newest->version < version) {
            cache->block_index = tc_retain(index);
            tc_release(newest);
        }
    }
    pthread_mutex_unlock(&cache->changes_lock);
    return fail_if_null(index, status);
}
