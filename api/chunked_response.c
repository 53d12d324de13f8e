#include "api/chunked_response.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    tc_chunked_response source;
    tc_buffer chunk;
    size_t sent; /* of the chunk */
    bool last;
} sender;

static bool make_chunk(sender *self, tc_status *status) {
    tc_buffer_truncate(&self->chunk, 0);
    self->sent = 0;
    return self->source.next(self->source.state, &self->chunk, &self->last, status) &&
           (!self->chunk.failed || tc_fail_memory(status));
}

static ssize_t read_bytes(void *context, char *bytes, size_t size) {
    sender *self = context;
    while (self->sent == self->chunk.size) {
        tc_status status;
        if (self->last) {
            return 0;
        }
        if (!make_chunk(self, &status)) {
            return -1;
        }
    }
    size_t left = self->chunk.size - self->sent;
    size = size < left ? size : left;
    memcpy(bytes, self->chunk.bytes + self->sent, size);
    self->sent += size;
    return (ssize_t)size;
}

static void close_sender(void *context) {
    sender *self = context;
    self->source.free(self->source.state);
    tc_buffer_free(&self->chunk);
    free(self);
}

bool tc_respond_chunked(tc_response *response, tc_chunked_response source, tc_status *status) {
    sender *self = calloc(1, sizeof *self);
    if (!self) {
        source.free(source.state);
        return tc_fail_memory(status);
    }
    self->source = source;
    bool ok = make_chunk(self, status);
    if (ok && !self->last) {
        response->stream = (tc_body_stream){read_bytes, close_sender, self,
                                            source.state_bytes + self->chunk.capacity, source.size};
        return true;
    }
    response->body = self->chunk;
    self->chunk = (tc_buffer){0};
    close_sender(self);
    return ok;
}
