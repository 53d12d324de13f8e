#include "api/graph/walk.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/util/clock.h"

enum {
    MAX_BATCH = 256,
    BATCH_RESULTS = 1 << 14, /* the most that a batch asks for, unless it is of one query */
    ROUND_BYTES = 1 << 20,   /* of neighbours, after which a walker stops for the round */
    WALKER_BYTES = 8 << 20,  /* those, and a batch's points and answers */
    STACK_POINTS = 1 << 12,
    /* Where a search has a large fixed cost, such as a slow filter, a batch may take this many
     * times as long as the quickest did. */
    FIXED_COST_FACTOR = 4,
};

static const double ROUND_SECONDS = 0.05, BATCH_SECONDS = 0.004;

/* One thread's part of the walk. */
typedef struct {
    /* The latest neighbours that had no row. It is a ring, which forgets the oldest. */
    uint32_t stack[STACK_POINTS];
    size_t top, depth;
    double query_seconds;    /* in the latest batch */
    double quickest_seconds; /* of any batch */
    size_t batch;            /* the size of the latest */
    tc_graph_rows found;     /* in this round */
    bool failed;
    tc_status status;
} walker;

struct tc_graph_walk {
    const tc_graph_request *request;
    tc_pool *pool;
    atomic_bool *taken; /* for each point, whether a walker has it or has had it */
    atomic_size_t next; /* all points before this are taken */
    size_t visited;     /* rows so far */
    double deadline;    /* of the round */
    walker *walkers;
};

tc_graph_walk *tc_graph_walk_create(const tc_graph_request *request, tc_pool *pool, tc_arena *arena,
                                    tc_status *status) {
    tc_graph_walk *walk = tc_arena_zeroed(arena, 1, sizeof *walk, status);
    if (!walk ||
        !(walk->taken =
              tc_arena_zeroed(arena, request->points.count, sizeof *walk->taken, status)) ||
        !(walk->walkers = tc_arena_zeroed(arena, tc_pool_threads(pool), sizeof(walker), status))) {
        return NULL;
    }
    walk->request = request;
    walk->pool = pool;
    return walk;
}

size_t tc_graph_walk_bytes(const tc_graph_walk *walk) {
    return (size_t)tc_pool_threads(walk->pool) * WALKER_BYTES;
}

/* Takes up to `wanted` points: from the stack, or else the first that are left. */
static size_t take_points(tc_graph_walk *walk, walker *self, size_t wanted, uint32_t *points) {
    size_t count = 0;
    while (count < wanted) {
        size_t point;
        if (self->depth > 0) {
            self->depth--;
            point = self->stack[--self->top % STACK_POINTS];
        } else if ((point = walk->next++) >= walk->request->points.count) {
            break;
        }
        if (!atomic_exchange(&walk->taken[point], true)) {
            points[count++] = (uint32_t)point;
        }
    }
    return count;
}

static void push_neighbours(const tc_graph_walk *walk, walker *self, size_t from_byte) {
    const tc_buffer *all = &self->found.neighbours;
    for (size_t i = from_byte / sizeof(tc_neighbour); i < all->size / sizeof(tc_neighbour); i++) {
        uint32_t point = ((const tc_neighbour *)all->bytes)[i].point;
        if (!atomic_load_explicit(&walk->taken[point], memory_order_relaxed)) {
            self->stack[self->top++ % STACK_POINTS] = point;
            self->depth += self->depth < STACK_POINTS;
        }
    }
}

/* As many queries as fit in a batch's time, at the latest pace, and in what is left of the round,
 * so that the walkers end it together. */
static size_t batch_size(const tc_graph_walk *walk, const walker *self, double now) {
    if (self->batch == 0) {
        return 1;
    }
    double seconds =
        fmax(fmin(BATCH_SECONDS, walk->deadline - now), FIXED_COST_FACTOR * self->quickest_seconds);
    double size = fmin(seconds / self->query_seconds, 8.0 * (double)self->batch);
    size = fmin(size, fmin(MAX_BATCH, (double)BATCH_RESULTS / walk->request->query.limit));
    return size < 1 ? 1 : (size_t)size;
}

static void run_walker(void *context, size_t index, unsigned worker) {
    (void)index;
    tc_graph_walk *walk = context;
    walker *self = &walk->walkers[worker];
    for (double now = tc_clock_seconds();
         !self->failed && now < walk->deadline && self->found.neighbours.size < ROUND_BYTES;) {
        uint32_t points[MAX_BATCH];
        size_t count = take_points(walk, self, batch_size(walk, self, now), points);
        if (count == 0) {
            return;
        }
        size_t bytes_before = self->found.neighbours.size;
        self->failed =
            !tc_find_neighbours(walk->request, points, count, &self->found, &self->status);
        push_neighbours(walk, self, bytes_before);

        double seconds = tc_clock_seconds() - now;
        self->quickest_seconds = self->batch ? fmin(self->quickest_seconds, seconds) : seconds;
        self->query_seconds = seconds / (double)count;
        self->batch = count;
        now += seconds;
    }
}

bool tc_graph_walk_step(tc_graph_walk *walk, tc_graph_visitor *visit, void *context, bool *done,
                        tc_status *status) {
    unsigned threads = tc_pool_threads(walk->pool);
    tc_pool_acquire(walk->pool);
    walk->deadline = tc_clock_seconds() + ROUND_SECONDS;
    tc_pool_run(walk->pool, threads, run_walker, walk);
    tc_pool_release(walk->pool);

    for (walker *each = walk->walkers; each < walk->walkers + threads; each++) {
        if (each->failed) {
            *status = each->status;
            return false;
        }
        const tc_graph_row *rows = (const tc_graph_row *)each->found.rows.bytes;
        const tc_neighbour *neighbours = (const tc_neighbour *)each->found.neighbours.bytes;
        for (size_t i = 0; i < each->found.rows.size / sizeof *rows; i++, walk->visited++) {
            visit(context, rows[i], neighbours);
            neighbours = rows[i].count > 0 ? neighbours + rows[i].count : neighbours;
        }
        tc_buffer_truncate(&each->found.rows, 0);
        tc_buffer_truncate(&each->found.neighbours, 0);
    }
    *done = walk->visited == walk->request->points.count;
    return true;
}

void tc_graph_walk_free(tc_graph_walk *walk) {
    for (unsigned i = 0; walk && i < tc_pool_threads(walk->pool); i++) {
        tc_buffer_free(&walk->walkers[i].found.rows);
        tc_buffer_free(&walk->walkers[i].found.neighbours);
    }
}
