#include "api/chunked_response.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    tc_chunked_response pieces;
    tc_buffer piece;
    size_t sent; /* of the piece */
    bool last;
} sender;

static bool make_piece(sender *self, tc_status *status) {
    tc_buffer_truncate(&self->piece, 0);
    self->sent = 0;
    return self->pieces.next(self->pieces.state, &self->piece, &self->last, status) &&
           (!self->piece.failed || tc_fail_memory(status));
}

static ssize_t read_bytes(void *context, char *bytes, size_t size) {
    sender *self = context;
    while (self->sent == self->piece.size) {
        tc_status status;
        if (self->last) {
            return 0;
        }
        if (!make_piece(self, &status)) {
            return -1;
        }
    }
    size_t left = self->piece.size - self->sent;
    size = size < left ? size : left;
    memcpy(bytes, self->piece.bytes + self->sent, size);
    self->sent += size;
    return (ssize_t)size;
}

static void close_sender(void *context) {
    sender *self = context;
    self->pieces.free(self->pieces.state);
    tc_buffer_free(&self->piece);
    free(self);
}

bool tc_respond_chunked(tc_response *response, tc_chunked_response pieces, tc_status *status) {
    sender *self = calloc(1, sizeof *self);
    if (!self) {
        pieces.free(pieces.state);
        return tc_fail_memory(status);
    }
    self->pieces = pieces;
    bool ok = make_piece(self, status);
    if (ok && !self->last) {
        response->stream = (tc_body_stream){read_bytes, close_sender, self,
                                            pieces.state_bytes + self->piece.capacity, pieces.size};
        return true;
    }
    response->body = self->piece;
    self->piece = (tc_buffer){0};
    close_sender(self);
    return ok;
}
