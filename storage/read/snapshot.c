#include "storage/read/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include "storage/read/filter_match.h"
#include "storage/read/segment_index.h"
#include "storage/read/snapshot_cells.h"
#include "storage/read/snapshot_tuning.h"
#include "storage/tables/catalog.h"
#include "storage/tables/record.h"

enum { ROW_ALIGNMENT = 8 }; /* of a block's first row, at least */

_Static_assert((int)TC_F32 < ROW_ALIGNMENT && sizeof(tc_block_header) % ROW_ALIGNMENT == 0,
               "a tc_element fits in the low bits of the address of a block's first row");

/* Returns the address of a block's first row, with its tc_element in the low bits; or NULL. With
 * the type in the address, finding a row needs no read of the block's header, which would miss the
 * CPU's cache and TLB. */
static const char *look_up_block(tc_snapshot *snapshot, const tc_row_array *array, uint32_t index) {
    const tc_block_header *block = NULL;
    tc_status ignored;
    pthread_mutex_lock(&snapshot->txn_lock);
    tc_block_get(&snapshot->txn, array, index, &block, &ignored);
    pthread_mutex_unlock(&snapshot->txn_lock);
    return block ? (const char *)(block + 1) + block->element : NULL;
}

/* The row of `slot`, whose values are NULL if the block is missing. The array's blocks start at
 * `first_entry` of the block index. */
static inline tc_packed row_of(tc_snapshot *snapshot, const tc_row_array *array, size_t first_entry,
                               uint32_t slot) {
    uint32_t index = slot / array->rows;
    _Atomic(const char *) *entry =
        snapshot->block_index ? &snapshot->block_index->blocks[first_entry + index] : NULL;
    const char *block = entry ? atomic_load_explicit(entry, memory_order_relaxed) : NULL;
    if (!block && (block = look_up_block(snapshot, array, index)) && entry) {
        atomic_store_explicit(entry, block, memory_order_relaxed);
    }
    tc_element element = (uintptr_t)block % ROW_ALIGNMENT;
    size_t offset = (size_t)(slot % array->rows) * array->length * tc_element_bytes(element);
    return (tc_packed){.count = array->length,
                       .element = element,
                       .values = block ? block - element + offset : NULL};
}

static const float *get_sketch(tc_rows *rows, uint32_t slot) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_packed row = row_of(snapshot, &snapshot->sketches, 0, slot);
    return row.element == TC_F32 ? row.values : NULL;
}

static bool get_dense(tc_rows *rows, uint32_t slot, tc_packed *packed) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    *packed = row_of(snapshot, &snapshot->vectors, snapshot->first_vector_block, slot);
    return packed->values != NULL;
}

static bool get_sparse(tc_rows *rows, uint32_t slot, tc_packed *packed) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_status ignored;
    pthread_mutex_lock(&snapshot->txn_lock);
    bool ok = tc_sparse_get(&snapshot->txn, snapshot->record.number, slot, false, packed, &ignored);
    pthread_mutex_unlock(&snapshot->txn_lock);
    return ok;
}

static const char *get_id(tc_rows *rows, uint32_t slot) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_point_record record;
    tc_status ignored;
    pthread_mutex_lock(&snapshot->txn_lock);
    bool ok =
        tc_record_get(&snapshot->txn, snapshot->record.number, slot, false, &record, &ignored);
    pthread_mutex_unlock(&snapshot->txn_lock);
    return ok ? record.id : NULL;
}

static bool get_point(tc_rows *rows, uint32_t slot, unsigned with, tc_arena *arena, tc_point *point,
                      tc_status *status) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    bool with_vector = (with & TC_WITH_VECTOR) && rows->settings.keep_vectors;
    bool with_sketch = with & TC_WITH_SKETCH;
    tc_point_record record;
    if (!tc_record_get(&snapshot->txn, snapshot->record.number, slot, with_vector, &record,
                       status)) {
        return false;
    }
    tc_packed vector, sketch = {.count = rows->settings.k};
    if (slot >= rows->slots || (with_vector && !rows->vector(rows, slot, &vector)) ||
        (with_sketch && !(sketch.values = get_sketch(rows, slot)))) {
        return tc_fail_damaged(status);
    }
    return tc_record_to_point(&record, with & TC_WITH_PAYLOAD, with_vector ? &vector : NULL,
                              with_sketch ? &sketch : NULL, arena, point, status);
}

static void describe_rows(tc_snapshot *snapshot) {
    const tc_collection_record *record = &snapshot->record;
    double count = record->count ? (double)record->count : 1;
    snapshot->rows = (tc_rows){
        .settings = tc_catalog_settings(record),
        .slots = record->slots,
        .count = record->count,
        .vector_bytes = (double)record->vector_bytes / count,
        .values = (double)record->values / count,
        .block_rows = snapshot->vectors.rows,
        .sketch = get_sketch,
        .vector = snapshot->vectors.rows ? get_dense : get_sparse,
        .id = get_id,
        .point = get_point,
        .narrow = tc_snapshot_narrow,
        .tuning = tc_snapshot_tuning,
        .index = tc_snapshot_index,
        .cells = tc_snapshot_cells,
        .audit = tc_snapshot_audit,
    };
}

