#include "storage/read/cell_work.h"

#include <math.h>

#include "core/search/trace.h"
#include "core/util/clock.h"
#include "storage/derived/cell_file.h"
#include "storage/read/cell_view.h"
#include "storage/read/snapshot_tuning.h"

/* Points that are only replaced may keep the builder learning for one part in this many. */
enum { REST_FACTOR = 10 };

typedef struct {
    tc_snapshot *snapshot;
    tc_cell_set *set;
    bool for_query;
    double seconds; /* for the build, and as many again for the calibration */
    tc_status *status;
} turn;

static int64_t changes_now(const turn *self) {
    return tc_cache_change_count(self->snapshot->cache);
}

/* Returns the first depth that is wanted and due, and sets its queries; or TC_DEPTHS. */
static unsigned wanted_depth(const turn *self, uint32_t *queries) {
    tc_cell_set *set = self->set;
    unsigned depth = 0;
    pthread_mutex_lock(&set->lock);
    for (; depth < TC_DEPTHS; depth++) {
        *queries = set->wanted_queries[depth];
        if (*queries > 0 && tc_calibration_is_due(self->snapshot, set->latest, depth, *queries)) {
            break;
        }
        set->wanted_queries[depth] = 0;
    }
    pthread_mutex_unlock(&set->lock);
    return depth;
}

static bool wants_calibration(const turn *self) {
    uint32_t queries;
    return wanted_depth(self, &queries) < TC_DEPTHS;
}

static void save(const turn *self) {
    tc_snapshot *snapshot = self->snapshot;
    const tc_cached_cells *latest = self->set->latest;
    if (!latest->cells || latest->cells->count == 0) {
        return;
    }
    tc_cell_file_save(snapshot->store->directory, snapshot->record.number, latest,
                      changes_now(self));
    /* A drop deletes the file, but may have come before it was written. */
    if (!tc_caches_have(&snapshot->store->caches, snapshot->record.number)) {
        tc_cell_file_remove(snapshot->store->directory, snapshot->record.number);
    }
}

/* Takes over a reference to `made`. Cells that were learned anew are not put to use until they have
 * the calibrations that queries need. */
static void set_latest(const turn *self, tc_cached_cells *made) {
    tc_cell_set *set = self->set;
    tc_release(set->latest);
    set->latest = made;
    if (!set->serving || set->serving->learned_at == made->learned_at || !wants_calibration(self)) {
        tc_cell_set_publish(set);
    }
}

static bool is_time_to_learn(const turn *self) {
    const tc_cached_cells *latest = self->set->latest;
    return !latest ||
           (changes_now(self) - latest->learned_at >= (int64_t)latest->learned_count / 2 &&
            (tc_clock_seconds() >= latest->rested_at ||
             self->snapshot->record.count > 2 * latest->learned_count));
}

static void want_used_depths(tc_cell_set *set) {
    pthread_mutex_lock(&set->lock);
    unsigned used = set->serving ? set->used_depths : 0;
    set->used_depths = 0;
    pthread_mutex_unlock(&set->lock);
    for (unsigned depth = 0; used >> depth; depth++) {
        tc_cell_set_want(set, depth,
                         used >> depth & 1 ? set->serving->depths[depth].wanted_queries : 0);
    }
}

static bool learn(const turn *self, tc_cell_job *job) {
    tc_snapshot *snapshot = self->snapshot;
    double start = tc_clock_seconds();
    job->draft = tc_cached_cells_create(NULL, tc_rows_segments(&snapshot->rows), self->status);
    if (!job->draft) {
        return false;
    }
    job->draft->learned_count = snapshot->record.count;
    job->draft->learned_at = changes_now(self);
    want_used_depths(self->set);
    tc_cached_tuning *recent = tc_snapshot_recent_tuning(snapshot, self->for_query, self->status);
    bool ok = recent && (!recent->tuning.has_cell_levels ||
                         (job->draft->cells = tc_cells_create(recent->tuning.cell_levels,
                                                              &(tc_centres){0}, self->status)));
    tc_release(recent);
    job->seconds = tc_clock_seconds() - start;
    return ok;
}

