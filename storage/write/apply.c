#include "storage/write/apply.h"

#include <string.h>

#include "core/model/distance.h"
#include "storage/read/snapshot.h"
#include "storage/tables/aliases.h"
#include "storage/tables/catalog.h"
#include "storage/tables/idempotency.h"
#include "storage/write/editor.h"
#include "storage/write/increment.h"
#include "storage/write/resize.h"

static bool complete_sketch(tc_editor *editor, tc_point *point, tc_status *status) {
    const tc_collection_record *record = &editor->record;
    if (point->sketch.k >= tc_catalog_write_k(record) &&
        (point->form != TC_FORM_NONE || !record->keep_vectors)) {
        return true;
    }
    if (point->form != TC_FORM_NONE) {
        return tc_editor_project(editor, &point->vector, &point->sketch, status);
    }
    if (record->next.k > 0 && point->sketch.k >= record->next.k && !record->keep_vectors) {
        return tc_fail(status, TC_UNAVAILABLE, "the collection is being resized; try again");
    }
    return tc_fail(status, TC_NEEDS_VECTORS, "this collection needs its vector, not a sketch");
}

/* Sketches tell vectors apart, and are there even when the originals are not. A sparse projection
 * may miss a feature in every column, so there any originals are compared as well. */
static bool check_unchanged(tc_editor *editor, uint32_t slot, const tc_point *point,
                            tc_status *status) {
    tc_point old;
    bool by_vector =
        editor->record.keep_vectors && editor->record.projection == TC_PROJECTION_SPARSE;
    if (!tc_editor_read(editor, slot, TC_WITH_SKETCH | (by_vector ? TC_WITH_VECTOR : 0), &old,
                        status)) {
        return false;
    }
    bool same = old.sketch.norm == point->sketch.norm && old.sketch.k <= point->sketch.k;
    for (uint32_t j = 0; same && j < old.sketch.k; j++) {
        same = old.sketch.values[j] == point->sketch.values[j];
    }
    if (same && by_vector) {
        tc_scaled_vector before = {old.vector, 1}, after = {point->vector, 1};
        same = tc_exact_distance(&(tc_settings){.metric = TC_METRIC_L1}, &before, &after) == 0;
    }
    return same || tc_fail(status, TC_CONFLICT, "it is already there, with another vector");
}

static bool upsert_point(tc_editor *editor, const tc_change *change, size_t i, uint32_t slot,
                         tc_status *status) {
    tc_point point = change->batch->points[i];
    if (point.form != TC_FORM_NONE) {
        point.sketch = change->sketches ? change->sketches[i] : (tc_sketch){0};
    }
    /* The vector was checked against the k before a resize. */
    return tc_projection_check(&point.vector, tc_catalog_final_k(&editor->record), status) &&
           complete_sketch(editor, &point, status) &&
           (slot == TC_NO_SLOT || !change->batch->keep_existing ||
            check_unchanged(editor, slot, &point, status)) &&
           tc_editor_put(editor, slot, &point, NULL, 0, status);
}

/* Whether the failure lies with the store or the machine, whatever the batch holds. */
static bool is_store_failure(tc_error_code code) {
    return code == TC_UNAVAILABLE || code == TC_STORAGE_FULL || code == TC_CORRUPT ||
           code == TC_INTERNAL;
}

/* Puts the point's id in the message if the batch caused the failure. Always returns false. */
static bool fail_at(const tc_point *point, tc_status *status) {
    return !is_store_failure(status->code) && tc_fail_within(status, "point \"%s\": ", point->id);
}

static bool upsert_points(tc_editor *editor, const tc_change *change, tc_status *status) {
    const tc_batch *batch = change->batch;
    for (size_t i = 0; i < batch->count; i++) {
        const tc_point *point = &batch->points[i];
        uint32_t slot;
        bool ok = tc_slot_find(editor->txn, editor->record.number, point->id, &slot, status) &&
                  upsert_point(editor, change, i, slot, status);
        tc_arena_free(&editor->scratch);
        if (!ok) {
            return fail_at(point, status);
        }
    }
    return true;
}

/* `updates` are at least one, and the first is at `place` in the batch. */
static bool update_point(tc_editor *editor, const tc_change *change, size_t place,
                         tc_updates updates, const tc_point **refused, tc_status *status) {
    const tc_batch *batch = change->batch;
    uint32_t slot;
    if (!tc_slot_find(editor->txn, editor->record.number, batch->points[place].id, &slot, status)) {
        return false;
    }
    size_t skipped =
        slot == TC_NO_SLOT && !batch->format_1_rules ? tc_updates_before_creation(updates) : 0;
    if (skipped > 0) {
        tc_bitmap_add(change->missing, place);
        change->outcome->count -= skipped;
    }
    updates = (tc_updates){updates.items + skipped, updates.count - skipped};
    return updates.count == 0 ||
           tc_editor_update(editor, slot, updates, !batch->format_1_rules, refused, status);
}

/* Each point is loaded and stored once. After a refusal the updates before it are still tried, so
 * that the one reported is the first in the batch. */
static bool update_points(tc_editor *editor, const tc_change *change, tc_status *status) {
    const tc_batch *batch = change->batch;
    tc_arena arena = {0};
    const tc_updates *groups = tc_updates_by_id(batch, &arena, status);
    size_t end = groups ? batch->count : 0;
    for (size_t i = 0; i < end; i++) {
        tc_updates updates = groups[i];
        while (updates.count > 0 && updates.items[updates.count - 1] >= batch->points + end) {
            updates.count--;
        }
        const tc_point *refused = NULL;
        tc_status failure;
        if (updates.count > 0 && !update_point(editor, change, i, updates, &refused, &failure)) {
            *status = failure;
            fail_at(&batch->points[i], status);
            end = refused ? (size_t)(refused - batch->points) : i;
        }
        tc_arena_free(&editor->scratch);
    }
    bool ok = groups && end == batch->count;
    tc_arena_free(&arena);
    return ok;
}

