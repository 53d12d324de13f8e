#include "api/graph/job.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "api/graph/order.h"
#include "core/search/prune.h"
#include "core/sketch/near_order.h"
#include "core/util/clock.h"

enum {
    WINDOW_POINTS = 1 << 17, /* that are put in order at once */
    MAX_BATCH = 256,
    BATCH_RESULTS = 1 << 14,  /* the most that a batch asks for, unless it is of one query */
    SEARCHER_BYTES = 8 << 20, /* of a round's rows, and of a batch's points and answers */
    /* Where a batch has a large fixed cost, such as a slow filter, it may take this many times as
     * long as the quickest did. */
    FIXED_COST_FACTOR = 2,
};

static const double ROUND_SECONDS = 0.05, BATCH_SECONDS = 0.005;

/* The first query has indexes built. Until they are there, others are slow and slow the builder
 * down, so a job waits; but only so long for each point, since writes may keep the builder busy. */
static const double WAIT_SECONDS_PER_POINT = 1e-4, WAIT_ROUND_SECONDS = 0.25, POLL_SECONDS = 0.005;

/* One thread's part of the job. */
typedef struct {
    double query_seconds;       /* in the latest batch, or 0 before the first */
    double quickest_seconds;    /* of any batch */
    uint32_t points[MAX_BATCH]; /* that it has taken, and has no row for yet */
    size_t count;
    tc_graph_rows found; /* in this round */
    bool failed;
    tc_status status;
} searcher;

struct tc_graph_job {
    const tc_graph_request *request;
    tc_pool *pool;
    searcher *searchers;
    uint32_t visited;  /* rows so far */
    double deadline;   /* of the round */
    double wait_until; /* for the indexes; 0 once the wait is over */

    uint32_t window_start, window_points;
    uint32_t *order;    /* of the window */
    atomic_size_t next; /* the first place in that order that no thread has taken */
};

static uint32_t window_from(const tc_graph_request *request, uint32_t start) {
    uint32_t left = request->points.count - start;
    return left < WINDOW_POINTS ? left : WINDOW_POINTS;
}

/* The row is dropped. The query sets the builder going while the points are put in order. */
static bool ask_for_indexes(const tc_graph_request *request, tc_status *status) {
    tc_graph_rows found = {0};
    bool ok = request->points.count == 0 ||
              tc_find_neighbours(request, &(uint32_t){0}, 1, &found, status);
    tc_graph_rows_free(&found);
    return ok;
}

tc_graph_job *tc_graph_job_create(const tc_graph_request *request, tc_pool *pool, tc_arena *arena,
                                  tc_status *status) {
    tc_graph_job *job = tc_arena_zeroed(arena, 1, sizeof *job, status);
    if (!job ||
        !(job->order = tc_arena_alloc(arena, window_from(request, 0), sizeof(uint32_t), status)) ||
        !(job->searchers =
              tc_arena_zeroed(arena, tc_pool_threads(pool), sizeof(searcher), status)) ||
        !ask_for_indexes(request, status)) {
        return NULL;
    }
    job->request = request;
    job->pool = pool;
    job->wait_until = tc_clock_seconds() + WAIT_SECONDS_PER_POINT * request->points.count;
    return job;
}

size_t tc_graph_job_bytes(const tc_graph_job *job) {
    return (size_t)tc_pool_threads(job->pool) * SEARCHER_BYTES +
           (size_t)window_from(job->request, 0) * TC_ORDER_COLUMNS;
}

/* As many queries as fit in a batch's time at the latest pace, and in what is left of the round, so
 * that the threads end it together. They are whole groups of those that share what they read. */
static size_t batch_size(const tc_graph_job *job, const searcher *self) {
    if (self->query_seconds == 0) {
        return 1;
    }
    double seconds = fmax(fmin(BATCH_SECONDS, job->deadline - tc_clock_seconds()),
                          FIXED_COST_FACTOR * self->quickest_seconds);
    double size = ceil(seconds / self->query_seconds / TC_PRUNED_AT_ONCE) * TC_PRUNED_AT_ONCE;
    size = fmin(size, fmin(MAX_BATCH, (double)BATCH_RESULTS / job->request->query.limit));
    return size < 1 ? 1 : (size_t)size;
}

/* Finds rows for a batch of `wanted` points, and keeps any that are left over for the next. False
 * if there are none, or on failure. */