static bool begin_build(const turn *self) {
    tc_snapshot *snapshot = self->snapshot;
    tc_cell_set *set = self->set;
    tc_cell_job *job = &set->job;
    size_t segments = tc_rows_segments(&snapshot->rows);
    bool updates = atomic_exchange(&set->update_wanted, false);
    bool calibrates = set->calibration.wanted_queries == 0 && wants_calibration(self);
    if (set->restoring) {
        job->draft = tc_cell_file_load(snapshot->store->directory, snapshot->record.number,
                                       &snapshot->rows.settings, segments, &job->homes);
        if (!job->draft) {
            tc_cell_set_end_build(set);
        }
    } else if (calibrates && is_time_to_learn(self)) {
        if (!learn(self, job)) {
            return false;
        }
    } else if (set->latest &&
               (updates || (calibrates && set->latest->updated_at != changes_now(self))) &&
               !(job->draft = tc_cached_cells_create(set->latest, segments, self->status))) {
        return false;
    }
    if (job->draft) {
        job->draft->updated_at = changes_now(self);
    }
    return !job->draft || !job->draft->cells ||
           (job->build = tc_cell_build_create(job->draft->cells, (const tc_home *)job->homes.bytes,
                                              job->homes.size / sizeof(tc_home), self->status));
}

static bool take_segment(const turn *self, tc_cell_job *job) {
    size_t segment = job->next_segment++;
    uint64_t changed[TC_SEGMENT_WORDS];
    tc_difference difference = tc_cell_changes(self->snapshot, job->draft, segment, changed);
    job->draft->versions[segment] = self->snapshot->version;
    return difference == TC_SAME ||
           tc_cell_build_take(job->build, &self->snapshot->rows, segment,
                              difference == TC_SOME_ROWS_DIFFER ? changed : NULL, self->status);
}

/* Counts the points that have changed since the file was saved. If it is of other data altogether,
 * that is all of them. */
static void age_restored(const tc_cell_job *job) {
    tc_cached_cells *draft = job->draft;
    const tc_home *homes = (const tc_home *)job->homes.bytes;
    size_t saved = 0, count = draft->cells->count;
    for (size_t slot = 0; slot < job->homes.size / sizeof *homes; slot++) {
        saved += homes[slot].cell != TC_NO_CELL;
    }
    int64_t changes =
        (int64_t)((saved > count ? saved : count) - tc_cell_build_at_home(job->build));
    draft->learned_at -= changes;
    for (size_t depth = 0; depth < TC_DEPTHS; depth++) {
        draft->depths[depth].made_at -= changes;
    }
}

static bool continue_build(const turn *self) {
    tc_cell_job *job = &self->set->job;
    double start = tc_clock_seconds(), now = start;
    tc_cells *built = NULL;
    for (; job->build && !built && now < start + self->seconds; now = tc_clock_seconds()) {
        if (!(job->next_segment < job->draft->segments
                  ? take_segment(self, job)
                  : tc_cell_build_step(job->build, &built, self->status))) {
            return false;
        }
    }
    if (job->seconds > 0) {
        job->seconds += now - start;
        job->draft->rested_at = now + (REST_FACTOR - 1) * job->seconds;
    }
    if (built || !job->build) {
        tc_release(job->draft->cells);
        job->draft->cells = built;
        if (built && self->set->restoring) {
            age_restored(job);
        }
        set_latest(self, tc_retain(job->draft));
        tc_cell_set_end_build(self->set);
    }
    return true;
}

static void begin_calibration(const turn *self) {
    tc_calibration_job *job = &self->set->calibration;
    const tc_cached_cells *latest = self->set->latest;
    uint32_t queries;
    unsigned depth = wanted_depth(self, &queries);
    if (depth < TC_DEPTHS) {
        uint32_t before = latest->depths[depth].wanted_queries;
        *job = (tc_calibration_job){queries > before ? queries : before, depth,
                                    .made_at = latest->updated_at};
    }
}

