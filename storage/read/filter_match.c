#include "storage/read/filter_match.h"

#include <stdlib.h>
#include <string.h>

#include "core/index/filter_column.h"
#include "storage/read/index_build.h"
#include "storage/read/payload_match.h"
#include "storage/read/segment_index.h"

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

/* Tests the payloads of the rows that a column does not cover. */
typedef struct {
    const tc_filter *filter;
    const tc_payload_codec *payloads;
    uint64_t *matches; /* of the segment */
} payload_test;

static void test_payload(void *context, size_t row, const tc_point_record *record) {
    const payload_test *test = context;
    if (record->payload && tc_payload_matches(test->payloads, record->payload, test->filter)) {
        tc_bitmap_add(test->matches, row);
    }
}

static bool add_values(tc_snapshot *snapshot, const tc_filter *filter, bool wait, uint64_t *set,
                       tc_status *status) {
    const tc_segment_view *views = tc_snapshot_columns(snapshot, filter->key, wait, status);
    bool ok = views != NULL;
    for (size_t segment = 0; ok && segment < tc_rows_segments(&snapshot->rows); segment++) {
        const tc_segment_view *view = &views[segment];
        uint64_t *matches = set + segment * TC_SEGMENT_WORDS, found[TC_SEGMENT_WORDS] = {0};
        for (size_t i = 0; view->data && i < filter->count; i++) {
            tc_filter_column_match(view->data, &filter->spans[i], view->stale ? found : matches);
        }
        for (size_t word = 0; view->stale && word < TC_SEGMENT_WORDS; word++) {
            matches[word] |= found[word] & ~view->stale[word];
        }
        payload_test test = {filter, &snapshot->store->payloads, matches};
        ok = (view->data && !view->stale) ||
             tc_snapshot_read_records(snapshot, segment, view->stale, test_payload, &test, status);
    }
    return ok;
}

static bool keep_matches(tc_snapshot *snapshot, const tc_filter *filter, bool wait, uint64_t *set,
                         tc_status *status);

/* Adds the slots that match to `set`. */
static bool add_matches(tc_snapshot *snapshot, const tc_filter *filter, bool wait, uint64_t *set,
                        tc_status *status) {
    if (filter->kind == TC_FILTER_VALUES) {
        return add_values(snapshot, filter, wait, set, status);
    }
    if (filter->kind == TC_FILTER_IDS) {
        return change_ids(snapshot, filter->ids, filter->count, tc_bitmap_add, set, status);
    }
    bool ok = true;
    if (filter->kind == TC_FILTER_ANY) {
        for (size_t i = 0; ok && i < filter->count; i++) {
            ok = add_matches(snapshot, &filter->children[i], wait, set, status);
        }
        return ok;
    }
    size_t words = set_words(snapshot);
    uint64_t *kept = malloc((words + 1) * sizeof *kept);
    if (!kept) {
        return tc_fail_memory(status);
    }
    memset(kept, 0xFF, words * sizeof *kept);
    ok = keep_matches(snapshot, filter, wait, kept, status);
    for (size_t word = 0; word < words; word++) {
        set[word] |= kept[word];
    }
    free(kept);
    return ok;
}

/* Makes a filter that columns can answer, and that every point passes if `filter` matches one of
 * its objects at `prefix`. Each condition may be met by another object, and negations are left out.
 */
static bool loosen(const tc_filter *filter, const char *prefix, tc_arena *arena, tc_filter *loose,
                   tc_status *status) {
    if (filter->kind == TC_FILTER_NONE || filter->kind == TC_FILTER_IDS) {
        *loose = (tc_filter){.kind = TC_FILTER_ALL};
        return true;
    }
    *loose = *filter;
    if (filter->kind == TC_FILTER_VALUES) {
        return (loose->key = tc_join_keys(prefix, filter->key, arena, status)) != NULL;
    }
    tc_filter *children = tc_arena_alloc(arena, filter->count, sizeof *children, status);
    bool ok = children != NULL;
    if (ok && filter->kind == TC_FILTER_NESTED) {
        loose->kind = TC_FILTER_ALL;
        ok = (prefix = tc_join_keys(prefix, filter->key, arena, status)) != NULL;
    }
    for (size_t i = 0; ok && i < filter->count; i++) {
        ok = loosen(&filter->children[i], prefix, arena, &children[i], status);
    }
    loose->children = children;
    return ok;
}

