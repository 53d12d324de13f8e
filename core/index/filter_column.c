#include "core/index/filter_column.h"

#include <stdlib.h>
#include <string.h>

/* A tc_scalar, with the row in what would be padding. */
typedef struct {
    uint64_t high, low;
    uint32_t kind, row;
} column_entry;

static tc_scalar value_of(const column_entry *item) {
    return (tc_scalar){item->high, item->low, (tc_scalar_kind)item->kind};
}

static size_t entry_count(const tc_filter_column *column) {
    return column->entries.size / sizeof(column_entry);
}

static const column_entry *entries_of(const tc_filter_column *column) {
    return (const column_entry *)column->entries.bytes;
}

static int compare_entries(const void *left, const void *right) {
    tc_scalar a = value_of(left), b = value_of(right);
    return tc_scalar_compare(&a, &b);
}

static void note_row(tc_filter_column *column, size_t row) {
    column->repeated |= tc_bitmap_has(column->present, row);
    tc_bitmap_add(column->present, row);
}

void tc_filter_column_add(tc_filter_column *column, size_t row, tc_scalar value) {
    column_entry item = {value.high, value.low, value.kind, (uint32_t)row};
    tc_buffer_append(&column->entries, &item, sizeof item);
    note_row(column, row);
}

/* Merges from the back, so that it needs no second array. */
static void merge_old(tc_filter_column *column, const tc_filter_column *old,
                      const uint64_t *changed) {
    size_t fresh = entry_count(column), kept = 0;
    for (size_t i = 0; i < entry_count(old); i++) {
        kept += !tc_bitmap_has(changed, entries_of(old)[i].row);
    }
    if (!tc_buffer_extend(&column->entries, kept * sizeof(column_entry))) {
        return;
    }
    column_entry *merged = (column_entry *)column->entries.bytes;
    for (size_t i = entry_count(old); i-- > 0;) {
        const column_entry *item = &entries_of(old)[i];
        if (tc_bitmap_has(changed, item->row)) {
            continue;
        }
        for (; fresh > 0 && compare_entries(&merged[fresh - 1], item) > 0; fresh--) {
            merged[fresh + kept - 1] = merged[fresh - 1];
        }
        merged[fresh + --kept] = *item;
        note_row(column, item->row);
    }
}

bool tc_filter_column_finish(tc_filter_column *column, const tc_filter_column *old,
                             const uint64_t *changed, tc_status *status) {
    if (entry_count(column) > 1) {
        qsort(column->entries.bytes, entry_count(column), sizeof(column_entry), compare_entries);
    }
    if (old) {
        merge_old(column, old, changed);
    }
    return !column->entries.failed || tc_fail_memory(status);
}

/* How many entries are below `value`, or at most `value`. */
static size_t rank_of(const tc_filter_column *column, const tc_scalar *value, bool with_equal) {
    size_t low = 0, high = entry_count(column);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        tc_scalar found = value_of(&entries_of(column)[middle]);
        if (tc_scalar_compare(&found, value) < (int)with_equal) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static void add_rows(const tc_filter_column *column, size_t from, size_t to, uint64_t *bitmap) {
    for (size_t i = from; i < to; i++) {
        tc_bitmap_add(bitmap, entries_of(column)[i].row);
    }
}

void tc_filter_column_match(const tc_filter_column *column, const tc_span *span,
                            uint64_t *matches) {
    size_t from = rank_of(column, &span->from, false), to = rank_of(column, &span->to, true);
    if (column->repeated || to <= from + entry_count(column) / 2) {
        add_rows(column, from, to, matches);
        return;
    }
    /* Most rows match, so it is quicker to find those that do not. */
    uint64_t others[TC_SEGMENT_WORDS] = {0};
    add_rows(column, 0, from, others);
    add_rows(column, to, entry_count(column), others);
    for (size_t word = 0; word < TC_SEGMENT_WORDS; word++) {
        matches[word] |= column->present[word] & ~others[word];
    }
}

void tc_filter_column_free(tc_filter_column *column) {
    tc_buffer_free(&column->entries);
}
