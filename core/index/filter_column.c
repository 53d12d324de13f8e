#include "core/index/filter_column.h"

#include <stdlib.h>
#include <string.h>

enum { PREFIX_STEP = 512 };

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

void tc_filter_column_add(tc_filter_column *column, size_t row, tc_scalar value) {
    column_entry item = {value.high, value.low, value.kind, (uint32_t)row};
    tc_buffer_append(&column->entries, &item, sizeof item);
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
    }
}

/* A date is both a string and an instant. That is no repeat, since no span has both. */
static bool has_repeats(const tc_filter_column *column) {
    const column_entry *entries = entries_of(column);
    uint64_t seen[TC_SEGMENT_WORDS];
    for (size_t i = 0; i < entry_count(column); i++) {
        if (i == 0 || entries[i].kind != entries[i - 1].kind) {
            memset(seen, 0, sizeof seen);
        }
        if (tc_bitmap_has(seen, entries[i].row)) {
            return true;
        }
        tc_bitmap_add(seen, entries[i].row);
    }
    return false;
}

static size_t prefix_count(const tc_filter_column *column) {
    return column->repeated || entry_count(column) < PREFIX_STEP
               ? 0
               : entry_count(column) / PREFIX_STEP + 1;
}

/* Flips the rows of the entries between two ranks, which may come in either order. */
static void flip_rows(const tc_filter_column *column, size_t a, size_t b, uint64_t *bitmap) {
    for (size_t i = a < b ? a : b, end = a < b ? b : a; i < end; i++) {
        bitmap[column->rows[i] / 64] ^= UINT64_C(1) << column->rows[i] % 64;
    }
}

static bool list_rows(tc_filter_column *column) {
    column->repeated = has_repeats(column);
    size_t prefixes = prefix_count(column);
    column->rows = malloc((entry_count(column) + 1) * sizeof *column->rows);
    column->prefixes = prefixes > 0 ? calloc(prefixes, sizeof *column->prefixes) : NULL;
    if (!column->rows || (prefixes > 0 && !column->prefixes)) {
        return false;
    }
    for (size_t i = 0; i < entry_count(column); i++) {
        column->rows[i] = (uint16_t)entries_of(column)[i].row;
    }
    for (size_t i = 1; i < prefixes; i++) {
        memcpy(column->prefixes[i], column->prefixes[i - 1], sizeof *column->prefixes);
        flip_rows(column, (i - 1) * PREFIX_STEP, i * PREFIX_STEP, column->prefixes[i]);
    }
    return true;
}

bool tc_filter_column_finish(tc_filter_column *column, const tc_filter_column *old,
                             const uint64_t *changed, tc_status *status) {
    if (entry_count(column) > 1) {
        qsort(column->entries.bytes, entry_count(column), sizeof(column_entry), compare_entries);
    }
    if (old) {
        merge_old(column, old, changed);
    }
    return (!column->entries.failed && list_rows(column)) || tc_fail_memory(status);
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

static size_t nearest_prefix(const tc_filter_column *column, size_t rank) {
    size_t prefix = (rank + PREFIX_STEP / 2) / PREFIX_STEP;
    return prefix < prefix_count(column) ? prefix : prefix - 1;
}

void tc_filter_column_match(const tc_filter_column *column, const tc_span *span,
                            uint64_t *matches) {
    size_t from = rank_of(column, &span->from, false), to = rank_of(column, &span->to, true);
    if (!column->prefixes || span->from.kind != span->to.kind || to <= from + PREFIX_STEP) {
        for (size_t i = from; i < to; i++) {
            tc_bitmap_add(matches, column->rows[i]);
        }
        return;
    }
    size_t first = nearest_prefix(column, from), last = nearest_prefix(column, to);
    uint64_t found[TC_SEGMENT_WORDS];
    for (size_t word = 0; word < TC_SEGMENT_WORDS; word++) {
        found[word] = column->prefixes[first][word] ^ column->prefixes[last][word];
    }
    flip_rows(column, first * PREFIX_STEP, from, found);
    flip_rows(column, last * PREFIX_STEP, to, found);
    for (size_t word = 0; word < TC_SEGMENT_WORDS; word++) {
        matches[word] |= found[word];
    }
}

size_t tc_filter_column_bytes(const tc_filter_column *column) {
    return column->entries.capacity + entry_count(column) * sizeof *column->rows +
           prefix_count(column) * sizeof *column->prefixes;
}

void tc_filter_column_free(tc_filter_column *column) {
    tc_buffer_free(&column->entries);
    free(column->rows);
    free(column->prefixes);
}