static bool search_batch(tc_graph_job *job, searcher *self, size_t wanted) {
    for (size_t place =
             atomic_fetch_add(&job->next, wanted > self->count ? wanted - self->count : 0);
         self->count < wanted && place < job->window_points; place++) {
        self->points[self->count++] = job->window_start + job->order[place];
    }
    if (self->count == 0) {
        return false;
    }
    double start = tc_clock_seconds();
    size_t bytes_before = self->found.rows.size;
    self->failed =
        !tc_find_neighbours(job->request, self->points, self->count < wanted ? self->count : wanted,
                            &self->found, &self->status);
    size_t count = (self->found.rows.size - bytes_before) / sizeof(tc_graph_row);
    self->count -= count;
    memmove(self->points, self->points + count, self->count * sizeof *self->points);

    double seconds = tc_clock_seconds() - start;
    self->quickest_seconds =
        self->query_seconds > 0 ? fmin(self->quickest_seconds, seconds) : seconds;
    self->query_seconds = seconds / fmax((double)count, 1);
    return !self->failed;
}

static void search_until_deadline(void *context, size_t index, unsigned worker) {
    (void)worker;
    tc_graph_job *job = context;
    searcher *self = &job->searchers[index];
    while (!self->failed && tc_clock_seconds() < job->deadline &&
           !tc_graph_rows_are_full(&self->found) &&
           search_batch(job, self, batch_size(job, self))) {
    }
}

/* A failure is left for a search to meet. */
static bool is_building(const tc_graph_request *request) {
    tc_collection now;
    tc_status ignored;
    return request->backend->describe(request->backend, request->collection.name, NULL, &now,
                                      &ignored) &&
           now.index.building;
}

/* Even such a round finds a row, so that there is something to send to a client that may have left.
 */
static void wait_for_indexes(tc_graph_job *job) {
    double end = fmin(tc_clock_seconds() + WAIT_ROUND_SECONDS, job->wait_until);
    bool building = search_batch(job, job->searchers, 1);
    while ((building = building && is_building(job->request)) && tc_clock_seconds() < end) {
        tc_sleep(POLL_SECONDS);
    }
    job->wait_until = building && end < job->wait_until ? job->wait_until : 0;
}

static bool order_next_window(tc_graph_job *job, tc_status *status) {
    job->window_start += job->window_points;
    job->window_points = window_from(job->request, job->window_start);
    job->next = 0;
    tc_pool_acquire(job->pool);
    bool ok = job->window_points == 0 ||
              tc_graph_order(job->request, job->window_start, job->window_points, job->pool,
                             job->order, status);
    tc_pool_release(job->pool);
    return ok;
}

bool tc_graph_job_step(tc_graph_job *job, tc_graph_visitor *visit, void *context, bool *done,
                       tc_status *status) {
    if (job->next >= job->window_points && !order_next_window(job, status)) {
        return false;
    }
    if (job->wait_until > 0) {
        wait_for_indexes(job);
    }
    if (job->wait_until == 0) {
        tc_pool_acquire(job->pool);
        job->deadline = tc_clock_seconds() + ROUND_SECONDS;
        tc_pool_run(job->pool, tc_pool_threads(job->pool), search_until_deadline, job);
        tc_pool_release(job->pool);
    }

    searcher *end = job->searchers + tc_pool_threads(job->pool);
    for (searcher *each = job->searchers; each < end; each++) {
        if (each->failed) {
            *status = each->status;
            return false;
        }
        const tc_graph_row *rows = (const tc_graph_row *)each->found.rows.bytes;
        const tc_neighbour *neighbours = (const tc_neighbour *)each->found.neighbours.bytes;
        for (size_t i = 0; i < each->found.rows.size / sizeof *rows; i++, job->visited++) {
            visit(context, rows[i], neighbours);
            neighbours = rows[i].count > 0 ? neighbours + rows[i].count : neighbours;
        }
        tc_buffer_truncate(&each->found.rows, 0);
        tc_buffer_truncate(&each->found.neighbours, 0);
    }
    *done = job->visited == job->request->points.count;
    return true;
}

void tc_graph_job_free(tc_graph_job *job) {
    for (unsigned i = 0; job && i < tc_pool_threads(job->pool); i++) {
        tc_graph_rows_free(&job->searchers[i].found);
    }
}
