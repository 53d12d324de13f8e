#include "storage/derived/cell_set.h"

#include <stdlib.h>
#include <string.h>

void tc_cell_set_init(tc_cell_set *set, atomic_uint_fast64_t *total_bytes) {
    pthread_mutex_init(&set->lock, NULL);
    pthread_mutex_init(&set->work_lock, NULL);
    set->total_bytes = total_bytes;
}

void tc_cell_set_free(tc_cell_set *set) {
    tc_cell_set_end_build(set);
    tc_cell_set_end_calibration(set);
    tc_release(set->latest);
    tc_release(set->serving);
    *set->total_bytes -= set->bytes;
    pthread_mutex_destroy(&set->work_lock);
    pthread_mutex_destroy(&set->lock);
}

static void destroy(void *object) {
    tc_release(((tc_cached_cells *)object)->cells);
    free(object);
}

tc_cached_cells *tc_cached_cells_create(const tc_cached_cells *from, size_t segments,
                                        tc_status *status) {
    segments = from && from->segments > segments ? from->segments : segments;
    tc_cached_cells *made = calloc(1, sizeof *made + segments * sizeof *made->versions);
    if (!made) {
        tc_fail_memory(status);
        return NULL;
    }
    made->refcount = (tc_refcount){1, destroy};
    made->segments = segments;
    if (from) {
        made->cells = tc_retain(from->cells);
        made->learned_count = from->learned_count;
        made->learned_at = from->learned_at;
        made->updated_at = from->updated_at;
        made->rested_at = from->rested_at;
        memcpy(made->depths, from->depths, sizeof made->depths);
        memcpy(made->versions, from->versions, from->segments * sizeof *made->versions);
    }
    return made;
}

tc_cached_cells *tc_cell_set_hold(tc_cell_set *set, unsigned depth) {
    pthread_mutex_lock(&set->lock);
    tc_cached_cells *serving = tc_retain(set->serving);
    set->used_depths |= 1U << depth;
    pthread_mutex_unlock(&set->lock);
    return serving;
}

void tc_cell_set_want(tc_cell_set *set, unsigned depth, uint32_t queries) {
    pthread_mutex_lock(&set->lock);
    if (set->wanted_queries[depth] < queries) {
        set->wanted_queries[depth] = queries;
    }
    pthread_mutex_unlock(&set->lock);
}

void tc_cell_set_publish(tc_cell_set *set) {
    size_t bytes = set->latest->cells ? tc_cells_bytes(set->latest->cells) : 0;
    *set->total_bytes += bytes - atomic_exchange(&set->bytes, bytes);
    pthread_mutex_lock(&set->lock);
    tc_cached_cells *replaced = set->serving;
    set->serving = tc_retain(set->latest);
    pthread_mutex_unlock(&set->lock);
    tc_release(replaced);
}

void tc_cell_set_end_build(tc_cell_set *set) {
    tc_release(set->job.draft);
    tc_cell_build_destroy(set->job.build);
    tc_buffer_free(&set->job.homes);
    set->job = (tc_cell_job){0};
    set->restoring = false;
}

void tc_cell_set_end_calibration(tc_cell_set *set) {
    tc_buffer_free(&set->calibration.traces);
    set->calibration = (tc_calibration_job){0};
}
