#include "server/cluster/common/threads.h"

#include <signal.h>

bool tc_stop_requested(void) {
    sigset_t pending;
    return sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1);
}

bool tc_thread_start(pthread_t *thread, void *(*run)(void *), void *context, tc_status *status) {
    return pthread_create(thread, NULL, run, context) == 0 ||
           tc_fail(status, TC_UNAVAILABLE, "the system has no room for another thread");
}
