#include "server/http/backup_stream.h"

#include <stdlib.h>

#include "storage/backup.h"

typedef struct {
    tc_service *service;
    tc_backup *backup; /* NULL once it has ended */
    uint64_t sent;
} backup_stream;

static void end_backup(backup_stream *self, const char *cause) {
    if (!self->backup) {
        return;
    }
    if (self->sent == tc_backup_size(self->backup)) {
        tc_log(&self->service->logger, TC_LOG_INFO, "made a backup");
    } else if (self->sent > 0) {
        tc_log(&self->service->logger, TC_LOG_WARN, "a backup was cut short: %s", cause);
    }
    tc_backup_close(self->backup);
    self->backup = NULL;
    atomic_store(&self->service->backing_up, false);
}

static ssize_t read_backup(void *context, char *bytes, size_t size) {
    backup_stream *self = context;
    if (!self->backup) {
        return 0;
    }
    tc_status status;
    ssize_t got = tc_backup_read(self->backup, bytes, size, &status);
    self->sent += got > 0 ? (uint64_t)got : 0;
    /* End the backup now: once the client has the last byte, it may ask for another at once. */
    if (got < 0 || self->sent == tc_backup_size(self->backup)) {
        end_backup(self, got < 0 ? status.message : "");
    }
    return got;
}

static void close_backup(void *context) {
    end_backup(context, "the client has left");
    free(context);
}

bool tc_backup_stream_open(tc_service *service, tc_body_stream *stream, tc_status *status) {
    if (atomic_exchange(&service->backing_up, true)) {
        return tc_fail(status, TC_UNAVAILABLE, "another backup is being made");
    }
    backup_stream *self = malloc(sizeof *self);
    bool allocated = self || tc_fail_memory(status);
    tc_backup *backup = allocated ? tc_backup_open(service->node->store, status) : NULL;
    if (!backup) {
        free(self);
        atomic_store(&service->backing_up, false);
        return false;
    }
    *self = (backup_stream){.service = service, .backup = backup};
    *stream = (tc_body_stream){read_backup, close_backup, self, .size = tc_backup_size(backup)};
    return true;
}
