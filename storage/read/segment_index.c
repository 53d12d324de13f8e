#include "storage/read/segment_index.h"

#include <assert.h>
#include <string.h>

#include "storage/read/index_build.h"

/* The views that a snapshot has given out, which later queries of its batch get again. */
struct tc_held_views {
    struct tc_held_views *next;
    const tc_index_set *set;
    bool complete; /* no index is missing */
    tc_segment_view views[];
};

/* A segment's index, and how it differs from the snapshot. */
typedef struct {
    tc_segment_index *index; /* a reference; NULL if there is none that is of any use */
    bool has_stale;
    uint64_t stale[TC_SEGMENT_WORDS];
} found_index;

static void find(tc_snapshot *snapshot, tc_index_set *set, size_t segment, found_index *found) {
    found->index = tc_index_set_get(set, segment);
    tc_difference difference =
        found->index ? tc_cache_changes(snapshot->cache, segment, found->index->version,
                                        snapshot->version, found->stale)
                     : TC_ANY_ROW_MAY_DIFFER;
    found->has_stale = difference == TC_SOME_ROWS_DIFFER;
    if (difference == TC_ANY_ROW_MAY_DIFFER) {
        tc_release(found->index);
        found->index = NULL;
    }
}

/* An index is too stale once its stale rows have cost searches as much as a new one would. */
static bool needs_building(const tc_index_set *set, const found_index *found) {
    return !found->index ||
           (found->has_stale &&
            found->index->stale_reads >= tc_index_refresh_cost(set->kind, found->index->rows));
}

/* Codes are of one table of sketches, which a resize replaces. */
static bool suits(const tc_snapshot *snapshot, const tc_index_set *set) {
    return set->kind != TC_INDEX_CODES || set->tuning->table == snapshot->record.current.table;
}

/* Sets `found` even on failure. */
static bool find_or_build(tc_snapshot *snapshot, tc_index_set *set, size_t segment,
                          found_index *found, tc_status *status) {
    assert(!snapshot->txn.writes); /* that version is unfinished, and may never be committed */
    bool ok = true;
    pthread_mutex_lock(&set->build_lock);
    find(snapshot, set, segment, found);
    if (needs_building(set, found)) {
        tc_segment_index *old = found->index;
        found->index = tc_index_build(snapshot, set, segment, old, found->stale, status);
        found->has_stale = false;
        tc_release(old);
        ok = found->index && tc_index_set_put(set, segment, found->index, status);
    }
    pthread_mutex_unlock(&set->build_lock);
    return ok;
}

bool tc_snapshot_refresh_index(tc_snapshot *snapshot, tc_index_set *set, size_t segment,
                               tc_status *status) {
    found_index found = {0};
    bool ok = !suits(snapshot, set) || find_or_build(snapshot, set, segment, &found, status);
    tc_release(found.index);
    return ok;
}

static bool make_view(tc_snapshot *snapshot, tc_index_set *set, size_t segment, bool wait,
                      tc_segment_view *view, tc_status *status) {
    found_index found;
    find(snapshot, set, segment, &found);
    bool ok = found.index || !wait || find_or_build(snapshot, set, segment, &found, status);
    if (!tc_snapshot_keep(snapshot, found.index, status) || !ok) {
        return false;
    }
    if (found.index) {
        *view = (tc_segment_view){found.index->data, found.index->rows, NULL};
    }
    if (found.index && found.has_stale) {
        found.index->stale_reads += tc_kernels()->count_bits(found.stale, TC_SEGMENT_WORDS);
        ok = (view->stale =
                  tc_arena_copy(&snapshot->arena, found.stale, sizeof found.stale, status)) != NULL;
    }
    if (needs_building(set, &found)) {
        set->wanted = true;
    }
    return ok;
}

static const tc_segment_view *views_of(tc_snapshot *snapshot, tc_index_kind kind, const char *key,
                                       tc_cached_tuning *tuning, bool wait, tc_status *status) {
    assert(snapshot->rows.live);
    for (const struct tc_held_views *held = snapshot->views; held; held = held->next) {
        if (held->set->kind == kind && held->set->tuning == tuning &&
            strcmp(held->set->key, key) == 0 && (held->complete || !wait)) {
            return held->views;
        }
    }
    size_t segments = tc_rows_segments(&snapshot->rows);
    tc_index_set *set =
        tc_index_list_hold(tc_cache_indexes(snapshot->cache), kind, key, tuning, status);
    struct tc_held_views *held =
        set && tc_snapshot_keep(snapshot, set, status)
            ? tc_arena_zeroed(&snapshot->arena, 1, sizeof *held + segments * sizeof *held->views,
                              status)
            : NULL;
    if (!held) {
        return NULL;
    }
    for (size_t segment = 0; suits(snapshot, set) && segment < segments; segment++) {
        if (!make_view(snapshot, set, segment, wait, &held->views[segment], status)) {
            return NULL;
        }
    }
    if (set->wanted) {
        tc_snapshot_ask_builder(snapshot);
    }
    held->next = snapshot->views;
    held->set = set;
    held->complete = wait;
    snapshot->views = held;
    return held->views;
}

const tc_segment_view *tc_snapshot_index(tc_rows *rows, const tc_tuning *tuning, tc_index_kind kind,
                                         bool wait, tc_status *status) {
    tc_cached_tuning *cached =
        kind < TC_INDEX_POSTINGS
            ? (tc_cached_tuning *)((const char *)tuning - offsetof(tc_cached_tuning, tuning))
            : NULL;
    return views_of((tc_snapshot *)rows, kind, "", cached, wait, status);
}

const tc_segment_view *tc_snapshot_columns(tc_snapshot *snapshot, const char *key, bool wait,
                                           tc_status *status) {
    return views_of(snapshot, TC_INDEX_COLUMN, key, NULL, wait, status);
}