/* A column does not tell which object a value is in. So the columns only rule points out, and the
 * payloads of the rest are read. */
static bool keep_nested(tc_snapshot *snapshot, const tc_filter *filter, bool wait, uint64_t *set,
                        tc_status *status) {
    tc_arena arena = {0};
    tc_filter loose;
    bool ok = loosen(filter, NULL, &arena, &loose, status) &&
              keep_matches(snapshot, &loose, wait, set, status);
    tc_arena_free(&arena);
    for (size_t segment = 0; ok && segment < tc_rows_segments(&snapshot->rows); segment++) {
        uint64_t *matches = set + segment * TC_SEGMENT_WORDS, candidates[TC_SEGMENT_WORDS] = {0};
        size_t bytes = tc_bitmap_words(tc_segment_rows(&snapshot->rows, segment)) * sizeof *set;
        memcpy(candidates, matches, bytes);
        memset(matches, 0, bytes);
        payload_test test = {filter, &snapshot->store->payloads, matches};
        ok = tc_snapshot_read_records(snapshot, segment, candidates, test_payload, &test, status);
    }
    return ok;
}

static bool keep_matches(tc_snapshot *snapshot, const tc_filter *filter, bool wait, uint64_t *set,
                         tc_status *status) {
    if (filter->kind == TC_FILTER_NESTED) {
        return keep_nested(snapshot, filter, wait, set, status);
    }
    bool ok = true;
    if (filter->kind == TC_FILTER_ALL) {
        for (size_t i = 0; ok && i < filter->count; i++) {
            ok = keep_matches(snapshot, &filter->children[i], wait, set, status);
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
    ok = add_matches(snapshot, &positive, wait, found, status);
    for (size_t word = 0; word < tc_bitmap_words(snapshot->rows.slots); word++) {
        set[word] &= negated ? ~found[word] : found[word];
    }
    free(found);
    return ok;
}

/* How many times over a filter would read the payloads, without columns. */
static size_t payload_passes(const tc_filter *filter) {
    enum { SPANS_PER_PASS = 16 };
    size_t passes = filter->kind == TC_FILTER_VALUES ? 1 + filter->count / SPANS_PER_PASS : 0;
    for (size_t i = 0; tc_filter_has_children(filter) && i < filter->count; i++) {
        passes += payload_passes(&filter->children[i]);
    }
    return passes;
}

bool tc_snapshot_keep_matches(tc_snapshot *snapshot, const tc_filter *filter, bool wait,
                              uint64_t *set, tc_status *status) {
    enum { PASSES_PER_BUILD = 4 };
    wait = !snapshot->txn.writes && (wait || payload_passes(filter) > PASSES_PER_BUILD);
    return keep_matches(snapshot, filter, wait, set, status);
}

static void remove_if_empty(void *slots, size_t row, const tc_point_record *record) {
    if (record->header.norm == 0) {
        tc_bitmap_remove(slots, row);
    }
}

static bool remove_empty(tc_snapshot *snapshot, uint64_t *slots, tc_status *status) {
    const tc_segment_view *views =
        tc_snapshot_index(&snapshot->rows, NULL, TC_INDEX_EMPTY, false, status);
    bool ok = views != NULL;
    for (size_t segment = 0; ok && segment < tc_rows_segments(&snapshot->rows); segment++) {
        const uint64_t *empty = views[segment].data, *stale = views[segment].stale;
        uint64_t *own = slots + segment * TC_SEGMENT_WORDS;
        size_t words = tc_bitmap_words(tc_segment_rows(&snapshot->rows, segment));
        for (size_t word = 0; empty && word < words; word++) {
            own[word] &= ~empty[word] | (stale ? stale[word] : 0);
        }
        ok = (empty && !stale) ||
             tc_snapshot_read_records(snapshot, segment, stale, remove_if_empty, own, status);
    }
    return ok;
}

bool tc_snapshot_narrow(tc_rows *rows, const tc_query *query, uint64_t *allowed,
                        tc_status *status) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    return (!rows->settings.normalize || remove_empty(snapshot, allowed, status)) &&
           (!query->filter ||
            tc_snapshot_keep_matches(snapshot, query->filter, false, allowed, status)) &&
           change_ids(snapshot, query->excluded_ids, query->excluded_count, tc_bitmap_remove,
                      allowed, status);
}
