#include "storage/read/builder.h"

#include "core/search/path_choice.h"
#include "core/util/clock.h"
#include "storage/read/cell_work.h"
#include "storage/read/segment_index.h"
#include "storage/read/snapshot.h"
#include "storage/read/snapshot_cells.h"
#include "storage/read/snapshot_tuning.h"

/* An open snapshot keeps the writer from using freed pages again, so a turn is short. */
static const double TURN_SECONDS = 0.05;

/* Under constant writes the segment indexes may always have work. */
enum { MOST_TURNS_MISSED = 8 };

/* Asks for the indexes of `tuning` that the queries which wanted it will read. */
static bool want_indexes(tc_snapshot *snapshot, tc_cached_tuning *tuning, tc_status *status) {
    tc_index_list *list = tc_cache_indexes(snapshot->cache);
    unsigned kinds = 0;
    for (int mode = 0; mode < TC_MODE_COUNT; mode++) {
        tc_demand demand = tc_index_list_take_demand(list, mode);
        if (demand.with_sums && !tuning->tuning.has_sums) {
            tc_index_list_want_tuning(list, demand); /* it came after the sample was drawn */
        } else if (demand.limit > 0) {
            kinds |= tc_indexes_for(&snapshot->rows, &tuning->tuning, demand);
        }
    }
    for (tc_index_kind kind = 0; kinds >> kind; kind++) {
        if (kinds >> kind & 1) {
            tc_index_set *set = tc_index_list_hold(list, kind, "", tuning, status);
            if (!set) {
                return false;
            }
            set->wanted = true;
            tc_release(set);
        }
    }
    return true;
}

/* Queries go on asking for a tuning until the next is in use, so there may be none to learn. If
 * there is, that ends the snapshot's transaction. */
static bool tune(tc_snapshot *snapshot, tc_status *status) {
    tc_cached_tuning *tuning = tc_snapshot_learn_tuning(snapshot, false, status);
    bool ok = tuning && (snapshot->txn.handle || want_indexes(snapshot, tuning, status));
    tc_release(tuning);
    return ok;
}

static bool continue_pass(tc_snapshot *snapshot, tc_index_set *set, tc_status *status) {
    double deadline = tc_clock_seconds() + TURN_SECONDS;
    size_t segments = tc_rows_segments(&snapshot->rows);
    if (set->next_segment == 0) {
        set->wanted = false;
    }
    bool ok = true;
    for (bool in_time = true; ok && in_time && set->next_segment < segments;) {
        ok = tc_snapshot_refresh_index(snapshot, set, set->next_segment++, status);
        in_time = tc_clock_seconds() < deadline;
    }
    if (set->next_segment >= segments) {
        set->next_segment = 0;
        if (set->kind == TC_INDEX_CODES) {
            tc_gm_limits_prepare(set->tuning->tuning.gm_limits,
                                 (double)snapshot->rows.count / TC_USUAL_LIMIT);
        }
    }
    return ok;
}

static tc_turn_end work_on_cells(tc_snapshot *snapshot, bool has_other_work, tc_status *status) {
    bool more;
    tc_cache_cells(snapshot->cache)->turns_missed = 0;
    return !tc_cells_work(snapshot, TURN_SECONDS, &more, status) ? TC_TURN_FAILED
           : more || has_other_work                              ? TC_TURN_UNFINISHED
                                                                 : TC_TURN_FINISHED;
}

/* The segment indexes come first: they serve until there are cells, and calibration reads them. But
 * cells that are being restored need neither. */
static tc_turn_end build(tc_snapshot *snapshot, tc_status *status) {
    tc_index_list *list = tc_cache_indexes(snapshot->cache);
    tc_cell_set *cells = tc_cache_cells(snapshot->cache);
    if (cells->restoring || cells->turns_missed++ >= MOST_TURNS_MISSED) {
        return work_on_cells(snapshot, true, status);
    }
    if (atomic_exchange(&list->tuning_wanted, false) && !tune(snapshot, status)) {
        return TC_TURN_FAILED;
    }
    if (!snapshot->txn.handle) {
        return TC_TURN_UNFINISHED;
    }
    tc_index_set *set = tc_index_list_next_work(list);
    tc_turn_end end = !set ? work_on_cells(snapshot, false, status)
                      : continue_pass(snapshot, set, status) ? TC_TURN_UNFINISHED
                                                             : TC_TURN_FAILED;
    tc_release(set);
    return end;
}

static tc_turn_end work(tc_snapshot *snapshot, const tc_build_ticket *ticket) {
    tc_status ignored; /* a query that meets the same damage reports it */
    if (!tc_snapshot_load_live(snapshot, &ignored)) {
        return TC_TURN_FAILED;
    }
    if (ticket->for_audit) {
        return tc_snapshot_run_audits(snapshot, &ignored) ? TC_TURN_FINISHED : TC_TURN_FAILED;
    }
    return build(snapshot, &ignored);
}

static void *build_until_stopped(void *context) {
    tc_store *store = context;
    for (tc_build_ticket *ticket; (ticket = tc_build_queue_take(&store->caches.builds));) {
        tc_snapshot snapshot;
        tc_status ignored;
        double start = tc_clock_thread_seconds();
        /* The collection may have been dropped, and another made with its name. */
        bool found = tc_snapshot_open(&snapshot, store, NULL, ticket->name, NULL, &ignored) &&
                     snapshot.cache == ticket->owner;
        tc_turn_end end = found ? work(&snapshot, ticket) : TC_TURN_FINISHED;
        tc_snapshot_close(&snapshot);
        if (ticket->for_audit) {
            tc_audit_charge(&store->caches.audit_budget, tc_clock_thread_seconds() - start);
        }
        tc_build_queue_end_turn(&store->caches.builds, ticket, end);
    }
    return NULL;
}

bool tc_builder_start(tc_store *store, tc_status *status) {
    store->has_builder = pthread_create(&store->builder, NULL, build_until_stopped, store) == 0;
    return store->has_builder || tc_fail(status, TC_UNAVAILABLE, "cannot start a thread");
}

void tc_builder_stop(tc_store *store) {
    tc_build_queue_close(&store->caches.builds);
    if (store->has_builder) {
        pthread_join(store->builder, NULL);
    }
}
