#include "storage/write/write.h"
#include "storage/derived/cell_file.h"

#include <stdlib.h>

#include "storage/read/snapshot.h"
#include "storage/tables/gc.h"
#include "storage/write/apply.h"
#include "storage/write/writer.h"

enum {
    MAX_SKETCH_BYTES = 1 << 30, /* of one upsert, all made beforehand */
    POINTS_PER_TASK = 16,
};

typedef struct {
    const tc_batch *batch;
    const tc_projector *projector;
    uint32_t k;
    tc_sketch *sketches;
    float *values;
} projection_job;

static void project_points(void *context, size_t task, unsigned worker) {
    (void)worker;
    const projection_job *job = context;
    const tc_batch *batch = job->batch;
    for (size_t i = task * POINTS_PER_TASK; i < (task + 1) * POINTS_PER_TASK && i < batch->count;
         i++) {
        job->sketches[i] = tc_project(job->projector, &batch->points[i].vector,
                                      batch->settings.normalize, job->k, job->values + i * job->k);
    }
}

static bool project_batch(tc_change *change, tc_arena *arena, tc_status *status) {
    const tc_batch *batch = change->batch;
    tc_store *store = change->store;
    if (batch->count * batch->settings.k * sizeof(float) > MAX_SKETCH_BYTES) {
        return tc_fail(status, TC_TOO_LARGE,
                       "%zu points at k = %u make more than %d GiB of sketches; send fewer at once",
                       batch->count, batch->settings.k, MAX_SKETCH_BYTES >> 30);
    }
    tc_snapshot snapshot;
    bool ok = tc_snapshot_open(&snapshot, store, NULL, batch->collection, &batch->settings, status);
    tc_held_projector projector =
        ok ? tc_cache_projector(&store->caches, snapshot.cache, &snapshot.record, batch->count)
           : (tc_held_projector){0};
    tc_snapshot_close(&snapshot);
    if (!ok) {
        return false;
    }
    projection_job job = {.batch = batch, .projector = &projector.projector, .k = projector.k};
    job.sketches = tc_arena_alloc(arena, batch->count, sizeof *job.sketches, status);
    job.values = tc_arena_alloc(arena, batch->count * job.k, sizeof *job.values, status);
    ok = job.sketches && job.values;
    if (ok) {
        tc_pool_acquire(store->pool);
        tc_pool_run(store->pool, (batch->count + POINTS_PER_TASK - 1) / POINTS_PER_TASK,
                    project_points, &job);
        tc_pool_release(store->pool);
        change->sketches = job.sketches;
    }
    tc_projector_release(&projector);
    return ok;
}

/* Builds the filter's columns, so that the writer has only the latest changes to read. */
static bool prepare_filter(const tc_change *change, tc_status *status) {
    tc_snapshot snapshot;
    bool ok =
        tc_snapshot_open(&snapshot, change->store, NULL, change->batch->collection, NULL, status) &&
        tc_snapshot_match(&snapshot, change->batch->filter, true, status);
    tc_snapshot_close(&snapshot);
    return ok;
}

/* What the outcome will point to goes in `arena`, and the rest in `scratch`. */
static bool prepare(tc_change *change, tc_arena *arena, tc_arena *scratch, tc_status *status) {
    const tc_batch *batch = change->batch;
    if (batch->kind == TC_BATCH_UPSERT) {
        return project_batch(change, scratch, status);
    }
    if (batch->kind == TC_BATCH_UPDATE) {
        change->missing =
            tc_arena_alloc(arena, tc_bitmap_words(batch->count), sizeof *change->missing, status);
        return change->missing != NULL;
    }
    return batch->kind != TC_BATCH_DELETE || batch->filter->kind == TC_FILTER_IDS ||
           prepare_filter(change, status);
}

static bool collect_garbage(void *found, tc_txn *txn, tc_status *status) {
    return tc_gc_step(txn, found, status);
}

/* A drop is answered once its space is free again. If this fails, the background task finishes
 * it. */
static void finish_drop(tc_store *store, uint32_t number) {
    tc_caches_remove(&store->caches, number);
    tc_cell_file_remove(store->directory, number);
    tc_status ignored;
    bool found = true;
    tc_job job = {.run = collect_garbage, .context = &found, .frees_space = true, .internal = true};
    while (found && tc_writer_submit(store->writer, &job, &ignored)) {
    }
    tc_writer_wake(store->writer);
}

static void follow_up(const tc_change *change) {
    if (change->batch->kind == TC_BATCH_DROP) {
        finish_drop(change->store, change->record.number);
    } else if (change->batch->kind == TC_BATCH_RESIZE) {
        tc_writer_wake(change->store->writer);
    }
}

/* A batch needs space for a copy of every page that it touches, however little it adds. */
static void advise_if_full(const tc_batch *batch, tc_status *status) {
    if (status->code == TC_STORAGE_FULL && batch->kind == TC_BATCH_DELETE) {
        tc_status_set(status, TC_STORAGE_FULL,
                      "the store is too full to delete so much in one step: delete fewer points at "
                      "a time, or a whole collection, or wait for a backup to end");
    } else if (status->code == TC_STORAGE_FULL && batch->count > 1) {
        tc_status_set(status, TC_STORAGE_FULL, "%s; a smaller batch may still fit",
                      status->message);
    }
}

/* The builder's snapshot keeps freed pages from being used, which must not get a write refused. */
static bool submit(tc_store *store, tc_job job, tc_status *status) {
    tc_job again = job;
    bool ok = tc_writer_submit(store->writer, &job, status);
    if (!ok && status->code == TC_STORAGE_FULL) {
        tc_build_queue_pause(&store->caches.builds);
        ok = tc_writer_submit(store->writer, &again, status);
        tc_build_queue_resume(&store->caches.builds);
    }
    return ok;
}

bool tc_store_write(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                    tc_status *status) {
    tc_change change = {.store = (tc_store *)self, .batch = batch, .outcome = outcome};
    tc_job job = {tc_apply, &change, batch->dry_run,
                  .frees_space = batch->kind == TC_BATCH_DELETE || batch->kind == TC_BATCH_DROP ||
                                 batch->kind == TC_BATCH_DELETE_ALIAS};
    tc_arena scratch = {.quota = arena->quota};
    bool ok = prepare(&change, arena, &scratch, status) && submit(change.store, job, status);
    tc_arena_free(&scratch);
    if (!ok) {
        *outcome = (tc_outcome){0};
        advise_if_full(batch, status);
    } else if (!batch->dry_run) {
        follow_up(&change);
    }
    return ok;
}
