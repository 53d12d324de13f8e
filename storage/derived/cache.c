#include "storage/derived/cache.h"

#include <stdlib.h>
#include <string.h>

/* A part that is further behind than this many changes is built again. */
enum { NOTES = 1024 };

/* A ring of the latest changes to a segment, each as version * TC_SEGMENT_ROWS + row. */
typedef struct {
    uint64_t count; /* ever noted */
    uint64_t ring[NOTES];
} segment_notes;

typedef struct {
    tc_segment_cache shelf;
    char *key;
    uint64_t last_use;
} column_shelf;

struct tc_cache {
    tc_refcount shared;
    uint32_t number;
    tc_cache *next;
    atomic_bool choosing_step;
    atomic_uint_fast64_t projected; /* vectors, since the store was opened */

    pthread_mutex_t notes_lock; /* held only briefly, since the writer takes it */
    segment_notes **notes;
    size_t note_count;
    tc_block_index *block_index;

    pthread_mutex_t shelf_locks[TC_INDEX_COLUMN + 1];
    tc_segment_cache shelves[TC_INDEX_COLUMN];
    column_shelf columns[TC_MAX_FILTER_KEYS];
    uint64_t column_uses;
};

static void clear_shelf(tc_segment_cache *shelf) {
    for (size_t i = 0; i < shelf->count; i++) {
        tc_release(shelf->parts[i]);
    }
    free(shelf->parts);
    *shelf = (tc_segment_cache){0};
}

static void destroy_cache(void *thing) {
    tc_cache *cache = thing;
    for (size_t i = 0; i < TC_MAX_FILTER_KEYS; i++) {
        clear_shelf(&cache->columns[i].shelf);
        free(cache->columns[i].key);
    }
    for (size_t kind = 0; kind < TC_INDEX_COLUMN; kind++) {
        clear_shelf(&cache->shelves[kind]);
    }
    for (size_t i = 0; i < cache->note_count; i++) {
        free(cache->notes[i]);
    }
    free(cache->notes);
    tc_release(cache->block_index);
    for (size_t kind = 0; kind <= TC_INDEX_COLUMN; kind++) {
        pthread_mutex_destroy(&cache->shelf_locks[kind]);
    }
    pthread_mutex_destroy(&cache->notes_lock);
    free(cache);
}

static tc_cache *create_cache(uint32_t number) {
    tc_cache *cache = calloc(1, sizeof *cache);
    if (!cache) {
        return NULL;
    }
    cache->shared = (tc_refcount){1, destroy_cache};
    cache->number = number;
    pthread_mutex_init(&cache->notes_lock, NULL);
    for (size_t kind = 0; kind <= TC_INDEX_COLUMN; kind++) {
        pthread_mutex_init(&cache->shelf_locks[kind], NULL);
    }
    return cache;
}

