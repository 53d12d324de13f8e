#include "core/util/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 16 };

#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
/* A chunk for each allocation lets AddressSanitizer see overruns. */
enum { CHUNK_BYTES = 0 };
#else
enum { CHUNK_BYTES = 32 * 1024 };
#endif

struct tc_arena_chunk {
    struct tc_arena_chunk *next;
    size_t used, capacity;
    _Alignas(ALIGNMENT) unsigned char bytes[];
};

static bool take_past_peak(tc_memory_quota *quota, size_t bytes, tc_status *status) {
    tc_peak_quota *self = (tc_peak_quota *)quota;
    size_t total = self->bytes + bytes;
    if (total > self->peak_bytes) {
        if (self->outer && !self->outer->take(self->outer, total - self->peak_bytes, status)) {
            return false;
        }
        self->peak_bytes = total;
    }
    self->bytes = total;
    return true;
}

tc_memory_quota *tc_peak_quota_next(tc_peak_quota *peak) {
    peak->quota.take = take_past_peak;
    peak->bytes = 0;
    return &peak->quota;
}

static struct tc_arena_chunk *add_chunk(tc_arena *arena, size_t bytes, tc_status *status) {
    bool own_chunk = bytes > CHUNK_BYTES / 4;
    size_t capacity = own_chunk ? bytes : CHUNK_BYTES;
    if (arena->quota && !arena->quota->take(arena->quota, capacity, status)) {
        return NULL;
    }
    struct tc_arena_chunk *chunk = malloc(sizeof *chunk + capacity);
    if (!chunk) {
        tc_fail_memory(status);
        return NULL;
    }
    /* A large allocation goes second, so that the space left in the first chunk is still used. */
    struct tc_arena_chunk **link =
        own_chunk && arena->chunks ? &arena->chunks->next : &arena->chunks;
    *chunk = (struct tc_arena_chunk){.next = *link, .capacity = capacity};
    *link = chunk;
    return chunk;
}

void *tc_arena_alloc(tc_arena *arena, size_t count, size_t size, tc_status *status) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2) {
        tc_fail_memory(status);
        return NULL;
    }
    struct tc_arena_chunk *chunk = arena->chunks;
    if ((!chunk || chunk->used + bytes > chunk->capacity) &&
        !(chunk = add_chunk(arena, bytes, status))) {
        return NULL;
    }
    void *memory = chunk->bytes + chunk->used;
    chunk->used += (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    arena->bytes += bytes;
    return memory;
}

void *tc_arena_zeroed(tc_arena *arena, size_t count, size_t size, tc_status *status) {
    void *memory = tc_arena_alloc(arena, count, size, status);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *tc_arena_aligned(tc_arena *arena, size_t count, size_t size, tc_status *status) {
    enum { LINE = 64 };
    char *memory = tc_arena_alloc(arena, count + (LINE + size - 1) / size, size, status);
    return memory ? memory + -(uintptr_t)memory % LINE : NULL;
}

void *tc_arena_copy(tc_arena *arena, const void *bytes, size_t size, tc_status *status) {
    char *copy = tc_arena_alloc(arena, size + 1, 1, status);
    if (!copy) {
        return NULL;
    }
    if (size > 0) {
        memcpy(copy, bytes, size);
    }
    copy[size] = '\0';
    return copy;
}

void tc_arena_free(tc_arena *arena) {
    while (arena->chunks) {
        struct tc_arena_chunk *next = arena->chunks->next;
        free(arena->chunks);
        arena->chunks = next;
    }
    arena->bytes = 0;
}
