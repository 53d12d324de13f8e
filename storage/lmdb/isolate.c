#include "storage/lmdb/isolate.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* What the child tells its parent, in memory that they share. */
typedef struct {
    bool finished, ok;
    tc_status status;
    max_align_t result[];
} child_report;

/* Exits with the signal's number as the code. The default action would leave a core file the size
 * of the store. */
static void exit_with_signal(int signal_number) {
    _exit(signal_number);
}

static _Noreturn void run_child(tc_isolated_work *work, const char *directory,
                                child_report *shared) {
    static const int faults[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};
    /* A child that outlived its parent would keep the directory locked. */
    closefrom(STDERR_FILENO + 1);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        signal(faults[i], exit_with_signal);
    }
    shared->ok = work(directory, shared->result, &shared->status);
    shared->finished = true;
    _exit(EXIT_SUCCESS);
}

static bool wait_for(pid_t child, const child_report *shared, tc_status *status) {
    int wait_status = 0;
    while (waitpid(child, &wait_status, 0) < 0 && errno == EINTR) {
    }
    if (shared->finished) {
        if (!shared->ok) {
            *status = shared->status;
        }
        return shared->ok;
    }
    if (WIFSIGNALED(wait_status)) {
        return tc_fail(status, TC_UNAVAILABLE, "the process reading the data file was stopped (%s)",
                       strsignal(WTERMSIG(wait_status)));
    }
    return tc_fail(status, TC_CORRUPT, "the data file is %s",
                   WEXITSTATUS(wait_status) == SIGBUS
                       ? "truncated or damaged: a page that it needs cannot be read"
                       : "damaged: its pages do not fit together");
}

bool tc_isolate(tc_isolated_work *work, const char *directory, void *result, size_t size,
                tc_status *status) {
    size_t bytes = sizeof(child_report) + size;
    child_report *shared =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED) {
        return tc_fail_memory(status);
    }
    memcpy(shared->result, result, size);
    pid_t child = fork();
    if (child == 0) {
        run_child(work, directory, shared);
    }
    bool ok = child > 0 ? wait_for(child, shared, status)
                        : tc_fail(status, TC_UNAVAILABLE, "cannot start a process to read it: %s",
                                  strerror(errno));
    memcpy(result, shared->result, size);
    munmap(shared, bytes);
    return ok;
}
