/* Memory with one lifetime, usually a request's: allocate freely, free once.
 * A zeroed tc_arena is empty and ready. One thread uses it at a time. */
#ifndef TC_CORE_UTIL_ARENA_H
#define TC_CORE_UTIL_ARENA_H

#include <stddef.h>

#include "core/util/status.h"

/* A memory limit that an arena asks before it grows. The arena never gives anything back to it: the
 * quota's owner does that, once the arena is freed. */
typedef struct tc_memory_quota {
    bool (*take)(struct tc_memory_quota *self, size_t bytes, tc_status *status);
} tc_memory_quota;

/* A quota for arenas that follow one another, each freed before the next begins. It takes from
 * `outer`, which may be NULL, only what the largest needs. */
typedef struct {
    tc_memory_quota quota; /* first, so that it can be cast to this */
    tc_memory_quota *outer;
    size_t bytes, peak_bytes;
} tc_peak_quota;

/* Returns the quota for the next arena. Start with all but `outer` zero. */
tc_memory_quota *tc_peak_quota_next(tc_peak_quota *peak);

typedef struct {
    tc_memory_quota *quota; /* or NULL */
    struct tc_arena_chunk *chunks;
    size_t bytes; /* handed out so far */
} tc_arena;

/* Uninitialised memory for `count` items, aligned to 16 bytes, which lasts until the arena is
 * freed. A count of 0 is fine. Returns NULL, with TC_UNAVAILABLE if memory runs out, or with the
 * quota's error. */
void *tc_arena_alloc(tc_arena *arena, size_t count, size_t size, tc_status *status);

/* As tc_arena_alloc, but zeroed. */
void *tc_arena_zeroed(tc_arena *arena, size_t count, size_t size, tc_status *status);

/* As tc_arena_alloc, but aligned to a cache line, for vector loads. */
void *tc_arena_aligned(tc_arena *arena, size_t count, size_t size, tc_status *status);

/* As tc_arena_alloc, holding a copy of `size` bytes and then a NUL, so that it also makes
 * strings. */
void *tc_arena_copy(tc_arena *arena, const void *bytes, size_t size, tc_status *status);

/* Frees everything, and leaves the arena ready for use. */
void tc_arena_free(tc_arena *arena);

#endif
