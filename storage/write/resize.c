#include "storage/write/resize.h"

#include <string.h>

#include "core/util/clock.h"
#include "storage/tables/catalog.h"
#include "storage/tables/gc.h"
#include "storage/write/editor.h"

/* The longest that a step keeps other writes waiting, its sync aside. */
#define STEP_SECONDS 0.02

/* A shorter sketch is the start of the longer one; a longer one comes from the original. */
static bool resize_point(tc_editor *editor, uint32_t slot, tc_status *status) {
    bool grows = editor->record.next.k > editor->record.current.k;
    tc_point point;
    bool ok =
        tc_editor_read(editor, slot, grows ? TC_WITH_VECTOR : TC_WITH_SKETCH, &point, status) &&
        (!grows || tc_editor_project(editor, &point.vector, &point.sketch, status)) &&
        tc_block_writer_put(&editor->next_sketches, editor->txn, slot, point.sketch.values,
                            1U << TC_F32, status);
    tc_arena_free(&editor->scratch);
    return ok;
}

static bool take_step(tc_editor *editor, tc_status *status) {
    tc_collection_record *record = &editor->record;
    double deadline = tc_clock_seconds() + STEP_SECONDS;
    uint32_t first = record->resized_slots;
    do {
        uint32_t slot;
        if (!tc_slots_next(&editor->slots, record->resized_slots, record->slots, &slot, status)) {
            return false;
        }
        if (slot == record->slots) {
            uint32_t old_table = record->current.table;
            record->current = record->next;
            record->next = (tc_sketch_set){0};
            record->resized_slots = 0;
            return tc_gc_schedule(editor->txn, old_table, status);
        }
        if (!resize_point(editor, slot, status)) {
            return false;
        }
        record->resized_slots = slot + 1;
    } while (tc_clock_seconds() < deadline &&
             record->resized_slots - first < editor->store->resize_step);
    return true;
}

static bool step_collection(tc_store *store, tc_txn *txn, const char *name, tc_status *status) {
    tc_editor editor;
    bool ok = tc_editor_open(&editor, store, txn, name, NULL, status) && take_step(&editor, status);
    return tc_editor_close(&editor, ok, status);
}

static bool check_point(tc_editor *editor, uint32_t slot, uint32_t k, tc_status *status) {
    tc_point_record record;
    if (!tc_record_get(editor->txn, editor->record.number, slot, false, &record, status)) {
        return false;
    }
    tc_point point;
    bool ok = (uint64_t)record.header.values * k <= TC_MAX_PROJECTION_WORK ||
              (tc_editor_read(editor, slot, TC_WITH_VECTOR, &point, status) &&
               (tc_projection_check(&point.vector, k, status) ||
                tc_fail_within(status, "k: point \"%s\": ", point.id)));
    tc_arena_free(&editor->scratch);
    return ok;
}

/* Refuses a k that is too large for some point. The points are read only if the longest possible
 * vector would be too much work. */
static bool check_growth(tc_store *store, tc_txn *txn, const char *name, uint32_t k,
                         tc_status *status) {
    tc_editor editor;
    bool ok = tc_editor_open(&editor, store, txn, name, NULL, status);
    const tc_collection_record *record = &editor.record;
    uint64_t longest = record->dim ? record->dim : TC_MAX_DIM;
    uint32_t end = longest * k > TC_MAX_PROJECTION_WORK ? record->slots : 0;
    for (uint32_t slot = 0; ok && slot < end; slot++) {
        ok = tc_slots_next(&editor.slots, slot, end, &slot, status) &&
             (slot == end || check_point(&editor, slot, k, status));
    }
    return tc_editor_close(&editor, ok, status);
}

/* Gives `set` the accuracy of `wanted`, and leaves its sketches as they are. */
static void set_accuracy(tc_sketch_set *set, tc_sketch_set wanted) {
    wanted.table = set->table;
    *set = wanted;
}

bool tc_resize_begin(tc_store *store, tc_txn *txn, const char *name, const tc_settings *settings,
                     tc_status *status) {
    tc_collection_record record;
    tc_sketch_set wanted;
    if (!tc_catalog_find(txn, name, settings, &record, status) ||
        !tc_catalog_new_sketch_set(txn, settings, &wanted, status)) {
        return false;
    }
    uint32_t final_k = tc_catalog_final_k(&record);
    if (wanted.k > final_k && !record.keep_vectors) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "k: cannot grow from %u to %u, since longer sketches need the original "
                       "vectors and this collection has keep_vectors: false",
                       final_k, wanted.k);
    }
    if (wanted.k > final_k && !check_growth(store, txn, name, wanted.k, status)) {
        return false;
    }
    if (wanted.k == record.next.k) {
        set_accuracy(&record.next, wanted);
        return tc_catalog_save(txn, name, &record, status);
    }
    if (!tc_gc_schedule(txn, record.next.table, status)) {
        return false;
    }
    record.resized_slots = 0;
    record.next = wanted.k == record.current.k ? (tc_sketch_set){0} : wanted;
    if (record.next.k == 0) {
        set_accuracy(&record.current, wanted);
    }
    return tc_catalog_save(txn, name, &record, status) &&
           (record.next.k == 0 || step_collection(store, txn, name, status));
}

typedef struct {
    const tc_resize_position *last;
    tc_resize_position chosen;
} resize_search;

/* The same resize goes on for as long as it makes progress. If it has not moved, its last step
 * failed, and the next collection by name is tried, wrapping round at the end. */
static bool choose_resize(void *context, const char *name, const tc_collection_record *record,
                          tc_status *status) {
    (void)status;
    resize_search *search = context;
    if (record->next.k == 0) {
        return true;
    }
    const tc_resize_position *last = search->last;
    bool stuck = record->next.table == last->table && record->resized_slots == last->slot;
    bool due = !stuck && strcmp(name, last->name) >= 0;
    if (due || search->chosen.table == 0) {
        search->chosen =
            (tc_resize_position){.table = record->next.table, .slot = record->resized_slots};
        memcpy(search->chosen.name, name, strlen(name) + 1);
    }
    return !due;
}

bool tc_resize_continue(tc_store *store, tc_txn *txn, bool *more, tc_status *status) {
    resize_search search = {.last = &store->last_resize};
    if (!tc_catalog_each(txn, choose_resize, &search, status)) {
        return false;
    }
    store->last_resize = search.chosen;
    *more = search.chosen.table != 0;
    return !*more || step_collection(store, txn, search.chosen.name, status);
}
