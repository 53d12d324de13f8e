/* Helpers for the cluster's threads. */
#ifndef TC_SERVER_CLUSTER_COMMON_THREADS_H
#define TC_SERVER_CLUSTER_COMMON_THREADS_H

#include <pthread.h>

#include "core/util/status.h"

/* How often a waiting thread wakes, to check whether it should stop. */
#define TC_POLL_SECONDS 0.1
#define TC_POLL_MS ((int)(TC_POLL_SECONDS * 1000))

/* Whether SIGINT or SIGTERM is pending. It ends the waits that come before the node serves. */
bool tc_stop_requested(void);

/* Starts a thread, which the caller joins. TC_UNAVAILABLE if the system refuses. */
bool tc_thread_start(pthread_t *thread, void *(*run)(void *), void *context, tc_status *status);

#endif
