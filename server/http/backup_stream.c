/* The store pushes its copy and the connection pulls, so a thread and a pipe stand between them. */
#include "server/http/backup_stream.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    tc_service *service;
    int from_store, to_client; /* the ends of the pipe: written by the thread, and read here */
    pthread_t thread;
    atomic_bool copied;
    bool ended;
} backup;

static void *copy_store(void *context) {
    backup *self = context;
    tc_status status;
    if (tc_store_copy(self->service->node->store, self->from_store, &status)) {
        atomic_store(&self->copied, true);
        tc_log(&self->service->logger, TC_LOG_INFO, "made a backup");
    } else {
        tc_log(&self->service->logger, TC_LOG_WARN, "a backup was cut short: %s", status.message);
    }
    close(self->from_store);
    return NULL;
}

static void end_copy(backup *self) {
    if (!self->ended) {
        pthread_join(self->thread, NULL);
        atomic_store(&self->service->backing_up, false);
        self->ended = true;
    }
}

static ssize_t read_backup(void *context, char *bytes, size_t size) {
    backup *self = context;
    ssize_t got = read(self->to_client, bytes, size);
    if (got == 0) {
        end_copy(self); /* before the client hears of the end, and asks for the next backup */
    }
    return got == 0 && !atomic_load(&self->copied) ? -1 : got;
}

static void close_backup(void *context) {
    backup *self = context;
    close(self->to_client); /* which fails the thread's next write, if it is still copying */
    end_copy(self);
    free(self);
}

/* Returns 0 or an errno. */
static int start_copy(backup *self) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return errno;
    }
    self->to_client = ends[0];
    self->from_store = ends[1];
    int error = pthread_create(&self->thread, NULL, copy_store, self);
    if (error) {
        close(ends[0]);
        close(ends[1]);
    }
    return error;
}

bool tc_backup_stream_open(tc_service *service, tc_body_stream *stream, tc_status *status) {
    if (atomic_exchange(&service->backing_up, true)) {
        return tc_fail(status, TC_UNAVAILABLE, "another backup is being made");
    }
    int error = ENOMEM;
    backup *self = calloc(1, sizeof *self);
    if (self) {
        self->service = service;
        error = start_copy(self);
    }
    if (error) {
        free(self);
        atomic_store(&service->backing_up, false);
        return tc_fail(status, TC_UNAVAILABLE, "cannot start a backup: %s", strerror(error));
    }
    *stream = (tc_body_stream){.read = read_backup, .close = close_backup, .context = self};
    return true;
}
