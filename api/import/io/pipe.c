#include "api/import/io/pipe.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { CAPACITY = 1 << 20 };

struct tc_pipe {
    tc_source source;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t start, size;  /* of the bytes in the ring */
    uint64_t bytes_read; /* only the reading thread touches it */
    bool ended, broken;
    char ring[CAPACITY];
};
_Static_assert(offsetof(tc_pipe, source) == 0, "a source is cast to it");

static size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static ssize_t read_pipe(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_pipe *pipe = (tc_pipe *)source;
    pthread_mutex_lock(&pipe->lock);
    while (pipe->size == 0 && !pipe->ended && !pipe->broken) {
        pthread_cond_wait(&pipe->changed, &pipe->lock);
    }
    bool broken = pipe->broken;
    size = min_size(size, min_size(pipe->size, CAPACITY - pipe->start));
    memcpy(bytes, pipe->ring + pipe->start, size);
    pipe->start = (pipe->start + size) % CAPACITY;
    pipe->size -= size;
    if (pipe->size <= CAPACITY / 2) {
        pthread_cond_signal(&pipe->changed);
    }
    pthread_mutex_unlock(&pipe->lock);
    if (broken) {
        tc_status_set(status, TC_INVALID_FILE, "the upload was cut off");
        return -1;
    }
    pipe->bytes_read += size;
    return (ssize_t)size;
}

tc_pipe *tc_pipe_create(tc_status *status) {
    tc_pipe *pipe = calloc(1, sizeof *pipe);
    if (!pipe) {
        tc_fail_memory(status);
        return NULL;
    }
    pipe->source.read = read_pipe;
    pthread_mutex_init(&pipe->lock, NULL);
    pthread_cond_init(&pipe->changed, NULL);
    return pipe;
}

void tc_pipe_destroy(tc_pipe *pipe) {
    if (pipe) {
        pthread_cond_destroy(&pipe->changed);
        pthread_mutex_destroy(&pipe->lock);
        free(pipe);
    }
}

tc_source *tc_pipe_source(tc_pipe *pipe) {
    return &pipe->source;
}

uint64_t tc_pipe_bytes_read(const tc_pipe *pipe) {
    return pipe->bytes_read;
}

bool tc_pipe_write(tc_pipe *pipe, const char *bytes, size_t size) {
    pthread_mutex_lock(&pipe->lock);
    while (size > 0 && !pipe->broken) {
        if (pipe->size == CAPACITY) {
            pthread_cond_wait(&pipe->changed, &pipe->lock);
            continue;
        }
        size_t end = (pipe->start + pipe->size) % CAPACITY;
        size_t chunk = min_size(size, min_size(CAPACITY - pipe->size, CAPACITY - end));
        memcpy(pipe->ring + end, bytes, chunk);
        pipe->size += chunk;
        bytes += chunk;
        size -= chunk;
        pthread_cond_signal(&pipe->changed);
    }
    bool broken = pipe->broken;
    pthread_mutex_unlock(&pipe->lock);
    return !broken;
}

static void set_flag(tc_pipe *pipe, bool *flag) {
    pthread_mutex_lock(&pipe->lock);
    *flag = true;
    pthread_cond_broadcast(&pipe->changed);
    pthread_mutex_unlock(&pipe->lock);
}

void tc_pipe_end(tc_pipe *pipe) {
    set_flag(pipe, &pipe->ended);
}

void tc_pipe_break(tc_pipe *pipe) {
    set_flag(pipe, &pipe->broken);
}
