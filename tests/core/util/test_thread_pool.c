#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "core/util/thread_pool.h"
#include "support/suite.h"

enum { PERMITS = 3, CALLERS = 6, TASKS = 50 };

typedef struct {
    tc_pool *pool;
    atomic_uint running, faults;
} shared_state;

typedef struct {
    shared_state *shared;
    atomic_uint runs[TASKS], busy[PERMITS];
} caller_state;

static void count_task(void *context, size_t index, unsigned worker) {
    caller_state *mine = context;
    mine->shared->faults += ++mine->shared->running > PERMITS || ++mine->busy[worker] > 1;
    sched_yield();
    mine->runs[index]++;
    mine->busy[worker]--;
    mine->shared->running--;
}

static void *call_often(void *context) {
    shared_state *shared = context;
    for (int round = 0; round < 20; round++) {
        caller_state mine = {.shared = shared};
        tc_pool_acquire(shared->pool);
        tc_pool_run(shared->pool, TASKS, count_task, &mine);
        tc_pool_release(shared->pool);
        for (size_t i = 0; i < TASKS; i++) {
            shared->faults += mine.runs[i] != 1;
        }
    }
    return NULL;
}

START_TEST(each_task_runs_once_and_within_the_permits) {
    tc_status status;
    shared_state shared = {.pool = tc_pool_create(PERMITS, &status)};
    pthread_t callers[CALLERS];
    for (size_t i = 0; i < CALLERS; i++) {
        ck_assert_int_eq(pthread_create(&callers[i], NULL, call_often, &shared), 0);
    }
    for (size_t i = 0; i < CALLERS; i++) {
        pthread_join(callers[i], NULL);
    }
    ck_assert_uint_eq(shared.faults, 0);
    tc_pool_destroy(shared.pool);
}
END_TEST

static void wait_at_barrier(void *barrier, size_t index, unsigned worker) {
    (void)index, (void)worker;
    pthread_barrier_wait(barrier);
}

/* The tasks wait for one another, so this ends only if all run at once. */
START_TEST(a_lone_caller_gets_every_permit) {
    tc_status status;
    tc_pool *pool = tc_pool_create(PERMITS, &status);
    ck_assert_uint_eq(tc_pool_threads(pool), PERMITS);
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, PERMITS);
    tc_pool_acquire(pool);
    tc_pool_run(pool, PERMITS, wait_at_barrier, &barrier);
    tc_pool_release(pool);
    pthread_barrier_destroy(&barrier);
    tc_pool_destroy(pool);
}
END_TEST

void tc_add_tests(TCase *tests) {
    tcase_add_test(tests, each_task_runs_once_and_within_the_permits);
    tcase_add_test(tests, a_lone_caller_gets_every_permit);
}