static bool finish_calibration(const turn *self) {
    tc_cell_set *set = self->set;
    const tc_calibration_job *job = &set->calibration;
    tc_cached_cells *made = tc_cached_cells_create(set->latest, 0, self->status);
    if (!made) {
        return false;
    }
    tc_cached_calibration *cached = &made->depths[job->depth];
    *cached = (tc_cached_calibration){job->wanted_queries, .made_at = job->made_at};
    size_t count = job->traces.size / sizeof(tc_trace);
    if (count > 0 && !tc_calibrate((const tc_trace *)job->traces.bytes, count, &cached->calibration,
                                   self->status)) {
        tc_release(made);
        return false;
    }
    /* If it is already out of date, that waits for another query, so that the work has an end. */
    pthread_mutex_lock(&set->lock);
    if (set->wanted_queries[job->depth] <= job->wanted_queries) {
        set->wanted_queries[job->depth] = 0;
    }
    pthread_mutex_unlock(&set->lock);
    tc_cell_set_end_calibration(set);
    set_latest(self, made);
    save(self);
    return true;
}

static bool continue_calibration(const turn *self) {
    tc_rows *rows = &self->snapshot->rows;
    tc_calibration_job *job = &self->set->calibration;
    tc_cell_view view;
    if (!tc_cell_view_make(self->snapshot, self->set->latest, &view, self->status)) {
        return false;
    }
    for (double deadline = tc_clock_seconds() + self->seconds;
         view.cells && job->drawn < rows->slots &&
         job->traces.size < job->wanted_queries * sizeof(tc_trace);) {
        if (tc_clock_seconds() >= deadline) {
            return true;
        }
        if (!tc_trace_points(rows, &view, job->depth, self->for_query, &job->drawn, &job->traces,
                             self->status)) {
            return false;
        }
    }
    return finish_calibration(self);
}

/* A build under way would not have the calibration, so that is finished only between builds. */
static bool work(const turn *self, bool *more) {
    tc_cell_set *set = self->set;
    bool ok = set->job.draft || begin_build(self);
    bool is_open = self->snapshot->txn.handle != NULL;
    ok = ok && (!set->job.draft || !is_open || continue_build(self));
    if (ok && is_open && !set->job.draft && set->latest) {
        if (set->calibration.wanted_queries == 0) {
            begin_calibration(self);
        }
        ok = set->calibration.wanted_queries == 0 || continue_calibration(self);
    }
    if (!ok) {
        tc_cell_set_end_build(set);
        tc_cell_set_end_calibration(set);
    }
    *more = set->job.draft || set->calibration.wanted_queries > 0 || wants_calibration(self);
    return ok;
}

bool tc_cells_work(tc_snapshot *snapshot, double seconds, bool *more, tc_status *status) {
    tc_cell_set *set = tc_cache_cells(snapshot->cache);
    /* A query may be doing the work, which must not hold up the other collections. */
    double until = tc_seconds_on(CLOCK_REALTIME) + seconds;
    struct timespec deadline = {(time_t)until, (long)(fmod(until, 1) * 1e9)};
    *more = true;
    if (pthread_mutex_timedlock(&set->work_lock, &deadline) != 0) {
        return true;
    }
    bool ok = work(&(turn){snapshot, set, false, seconds, status}, more);
    pthread_mutex_unlock(&set->work_lock);
    return ok;
}

bool tc_cells_finish_work(tc_snapshot *snapshot, tc_status *status) {
    tc_cell_set *set = tc_cache_cells(snapshot->cache);
    bool ok = true;
    pthread_mutex_lock(&set->work_lock);
    for (bool more = true; ok && more;) {
        ok = work(&(turn){snapshot, set, true, INFINITY, status}, &more);
    }
    pthread_mutex_unlock(&set->work_lock);
    return ok;
}