static bool write_points(tc_editor *editor, const tc_change *change, tc_status *status) {
    const tc_batch *batch = change->batch;
    change->outcome->count = batch->count;
    return batch->kind == TC_BATCH_UPSERT ? upsert_points(editor, change, status)
                                          : update_points(editor, change, status);
}

static bool delete_ids(tc_editor *editor, const tc_filter *filter, uint64_t *count,
                       tc_status *status) {
    for (size_t i = 0; i < filter->count; i++) {
        uint32_t slot;
        if (!tc_slot_find(editor->txn, editor->record.number, filter->ids[i], &slot, status) ||
            (slot != TC_NO_SLOT && !tc_editor_delete(editor, slot, status))) {
            return false;
        }
        *count += slot != TC_NO_SLOT;
    }
    return true;
}

static bool delete_matches(tc_editor *editor, const tc_filter *filter, uint64_t *count,
                           tc_status *status) {
    uint32_t slots = editor->record.slots;
    tc_snapshot snapshot;
    const uint64_t *matches = NULL;
    if (tc_snapshot_open(&snapshot, editor->store, editor->txn, editor->name, NULL, status) &&
        (matches = tc_snapshot_match(&snapshot, filter, false, status))) {
        matches = tc_arena_copy(&editor->scratch, matches, 8 * tc_bitmap_words(slots), status);
    }
    tc_snapshot_close(&snapshot);
    if (!matches) {
        return false;
    }
    TC_BITMAP_EACH (slot, matches, 0, slots) {
        if (!tc_editor_delete(editor, (uint32_t)slot, status)) {
            return false;
        }
        ++*count;
    }
    return true;
}

static bool edit_once(tc_editor *editor, const tc_change *change, tc_status *status) {
    const tc_batch *batch = change->batch;
    tc_outcome *outcome = change->outcome;
    uint32_t number = editor->record.number;
    if (change->missing) { /* an earlier attempt may have marked some */
        memset(change->missing, 0, tc_bitmap_words(batch->count) * sizeof *change->missing);
    }
    bool seen = false;
    if (batch->idempotency_key && !tc_idempotency_find(editor->txn, number, batch, &seen,
                                                       &outcome->count, change->missing, status)) {
        return false;
    }
    bool ok = seen || (batch->kind != TC_BATCH_DELETE ? write_points(editor, change, status)
                       : batch->filter->kind == TC_FILTER_IDS
                           ? delete_ids(editor, batch->filter, &outcome->count, status)
                           : delete_matches(editor, batch->filter, &outcome->count, status));
    if (change->missing) {
        tc_outcome_set_missing(outcome, change->missing, batch->count);
    }
    return ok && (seen || !batch->idempotency_key ||
                  tc_idempotency_save(editor->txn, number, batch, outcome, status));
}

static bool edit_points(tc_change *change, tc_txn *txn, tc_status *status) {
    const tc_batch *batch = change->batch;
    const tc_settings *expected = batch->kind == TC_BATCH_DELETE ? NULL : &batch->settings;
    tc_editor editor;
    bool ok = tc_editor_open(&editor, change->store, txn, batch->collection, expected, status) &&
              edit_once(&editor, change, status);
    change->record = editor.record;
    return tc_editor_close(&editor, ok, status);
}

static bool create(tc_change *change, tc_txn *txn, tc_status *status) {
    const tc_batch *batch = change->batch;
    if (!tc_aliases_allow_create(txn, batch->collection, status) ||
        !tc_catalog_create(txn, batch->collection, &batch->settings, &change->record,
                           &change->outcome->existed, status)) {
        return false;
    }
    tc_cache *cache = tc_caches_hold(&change->store->caches, change->record.number, true, status);
    tc_release(cache);
    return cache != NULL;
}

static bool apply_by_kind(tc_change *change, tc_txn *txn, tc_status *status) {
    const tc_batch *batch = change->batch;
    switch (batch->kind) {
    case TC_BATCH_CREATE:
        return create(change, txn, status);
    case TC_BATCH_DROP:
        return tc_aliases_allow_drop(txn, batch->collection, status) &&
               tc_catalog_find(txn, batch->collection, NULL, &change->record, status) &&
               tc_catalog_drop(txn, batch->collection, &change->record, status);
    case TC_BATCH_RESIZE:
        return tc_resize_begin(change->store, txn, batch->collection, &batch->settings, status) &&
               tc_catalog_find(txn, batch->collection, NULL, &change->record, status);
    case TC_BATCH_COLUMNS:
        return tc_catalog_find(txn, batch->collection, &batch->settings, &change->record, status) &&
               tc_catalog_keep_columns(txn, &change->record, batch->columns, status);
    case TC_BATCH_SET_ALIAS:
        return tc_alias_set(txn, batch->collection, batch->target, status);
    case TC_BATCH_DELETE_ALIAS:
        return tc_alias_delete(txn, batch->collection, status);
    case TC_BATCH_NOTHING:
        return true;
    default:
        return edit_points(change, txn, status);
    }
}

bool tc_apply(void *context, tc_txn *txn, tc_status *status) {
    tc_change *change = context;
    uint64_t position = change->batch->log_position;
    tc_key key = tc_key_of_name(TC_META_LOG_POSITION);
    *change->outcome = (tc_outcome){0};
    if (!apply_by_kind(change, txn, status)) {
        return false;
    }
    change->outcome->settings = tc_catalog_settings(&change->record);
    return position == 0 || tc_db_save(txn, TC_DB_META, &key, &position, sizeof position, status);
}
