#include "storage/read/snapshot_tuning.h"

#include <stdlib.h>

#include "core/search/trials.h"
#include "core/util/clock.h"

enum {
    MIN_POINTS = 32, /* fewer are not worth an index, even to a query that names its path */
    /* Points that are only replaced may keep the builder learning for one part in this many. */
    REST_FACTOR = 20,
    RECENT_DIVISOR = 8, /* a tuning is recent until one point in this many has changed */
};

static bool is_due(const tc_snapshot *snapshot, const tc_cached_tuning *cached) {
    if (!cached || cached->table != snapshot->record.current.table ||
        (tc_cache_indexes(snapshot->cache)->sums_wanted && !cached->tuning.has_sums)) {
        return true;
    }
    return snapshot->record.count > 2 * cached->count ||
           (tc_cache_change_count(snapshot->cache) - cached->changes > (int64_t)cached->count &&
            tc_clock_seconds() >= cached->rested_at);
}

static void destroy(void *object) {
    tc_tuning_free(&((tc_cached_tuning *)object)->tuning);
    free(object);
}

static tc_cached_tuning *learn(tc_snapshot *snapshot, bool for_query, tc_status *status) {
    tc_cached_tuning *learned = malloc(sizeof *learned);
    if (!learned) {
        tc_fail_memory(status);
        return NULL;
    }
    *learned = (tc_cached_tuning){.refcount = {1, destroy},
                                  .table = snapshot->record.current.table,
                                  .count = snapshot->record.count,
                                  .changes = tc_cache_change_count(snapshot->cache)};
    double start = tc_clock_seconds();
    tc_arena arena = {0};
    const tc_sample *sample = tc_sample_draw(
        &snapshot->rows, tc_cache_indexes(snapshot->cache)->sums_wanted, &arena, status);
    if (!for_query) {
        tc_txn_abort(&snapshot->txn);
    }
    bool ok = sample && tc_run_trials(sample, &snapshot->rows, &learned->tuning, status);
    tc_arena_free(&arena);
    if (!ok) {
        tc_release(learned);
        return NULL;
    }
    learned->rested_at = start + REST_FACTOR * (tc_clock_seconds() - start);
    return learned;
}

tc_cached_tuning *tc_snapshot_learn_tuning(tc_snapshot *snapshot, bool for_query,
                                           tc_status *status) {
    tc_index_list *list = tc_cache_indexes(snapshot->cache);
    pthread_mutex_lock(&list->learn_lock);
    tc_cached_tuning *newest = tc_index_list_tuning(list, true);
    bool due = is_due(snapshot, newest);
    if (due) {
        tc_release(newest);
        newest = learn(snapshot, for_query, status);
    }
    if (newest && (due || for_query)) {
        tc_index_list_add_tuning(list, newest, for_query);
    }
    pthread_mutex_unlock(&list->learn_lock);
    return newest;
}

tc_cached_tuning *tc_snapshot_recent_tuning(tc_snapshot *snapshot, bool for_query,
                                            tc_status *status) {
    tc_index_list *list = tc_cache_indexes(snapshot->cache);
    list->sums_wanted = true;
    /* A query that waits for cells would next wait for the collection's tuning, to calibrate. */
    tc_cached_tuning *newest = for_query ? tc_snapshot_learn_tuning(snapshot, true, status)
                                         : tc_index_list_tuning(list, true);
    if (newest && newest->tuning.has_sums &&
        tc_cache_change_count(snapshot->cache) - newest->changes <=
            (int64_t)newest->count / RECENT_DIVISOR) {
        return newest;
    }
    tc_release(newest);
    return learn(snapshot, for_query, status);
}

bool tc_snapshot_tuning(tc_rows *rows, tc_demand demand, bool wait, const tc_tuning **tuning,
                        tc_status *status) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_index_list *list = tc_cache_indexes(snapshot->cache);
    *tuning = NULL;
    if (snapshot->record.count < MIN_POINTS) {
        return true;
    }
    if (demand.with_sums) {
        list->sums_wanted = true;
    }
    tc_cached_tuning *cached = tc_index_list_tuning(list, false);
    bool due = is_due(snapshot, cached);
    if (due && wait) {
        tc_release(cached);
        if (!(cached = tc_snapshot_learn_tuning(snapshot, true, status))) {
            return false;
        }
    } else if (due) {
        tc_index_list_want_tuning(list, demand);
        tc_snapshot_ask_builder(snapshot);
    }
    *tuning = cached && (!demand.with_sums || cached->tuning.has_sums) ? &cached->tuning : NULL;
    return tc_snapshot_keep(snapshot, cached, status);
}
