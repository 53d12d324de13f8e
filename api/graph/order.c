#include "api/graph/order.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "core/sketch/near_order.h"

enum { TASK_POINTS = 1024, READ_BYTES = 1 << 20 };

typedef struct {
    const tc_graph_request *request;
    const char *const *ids;
    size_t count;
    tc_order_scale scale;
    uint8_t *rows;
    atomic_bool failed;
    tc_status *status; /* set by the first task that fails */
} window;

/* A point that has been deleted comes with no sketch. */
static bool read_sketches(const window *self, const char *const *ids, size_t count, tc_arena *arena,
                          tc_page *page, tc_status *status) {
    tc_backend *backend = self->request->backend;
    tc_selection selection = {ids, count, .with = TC_WITH_SKETCH, .max_bytes = READ_BYTES};
    return backend->read(backend, &self->request->collection, &selection, arena, page, status);
}

static bool fit_scale(window *self) {
    const char *sample[TC_ORDER_SAMPLE];
    size_t count = self->count < TC_ORDER_SAMPLE ? self->count : TC_ORDER_SAMPLE;
    for (size_t i = 0; i < count; i++) {
        sample[i] = self->ids[i * self->count / count];
    }
    tc_arena arena = {0};
    tc_page page;
    bool ok = read_sketches(self, sample, count, &arena, &page, self->status);
    if (ok) {
        self->scale = tc_order_scale_fit(page.points, page.count);
    }
    tc_arena_free(&arena);
    return ok;
}

static void encode_points(void *context, size_t task, unsigned worker) {
    (void)worker;
    window *self = context;
    size_t next = task * TASK_POINTS;
    size_t end = self->count - next < TASK_POINTS ? self->count : next + TASK_POINTS;
    while (next < end && !self->failed) {
        tc_arena arena = {0};
        tc_page page;
        tc_status status;
        if (read_sketches(self, self->ids + next, end - next, &arena, &page, &status)) {
            for (size_t i = 0; i < page.count; i++, next++) {
                tc_order_encode(&self->scale, &page.points[i].sketch,
                                self->rows + next * TC_ORDER_COLUMNS);
            }
        } else if (!atomic_exchange(&self->failed, true)) {
            *self->status = status;
        }
        tc_arena_free(&arena);
    }
}

bool tc_graph_order(const tc_graph_request *request, uint32_t first, uint32_t count, tc_pool *pool,
                    uint32_t *order, tc_status *status) {
    window self = {request, request->points.ids + first, count,
                   .rows = malloc((size_t)count * TC_ORDER_COLUMNS), .status = status};
    bool ok = (self.rows || tc_fail_memory(status)) && fit_scale(&self);
    tc_pool_run(pool, ok ? (count + TASK_POINTS - 1) / TASK_POINTS : 0, encode_points, &self);
    ok = ok && !self.failed;
    if (ok) {
        tc_near_order(self.rows, count, order);
    }
    free(self.rows);
    return ok;
}
