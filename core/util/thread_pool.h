/* The cores that computing may use. A request takes a seat while it computes, so that no more
 * compute at once than there are threads. A request that is alone also gets the idle seats for
 * its large loops; under load there are none, and each core keeps to its own request.
 * Everything here takes a NULL pool, which means the calling thread and no waiting. */
#ifndef TC_CORE_UTIL_THREAD_POOL_H
#define TC_CORE_UTIL_THREAD_POOL_H

#include <stddef.h>

#include "core/util/status.h"

typedef struct tc_pool tc_pool;

/* A pool with `threads` seats, at least 1. Destroy it when no call is running. */
tc_pool *tc_pool_create(unsigned threads, tc_status *status);
void tc_pool_destroy(tc_pool *pool);
unsigned tc_pool_threads(const tc_pool *pool);

/* Waits for a seat, and gives it back. A thread holds at most one. */
void tc_pool_acquire(tc_pool *pool);
void tc_pool_release(tc_pool *pool);

/* Calls task(context, index, worker) for each index below `count`, and returns when all are done.
 * The caller holds a seat and is worker 0; calls that run at once have different workers, all
 * below tc_pool_threads. */
typedef void tc_task(void *context, size_t index, unsigned worker);
void tc_pool_run(tc_pool *pool, size_t count, tc_task *task, void *context);

#endif
