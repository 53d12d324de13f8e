/* The cores that computing may use. A request holds a permit while it computes, so that no more
 * compute at once than there are threads. A request that is alone also gets the idle permits for
 * its large loops; under load there are none, and each core keeps to its own request.
 *
 * Every function takes a NULL pool, which means the calling thread alone and no waiting. */
#ifndef TC_CORE_UTIL_THREAD_POOL_H
#define TC_CORE_UTIL_THREAD_POOL_H

#include <stddef.h>

#include "core/util/status.h"

typedef struct tc_pool tc_pool;

/* A pool with `threads` permits, at least 1. NULL if memory or threads run out. */
tc_pool *tc_pool_create(unsigned threads, tc_status *status);

/* Stops the threads and frees the pool. No other call may be running. */
void tc_pool_destroy(tc_pool *pool);

/* The number of permits. */
unsigned tc_pool_threads(const tc_pool *pool);

/* Whether a loop would get help just now. It is a hint, which no result may depend on. */
bool tc_pool_has_idle(tc_pool *pool);

/* Waits for a permit. A thread may hold only one. */
void tc_pool_acquire(tc_pool *pool);

/* Gives the calling thread's permit back. */
void tc_pool_release(tc_pool *pool);

/* One step of a parallel loop. Steps that run at once have different `worker` numbers, all below
 * tc_pool_threads, so each can use its worker's scratch memory. */
typedef void tc_task(void *context, size_t index, unsigned worker);

/* Calls `task` for each index below `count`, and returns when all are done. The caller holds a
 * permit, and is worker 0. */
void tc_pool_run(tc_pool *pool, size_t count, tc_task *task, void *context);

#endif
