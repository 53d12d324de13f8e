/* Helpers for the cluster's threads. */
#ifndef TC_SERVER_CLUSTER_COMMON_THREADS_H
#define TC_SERVER_CLUSTER_COMMON_THREADS_H

#include <pthread.h>

#include "core/util/status.h"

/* How often a waiting thread looks up, to see whether it should go on. */
#define TC_POLL_SECONDS 0.1
#define TC_POLL_MS ((int)(TC_POLL_SECONDS * 1000))

/* Whether the operator has asked the process to stop, for the waits before it serves. */
bool tc_stop_requested(void);

void tc_sleep(double seconds);

/* TC_UNAVAILABLE if the system has no room for one more. */
bool tc_thread_start(pthread_t *thread, void *(*run)(void *), void *context, tc_status *status);

#endif
