#include "core/util/thread_pool.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

/* One call of tc_pool_run, on its caller's stack. */
typedef struct job {
    struct job *next;
    tc_task *task;
    void *context;
    size_t count;
    atomic_size_t claimed;
    unsigned joined, working; /* helpers so far, and now */
} job;

struct tc_pool {
    pthread_mutex_t lock;
    pthread_cond_t permit_freed, job_posted, helper_done;
    unsigned threads, free_permits;
    atomic_uint waiting; /* requests that want a permit; helpers give way to them */
    job *jobs;
    bool stopping;
    unsigned helper_count;
    pthread_t helpers[];
};

static bool run_one(job *work, unsigned worker) {
    size_t index = work->claimed++;
    if (index < work->count) {
        work->task(work->context, index, worker);
    }
    return index < work->count;
}

static job *job_to_join(const tc_pool *pool) {
    if (pool->free_permits == 0 || pool->waiting > 0) {
        return NULL;
    }
    job *work = pool->jobs;
    while (work && (work->claimed >= work->count || work->joined + 1 >= pool->threads)) {
        work = work->next;
    }
    return work;
}

static void *helper_main(void *context) {
    tc_pool *pool = context;
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        job *work = job_to_join(pool);
        if (!work) {
            pthread_cond_wait(&pool->job_posted, &pool->lock);
            continue;
        }
        unsigned worker = ++work->joined;
        work->working++;
        pool->free_permits--;
        pthread_mutex_unlock(&pool->lock);
        while (pool->waiting == 0 && run_one(work, worker)) {
        }
        pthread_mutex_lock(&pool->lock);
        pool->free_permits++;
        work->working--;
        pthread_cond_signal(&pool->permit_freed);
        pthread_cond_broadcast(&pool->helper_done);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

tc_pool *tc_pool_create(unsigned threads, tc_status *status) {
    tc_pool *pool = calloc(1, sizeof *pool + threads * sizeof(pthread_t));
    if (!pool) {
        tc_fail_memory(status);
        return NULL;
    }
    pool->threads = pool->free_permits = threads;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->permit_freed, NULL);
    pthread_cond_init(&pool->job_posted, NULL);
    pthread_cond_init(&pool->helper_done, NULL);
    for (; pool->helper_count + 1 < threads; pool->helper_count++) {
        if (pthread_create(&pool->helpers[pool->helper_count], NULL, helper_main, pool) != 0) {
            tc_pool_destroy(pool);
            tc_status_set(status, TC_UNAVAILABLE, "cannot start %u threads", threads);
            return NULL;
        }
    }
    return pool;
}

void tc_pool_destroy(tc_pool *pool) {
    if (!pool) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->job_posted);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->helper_count; i++) {
        pthread_join(pool->helpers[i], NULL);
    }
    pthread_cond_destroy(&pool->helper_done);
    pthread_cond_destroy(&pool->job_posted);
    pthread_cond_destroy(&pool->permit_freed);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

unsigned tc_pool_threads(const tc_pool *pool) {
    return pool ? pool->threads : 1;
}

bool tc_pool_has_idle(tc_pool *pool) {
    if (!pool) {
        return false;
    }
    pthread_mutex_lock(&pool->lock);
    bool idle = pool->free_permits > 0 && pool->waiting == 0;
    pthread_mutex_unlock(&pool->lock);
    return idle;
}

void tc_pool_acquire(tc_pool *pool) {
    if (!pool) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    while (pool->free_permits == 0) {
        pool->waiting++;
        pthread_cond_wait(&pool->permit_freed, &pool->lock);
        pool->waiting--;
    }
    pool->free_permits--;
    pthread_mutex_unlock(&pool->lock);
}

void tc_pool_release(tc_pool *pool) {
    if (!pool) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->free_permits++;
    pthread_cond_signal(&pool->permit_freed);
    pthread_mutex_unlock(&pool->lock);
}

static void post(tc_pool *pool, job *work) {
    pthread_mutex_lock(&pool->lock);
    work->next = pool->jobs;
    pool->jobs = work;
    for (size_t i = 0; i < pool->free_permits && i + 1 < work->count; i++) {
        pthread_cond_signal(&pool->job_posted);
    }
    pthread_mutex_unlock(&pool->lock);
}

static void withdraw(tc_pool *pool, job *work) {
    pthread_mutex_lock(&pool->lock);
    job **link = &pool->jobs;
    while (*link != work) {
        link = &(*link)->next;
    }
    *link = work->next;
    while (work->working > 0) {
        pthread_cond_wait(&pool->helper_done, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
}

void tc_pool_run(tc_pool *pool, size_t count, tc_task *task, void *context) {
    job work = {.task = task, .context = context, .count = count};
    bool shared = tc_pool_threads(pool) > 1 && count > 1;
    if (shared) {
        post(pool, &work);
    }
    while (run_one(&work, 0)) {
    }
    if (shared) {
        withdraw(pool, &work);
    }
}
