#include "storage/read/filter_match.h"

#include <stdlib.h>
#include <string.h>

#include "storage/read/segment_index.h"
#include "storage/tables/record.h"

static size_t set_words(const tc_snapshot *snapshot) {
    return tc_rows_segments(&snapshot->rows) * TC_SEGMENT_WORDS;
}

static bool change_ids(tc_snapshot *snapshot, const char *const *ids, size_t count,
                       void (*change)(uint64_t *, size_t), uint64_t *set, tc_status *status) {
    for (size_t i = 0; i < count; i++) {
        uint32_t slot;
        if (!tc_slot_find(&snapshot->txn, snapshot->record.number, ids[i], &slot, status)) {
            return false;
        }
        if (slot < snapshot->rows.slots) {
            change(set, slot);
        }
    }
    return true;
}

static bool add_values(tc_snapshot *snapshot, const tc_filter *filter, uint64_t *set,
                       tc_status *status) {
    const tc_filter_column *const *columns = tc_snapshot_columns(snapshot, filter->key, status);
    for (size_t segment = 0; columns && segment < tc_rows_segments(&snapshot->rows); segment++) {
        for (size_t i = 0; i < filter->count; i++) {
            tc_filter_column_match(columns[segment], &filter->spans[i],
                                   set + segment * TC_SEGMENT_WORDS);
        }
    }
    return columns != NULL;
}

/* Adds the slots that match to `set`. */
static bool add_matches(tc_snapshot *snapshot, const tc_filter *filter, uint64_t *set,
                        tc_status *status) {
    if (filter->kind == TC_FILTER_VALUES) {
        return add_values(snapshot, filter, set, status);
    }
    if (filter->kind == TC_FILTER_IDS) {
        return change_ids(snapshot, filter->ids, filter->count, tc_bitmap_add, set, status);
    }
    bool ok = true;
    if (filter->kind == TC_FILTER_ANY) {
        for (size_t i = 0; ok && i < filter->count; i++) {
            ok = add_matches(snapshot, &filter->children[i], set, status);
        }
        return ok;
    }
    size_t words = set_words(snapshot);
    uint64_t *kept = malloc((words + 1) * sizeof *kept);
    if (!kept) {
        return tc_fail_memory(status);
    }
    memset(kept, 0xFF, words * sizeof *kept);
    ok = tc_snapshot_keep_matches(snapshot, filter, kept, status);
    for (size_t word = 0; word < words; word++) {
        set[word] |= kept[word];
    }
    free(kept);
    return ok;
}

bool tc_snapshot_keep_matches(tc_snapshot *snapshot, const tc_filter *filter, uint64_t *set,
                              tc_status *status) {
    bool ok = true;
    if (filter->kind == TC_FILTER_ALL) {
        for (size_t i = 0; ok && i < filter->count; i++) {
            ok = tc_snapshot_keep_matches(snapshot, &filter->children[i], set, status);
        }
        return ok;
    }
    uint64_t *found = calloc(set_words(snapshot) + 1, sizeof *found);
    if (!found) {
        return tc_fail_memory(status);
    }
    bool negated = filter->kind == TC_FILTER_NONE;
    tc_filter positive = *filter;
    positive.kind = negated ? TC_FILTER_ANY : filter->kind;
    ok = add_matches(snapshot, &positive, found, status);
    for (size_t word = 0; word < tc_bitmap_words(snapshot->rows.slots); word++) {
        set[word] &= negated ? ~found[word] : found[word];
    }
    free(found);
    return ok;
}

bool tc_snapshot_narrow(tc_rows *rows, const tc_query *query, uint64_t *allowed,
                        tc_status *status) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    return (!rows->settings.normalize || tc_snapshot_remove_empty(snapshot, allowed, status)) &&
           (!query->filter || tc_snapshot_keep_matches(snapshot, query->filter, allowed, status)) &&
           change_ids(snapshot, query->excluded_ids, query->excluded_count, tc_bitmap_remove,
                      allowed, status);
}
