#include "storage/read/snapshot_cells.h"

#include <stdlib.h>

#include "storage/read/cell_view.h"
#include "storage/read/cell_work.h"

/* In the time of an update, a search could read one row for so many in the cells, and so many for
 * each that is to be moved. */
enum { ROWS_PER_READ = 32, READS_PER_MOVE = 32 };

/* An update is wanted once the stale rows have cost searches as much as it would. */
static bool needs_update(tc_snapshot *snapshot, tc_cached_cells *cached, const tc_cell_view *view) {
    size_t stale = 0;
    for (size_t segment = 0; segment < tc_rows_segments(&snapshot->rows); segment++) {
        const tc_segment_view *own = &view->segments[segment];
        if (!own->data) {
            return true;
        }
        stale += own->stale ? tc_kernels()->count_bits(own->stale, TC_SEGMENT_WORDS) : 0;
    }
    return stale > 0 && atomic_fetch_add(&cached->stale_reads, stale) >=
                            snapshot->record.count / ROWS_PER_READ + READS_PER_MOVE * stale;
}

/* Sets `cached` to the version in use, which lasts as long as the snapshot, or to NULL; and `view`
 * to its view, with no effort. The queries of a batch share that view. */
static bool view_serving(tc_snapshot *snapshot, unsigned depth, tc_cached_cells **cached,
                         tc_cell_view *view, tc_status *status) {
    *cached = tc_cell_set_hold(tc_cache_cells(snapshot->cache), depth);
    if (!tc_snapshot_keep(snapshot, *cached, status)) {
        return false;
    }
    if (*cached != snapshot->viewed_cells) {
        tc_cell_view made = {0};
        if (!tc_cell_view_make(snapshot, *cached, &made, status)) {
            return false;
        }
        snapshot->cell_view = made;
        snapshot->viewed_cells = *cached;
    }
    *view = snapshot->cell_view;
    return true;
}

/* As view_serving, and notes what is wanted. */
static bool look(tc_snapshot *snapshot, const tc_cell_demand *demand, tc_cached_cells **cached,
                 tc_cell_view *view, bool *wants, tc_status *status) {
    tc_cell_set *set = tc_cache_cells(snapshot->cache);
    if (!view_serving(snapshot, demand->depth, cached, view, status)) {
        return false;
    }
    *wants = tc_calibration_is_due(snapshot, *cached, demand->depth, demand->queries);
    if (*wants) {
        tc_cell_set_want(set, demand->depth, demand->queries);
    }
    if (view->cells && needs_update(snapshot, *cached, view)) {
        set->update_wanted = true;
        *wants = true;
    }
    return true;
}

bool tc_snapshot_cells(tc_rows *rows, const tc_cell_demand *demand, bool wait, tc_cell_view *view,
                       tc_status *status) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_cached_cells *cached;
    bool wants;
    if (!look(snapshot, demand, &cached, view, &wants, status) ||
        (wants && wait &&
         (!tc_cells_finish_work(snapshot, status) ||
          !look(snapshot, demand, &cached, view, &wants, status)))) {
        return false;
    }
    if (wants) {
        tc_snapshot_ask_builder(snapshot);
    }
    const tc_effort *effort = view->cells ? tc_calibrated_effort(snapshot, cached, demand) : NULL;
    if (!effort) {
        view->cells = NULL;
        return true;
    }
    view->effort = *effort;
    view->audited = tc_audit_consult(tc_cache_audit(snapshot->cache),
                                     &snapshot->store->caches.audit_budget, demand, &view->effort);
    return true;
}

void tc_snapshot_audit(tc_rows *rows, const tc_cell_demand *demand, const tc_traced_query *query) {
    tc_snapshot *snapshot = (tc_snapshot *)rows;
    tc_audit_add(tc_cache_audit(snapshot->cache), demand, query, rows->settings.dim);
    tc_caches_ask_auditor(&snapshot->store->caches, snapshot->cache, snapshot->name);
}

static bool check(tc_snapshot *snapshot, tc_audited_query *const *audited, size_t count,
                  tc_status *status) {
    tc_cached_cells *cached;
    tc_cell_view view;
    if (!view_serving(snapshot, audited[0]->demand.depth, &cached, &view, status)) {
        return false;
    }
    if (!view.cells) {
        return true; /* the points are gone */
    }
    tc_traced_query queries[TC_PRUNED_AT_ONCE];
    tc_trace_result results[TC_PRUNED_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        queries[i] = audited[i]->query;
    }
    bool ok = tc_trace_queries(&snapshot->rows, &view, queries, count, false, results, status);
    for (size_t i = 0; ok && i < count; i++) {
        const tc_cell_demand *demand = &audited[i]->demand;
        ok = tc_audit_record(tc_cache_audit(snapshot->cache), demand, &results[i],
                             tc_calibrated_effort(snapshot, cached, demand), cached->learned_at,
                             status);
    }
    return ok;
}

bool tc_snapshot_run_audits(tc_snapshot *snapshot, tc_status *status) {
    tc_audited_query *audited[TC_PRUNED_AT_ONCE];
    size_t count = tc_audit_take(tc_cache_audit(snapshot->cache), audited);
    bool ok = count == 0 || check(snapshot, audited, count, status);
    for (size_t i = 0; i < count; i++) {
        free(audited[i]);
    }
    return ok;
}
