/* Memory with one lifetime, usually a request's: allocate freely, free once.
 * A zeroed tc_arena is empty and ready. One thread uses it at a time. */
#ifndef TC_CORE_UTIL_ARENA_H
#define TC_CORE_UTIL_ARENA_H

#include <stddef.h>

#include "core/util/status.h"

/* A budget that an arena asks before it grows. Its owner settles up when the arena's work ends. */
typedef struct tc_memory_quota {
    bool (*take)(struct tc_memory_quota *self, size_t bytes, tc_status *status);
} tc_memory_quota;

typedef struct {
    tc_memory_quota *quota; /* or NULL */
    struct tc_arena_chunk *chunks;
    size_t bytes; /* handed out so far */
} tc_arena;

/* Uninitialised room for `count` items, aligned to 16 bytes. A count of 0 is fine.
 * These all return NULL, with TC_UNAVAILABLE when memory runs out, or with the meter's refusal. */
void *tc_arena_alloc(tc_arena *arena, size_t count, size_t size, tc_status *status);
void *tc_arena_zeroed(tc_arena *arena, size_t count, size_t size, tc_status *status);

/* Uninitialised and aligned to a cache line, for vector loads. */
void *tc_arena_aligned(tc_arena *arena, size_t count, size_t size, tc_status *status);

/* A copy of `size` bytes with a NUL after them, so that it also makes strings. */
void *tc_arena_copy(tc_arena *arena, const void *bytes, size_t size, tc_status *status);

/* Frees everything, and leaves the arena ready for use. */
void tc_arena_free(tc_arena *arena);

#endif