static void *or_fail(void *memory, tc_status *status) {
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

tc_cache *tc_caches_hold(tc_caches *caches, uint32_t number, bool enlist, tc_status *status) {
    pthread_mutex_lock(&caches->lock);
    tc_cache **link = link_to(caches, number);
    if (!*link && enlist) {
        *link = create_cache(number);
    }
    tc_cache *cache = tc_retain(*link);
    pthread_mutex_unlock(&caches->lock);
    return or_fail(cache || enlist ? cache : create_cache(number), status);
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

/* Makes a zero-filled array at least `needed` long. On failure it is unchanged, and NULL returned.
 */
static void *lengthen(void *items, size_t *count, size_t needed, size_t size) {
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

static segment_notes *notes_of(tc_cache *cache, size_t segment) {
    segment_notes **all = lengthen(cache->notes, &cache->note_count, segment + 1, sizeof(void *));
    if (!all) {
        return NULL;
    }
    cache->notes = all;
    return all[segment] = all[segment] ? all[segment] : calloc(1, sizeof(segment_notes));
}

bool tc_cache_note_change(tc_cache *cache, uint32_t slot, uint64_t version, tc_status *status) {
    uint64_t note = version * TC_SEGMENT_ROWS + slot % TC_SEGMENT_ROWS;
    pthread_mutex_lock(&cache->notes_lock);
    segment_notes *notes = notes_of(cache, slot / TC_SEGMENT_ROWS);
    if (notes && notes->ring[(notes->count - 1) % NOTES] != note) {
        notes->ring[notes->count++ % NOTES] = note;
    }
    pthread_mutex_unlock(&cache->notes_lock);
    return or_fail(notes, status);
}

tc_difference tc_cache_changes(tc_cache *cache, size_t segment, uint64_t a, uint64_t b,
                               uint64_t changed[TC_SEGMENT_WORDS]) {
    if (a == b) {
        return TC_SAME;
    }
    uint64_t older = a < b ? a : b;
    size_t found = 0;
    pthread_mutex_lock(&cache->notes_lock);
    const segment_notes *notes = segment < cache->note_count ? cache->notes[segment] : NULL;
    /* Versions never fall, and the unused part of a ring has version 0. */
    for (; notes && found < NOTES; found++) {
        uint64_t note = notes->ring[(notes->count - 1 - found) % NOTES];
        if (note / TC_SEGMENT_ROWS <= older) {
            break;
        }
        if (found == 0) {
            memset(changed, 0, TC_SEGMENT_WORDS * sizeof *changed);
        }
        tc_bitmap_add(changed, note % TC_SEGMENT_ROWS);
    }
    pthread_mutex_unlock(&cache->notes_lock);
    return found == 0 ? TC_SAME : found < NOTES ? TC_SOME_ROWS_DIFFER : TC_ANY_ROW_MAY_DIFFER;
}

static tc_segment_cache *column_shelf_for(tc_cache *cache, const char *key) {
    column_shelf *found = NULL, *stalest = cache->columns;
    for (column_shelf *column = cache->columns;
         !found && column < cache->columns + TC_MAX_FILTER_KEYS; column++) {
        found = column->key && strcmp(column->key, key) == 0 ? column : NULL;
        stalest = column->last_use < stalest->last_use ? column : stalest;
    }
    if (!found) {
        found = stalest;
        clear_shelf(&found->shelf);
        free(found->key);
        found->key = strdup(key);
    }
    found->last_use = ++cache->column_uses;
    return found->key ? &found->shelf : NULL;
}

tc_segment_cache *tc_cache_lock_segments(tc_cache *cache, tc_index_kind kind, const char *key,
                                         size_t segments, tc_status *status) {
    pthread_mutex_lock(&cache->shelf_locks[kind]);
    tc_segment_cache *shelf =
        kind == TC_INDEX_COLUMN ? column_shelf_for(cache, key) : &cache->shelves[kind];
    tc_segment_index **parts =
        shelf ? lengthen(shelf->parts, &shelf->count, segments, sizeof(void *)) : NULL;
    if (!parts) {
        tc_cache_unlock_segments(cache, kind);
        return or_fail(NULL, status);
    }
    shelf->parts = parts;
    return shelf;
}

void tc_cache_unlock_segments(tc_cache *cache, tc_index_kind kind) {
    pthread_mutex_unlock(&cache->shelf_locks[kind]);
}

tc_held_projector tc_cache_projector(tc_caches *caches, tc_cache *cache,
                                     const tc_collection_record *record, size_t count) {
    uint64_t uses = atomic_fetch_add(&cache->projected, count) + count;
    return tc_projection_cache_hold(&caches->projectors, record, uses);
}

tc_block_index *tc_cache_block_index(tc_cache *cache, uint64_t version, size_t blocks,
                                     tc_status *status) {
    pthread_mutex_lock(&cache->notes_lock);
    tc_block_index *newest = cache->block_index, *index;
    if (newest && newest->version == version) {
        index = tc_retain(newest);
    } else if ((index = calloc(1, sizeof *index + blocks * sizeof(void *)))) {
        index->shared = (tc_refcount){1, free};
        index->version = version;
        if (!newest || newest->version < version) {
            cache->block_index = tc_retain(index);
            tc_release(newest);
        }
    }
    pthread_mutex_unlock(&cache->notes_lock);
    return or_fail(index, status);
}

bool tc_cache_claim_step(tc_cache *cache) {
    return !atomic_exchange(&cache->choosing_step, true);
}

void tc_cache_yield_step(tc_cache *cache) {
    cache->choosing_step = false;
}
