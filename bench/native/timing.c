/* The one timing loop, which every contender goes through. */
#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "api/json/write.h"
#include "bench/native/stopwatch.h"
#include "core/util/clock.h"
#include "core/util/sort.h"

typedef struct {
    bench_search_function *search;
    void *context;
    bench_session *writing; /* if each call follows a write */
    struct timespec pause;  /* before each call */
    size_t first, count, batch;
    double *seconds; /* that each query waited: in a batch, for the whole of it */
    int32_t *found;
    atomic_bool failed;
    tc_status *status;
} pass;

static void time_batch(void *context, size_t index, unsigned caller) {
    pass *run = context;
    size_t offset = index * run->batch;
    size_t count = run->count - offset < run->batch ? run->count - offset : run->batch;
    tc_status status;
    bool ok = !run->writing || bench_rewrite(run->writing, &status);
    if (run->pause.tv_nsec > 0) {
        nanosleep(&run->pause, NULL);
    }
    double start = tc_clock_seconds();
    if (!run->failed &&
        !(ok && run->search(run->context, caller, run->first + offset, count,
                            run->found + offset * BENCH_LIMIT, &status)) &&
        !atomic_exchange(&run->failed, true)) {
        *run->status = status;
    }
    double seconds = tc_clock_seconds() - start;
    for (size_t i = 0; i < count; i++) {
        run->seconds[offset + i] = seconds;
    }
}

static bool run_pass(pass *run, tc_pool *callers, size_t first, size_t count) {
    run->first = first;
    run->count = count;
    memset(run->found, 0xFF, count * BENCH_LIMIT * sizeof *run->found);
    tc_pool_acquire(callers);
    tc_pool_run(callers, (count + run->batch - 1) / run->batch, time_batch, run);
    tc_pool_release(callers);
    return !run->failed;
}

static void put_details(tc_buffer *out, const pass *run) {
    tc_put_array(out, "seconds");
    for (size_t i = 0; i < run->count; i++) {
        tc_put_float(out, NULL, (float)run->seconds[i]);
    }
    tc_put_array_end(out);
    tc_put_array(out, "found");
    for (size_t i = 0; i < run->count * BENCH_LIMIT; i++) {
        tc_put_double(out, NULL, run->found[i]);
    }
    tc_put_array_end(out);
}

static void put_summary(tc_buffer *out, pass *run, double wall_seconds) {
    tc_sort_doubles(run->seconds, run->count);
    tc_put_float(out, "wall_seconds", (float)wall_seconds);
    tc_put_float(out, "mean_ms", (float)(1e3 * wall_seconds / (double)run->count));
    tc_put_float(out, "median_ms", (float)(1e3 * run->seconds[run->count / 2]));
    tc_put_float(out, "p99_ms", (float)(1e3 * run->seconds[run->count * 99 / 100]));
}

bool bench_time(bench_session *session, bench_search_function *search, void *context,
                tc_status *status) {
    const bench_options *options = &session->options;
    size_t rows = session->queries.count;
    size_t count = options->count ? options->count : rows - options->first;
    if (options->first >= rows || count > rows - options->first || options->warm > rows) {
        return tc_fail(status, TC_INVALID_REQUEST, "--queries has only %zu rows", rows);
    }
    tc_arena arena = {0};
    pass run = {search,
                context,
                options->writes ? session : NULL,
                {.tv_nsec = 1000 * (long)options->pause},
                .batch = options->batch,
                .status = status};
    run.seconds = tc_arena_alloc(&arena, rows, sizeof *run.seconds, status);
    run.found = tc_arena_alloc(&arena, rows * BENCH_LIMIT, sizeof *run.found, status);
    tc_pool *callers = tc_pool_create((unsigned)options->callers, status);
    bool ok = run.seconds && run.found && callers &&
              run_pass(&run, callers, rows - options->warm, options->warm);
    double start = tc_clock_seconds();
    for (uint64_t i = 0; ok && i < options->repeat; i++) {
        ok = run_pass(&run, callers, options->first, count);
    }
    double wall_seconds = (tc_clock_seconds() - start) / (double)options->repeat;
    if (ok && options->details) {
        put_details(&session->out, &run);
    }
    if (ok) {
        put_summary(&session->out, &run, wall_seconds);
    }
    tc_pool_destroy(callers);
    tc_arena_free(&arena);
    return ok;
}

bench_nearest bench_nearest_none(void) {
    bench_nearest nearest;
    for (size_t i = 0; i < BENCH_LIMIT; i++) {
        nearest.distances[i] = INFINITY;
        nearest.rows[i] = -1;
    }
    return nearest;
}
