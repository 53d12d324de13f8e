/* Yardsticks for the scans: passes over the very bytes that a search reads. Each finds nothing. */
#include <math.h>
#include <string.h>

#include "bench/native/stopwatch.h"
#include "bench/native/width.h"
#include "storage/read/snapshot.h"

typedef struct {
    const char *start;
    size_t bytes;
} byte_range;

typedef struct scan {
    void (*pass)(struct scan *self);
    byte_range *ranges;
    size_t range_count;
    uint32_t k;
    float *sketch;        /* of the first query */
    volatile double sink; /* keeps the compiler from dropping the work */
} scan;

static void read_ranges(scan *self) {
    typedef uint64_t lanes __attribute__((vector_size(BENCH_VECTOR_BYTES), aligned(4), may_alias));
    lanes sum = {0};
    for (const byte_range *next = self->ranges; next < self->ranges + self->range_count; next++) {
        const lanes *values = (const lanes *)next->start;
#pragma GCC unroll 8
        for (size_t i = 0; i < next->bytes / sizeof(lanes); i++) {
            sum ^= values[i];
        }
    }
    for (size_t i = 0; i < sizeof sum / sizeof sum[0]; i++) {
        self->sink = (double)sum[i];
    }
}

static void sum_logarithms(scan *self) {
    float min = INFINITY;
    for (const byte_range *next = self->ranges; next < self->ranges + self->range_count; next++) {
        const float *end = (const float *)(next->start + next->bytes);
        for (const float *row = (const float *)next->start; row < end; row += self->k) {
            float sum = 0;
            for (size_t j = 0; j < self->k; j++) {
                sum += logf(fabsf(row[j] - self->sketch[j]));
            }
            min = sum < min ? sum : min;
        }
    }
    self->sink = min;
}

/* One run for each block in the map. */
static bool find_sketches(scan *self, tc_rows *rows, tc_status *status) {
    byte_range *last = NULL;
    TC_BITMAP_EACH (slot, rows->live, 0, rows->slots) {
        const char *row = (const char *)rows->sketch(rows, (uint32_t)slot);
        if (!row) {
            return tc_fail_damaged(status);
        }
        if (!last || row != last->start + last->bytes) {
            last = &self->ranges[self->range_count++];
            *last = (byte_range){row, 0};
        }
        last->bytes += self->k * sizeof(float);
    }
    return true;
}

static bool run_passes(void *context, unsigned caller, size_t first, size_t count, int32_t *found,
                       tc_status *status) {
    (void)caller, (void)first, (void)found, (void)status;
    scan *self = context;
    for (size_t i = 0; i < count; i++) {
        self->pass(self);
    }
    return true;
}

static bool time_scan(bench_session *session, void (*pass)(scan *), tc_status *status) {
    tc_collection collection;
    if (!bench_dataset_open(&session->queries, session->options.queries, "--queries", status) ||
        !bench_find_collection(session, &collection, status)) {
        return false;
    }
    tc_snapshot snapshot;
    tc_arena *arena = &snapshot.arena;
    tc_point query;
    scan self = {pass, .k = collection.settings.k};
    bool ok =
        tc_snapshot_open(&snapshot, session->store, NULL, collection.name, NULL, status) &&
        tc_snapshot_load_live(&snapshot, status) &&
        bench_dataset_point(&session->queries, 0, arena, &query, status) &&
        (self.ranges = tc_arena_alloc(arena, snapshot.rows.slots, sizeof(byte_range), status)) &&
        (self.sketch = tc_arena_alloc(arena, self.k, sizeof(float), status));
    if (ok) {
        tc_snapshot_load_projector(&snapshot, 1);
        tc_project(snapshot.rows.projector, &query.vector, collection.settings.normalize, self.k,
                   self.sketch);
        ok = find_sketches(&self, &snapshot.rows, status) &&
             bench_time(session, run_passes, &self, status);
    }
    tc_snapshot_close(&snapshot);
    return ok;
}

bool bench_read_sketches(bench_session *session, tc_status *status) {
    return time_scan(session, read_ranges, status);
}

bool bench_logf_scan(bench_session *session, tc_status *status) {
    return time_scan(session, sum_logarithms, status);
}