static tc_block_range range_of(const tc_row_array *array, size_t first, uint32_t slots) {
    return (tc_block_range){array->number, array->rows, first,
                            array->rows ? slots / array->rows + 1 : 0};
}

bool tc_snapshot_open(tc_snapshot *snapshot, tc_store *store, const tc_txn *writing,
                      const char *name, const tc_settings *expected, tc_status *status) {
    *snapshot = (tc_snapshot){.store = store, .name = name, .txn_lock = PTHREAD_MUTEX_INITIALIZER};
    tc_collection_record *record = &snapshot->record;
    if (writing) {
        snapshot->txn = *writing;
    } else if (!tc_txn_begin(&store->env, false, &snapshot->txn, status)) {
        return false;
    }
    if (!tc_catalog_find(&snapshot->txn, name, expected, record, status)) {
        return false;
    }
    snapshot->version = mdb_txn_id(snapshot->txn.handle);
    snapshot->sketches = tc_sketch_array(&record->current);
    snapshot->vectors = tc_vector_array(record);
    describe_rows(snapshot);
    snapshot->cache = tc_caches_hold(&store->caches, record->number, false, status);
    if (!snapshot->cache || writing) {
        return snapshot->cache != NULL;
    }
    tc_block_range ranges[TC_BLOCK_RANGES];
    ranges[TC_SKETCH_BLOCKS] = range_of(&snapshot->sketches, 0, record->slots);
    snapshot->first_vector_block = ranges[TC_SKETCH_BLOCKS].count;
    ranges[TC_VECTOR_BLOCKS] =
        range_of(&snapshot->vectors, snapshot->first_vector_block, record->slots);
    snapshot->block_index =
        tc_cache_block_index(snapshot->cache, snapshot->version, ranges, status);
    return snapshot->block_index != NULL;
}

void tc_snapshot_close(tc_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->references.size / sizeof(void *); i++) {
        tc_release(((void **)snapshot->references.bytes)[i]);
    }
    tc_buffer_free(&snapshot->references);
    tc_release(snapshot->block_index);
    tc_projector_release(&snapshot->projector);
    tc_release(snapshot->cache);
    tc_arena_free(&snapshot->arena);
    if (!snapshot->txn.writes) {
        tc_txn_abort(&snapshot->txn);
    }
    pthread_mutex_destroy(&snapshot->txn_lock);
}

static bool read_live(tc_snapshot *snapshot, uint64_t *live, size_t words, tc_status *status) {
    _Static_assert(TC_SEGMENT_ROWS % TC_LIVE_PAGE_SLOTS == 0, "segments are whole pages");
    /* The usual case needs no reading: no slot is free. */
    size_t slots = snapshot->record.slots;
    bool full = snapshot->record.count == slots;
    if (full && words > 0) {
        memset(live, 0xFF, slots / 64 * sizeof *live);
        for (size_t word = slots / 64; word < words; word++) {
            live[word] = word == slots / 64 ? (UINT64_C(1) << slots % 64) - 1 : 0;
        }
    }
    for (size_t page = 0; !full && page < words / TC_LIVE_PAGE_WORDS; page++) {
        tc_key key = tc_key_of_index(snapshot->record.number, (uint32_t)page);
        if (!tc_db_load(&snapshot->txn, TC_DB_LIVE, &key, live + page * TC_LIVE_PAGE_WORDS,
                        TC_LIVE_PAGE_WORDS * sizeof *live, status)) {
            return false;
        }
    }
    return true;
}

/* The snapshots of one version share the bitmap, so that a search need not take time for each slot.
 */
bool tc_snapshot_load_live(tc_snapshot *snapshot, tc_status *status) {
    size_t words = tc_rows_segments(&snapshot->rows) * TC_SEGMENT_WORDS;
    if (!snapshot->block_index) {
        uint64_t *own = tc_arena_alloc(&snapshot->arena, words, sizeof *own, status);
        snapshot->rows.live = own;
        return own && read_live(snapshot, own, words, status);
    }
    bool ok = true;
    if (!snapshot->block_index->live) {
        uint64_t *live = malloc((words + 1) * sizeof *live), *none = NULL;
        ok = live ? read_live(snapshot, live, words, status) : tc_fail_memory(status);
        if (!ok || !atomic_compare_exchange_strong(&snapshot->block_index->live, &none, live)) {
            free(live);
        }
    }
    snapshot->rows.live = snapshot->block_index->live;
    return ok;
}

void tc_snapshot_load_projector(tc_snapshot *snapshot, size_t vectors) {
    snapshot->projector =
        tc_cache_projector(&snapshot->store->caches, snapshot->cache, &snapshot->record, vectors);
    snapshot->rows.projector = &snapshot->projector.projector;
}

const uint64_t *tc_snapshot_match(tc_snapshot *snapshot, const tc_filter *filter, bool wait,
                                  tc_status *status) {
    if (!tc_snapshot_load_live(snapshot, status)) {
        return NULL;
    }
    size_t words = tc_rows_segments(&snapshot->rows) * TC_SEGMENT_WORDS;
    uint64_t *set =
        tc_arena_copy(&snapshot->arena, snapshot->rows.live, words * sizeof *set, status);
    return set && tc_snapshot_keep_matches(snapshot, filter, wait, set, status) ? set : NULL;
}
