/* Sets of slots, as arrays of 64-bit words that the caller owns. No function checks bounds. */
#ifndef TC_CORE_UTIL_BITMAP_H
#define TC_CORE_UTIL_BITMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* How many words hold `bits` bits. */
static inline size_t tc_bitmap_words(size_t bits) {
    return (bits + 63) / 64;
}

/* Whether `bit` is in the set. */
static inline bool tc_bitmap_has(const uint64_t *bitmap, size_t bit) {
    return bitmap[bit / 64] >> bit % 64 & 1;
}

/* Puts `bit` in the set. Not atomic. */
static inline void tc_bitmap_add(uint64_t *bitmap, size_t bit) {
    bitmap[bit / 64] |= UINT64_C(1) << bit % 64;
}

/* Takes `bit` out of the set. Not atomic. */
static inline void tc_bitmap_remove(uint64_t *bitmap, size_t bit) {
    bitmap[bit / 64] &= ~(UINT64_C(1) << bit % 64);
}

/* The first member from `from` on, or `end` if there is none before `end`. */
static inline size_t tc_bitmap_next(const uint64_t *bitmap, size_t from, size_t end) {
    for (; from < end; from = (from / 64 + 1) * 64) {
        uint64_t rest = bitmap[from / 64] >> from % 64;
        if (rest) {
            from += (size_t)__builtin_ctzll(rest);
            break;
        }
    }
    return from < end ? from : end;
}

/* A loop over the members from `from` up to `end`. Its body may remove the current one. */
#define TC_BITMAP_EACH(bit, bitmap, from, end)                                                     \
    for (size_t(bit) = tc_bitmap_next(bitmap, from, end); (bit) < (end);                           \
         (bit) = tc_bitmap_next(bitmap, (bit) + 1, end))

#endif
