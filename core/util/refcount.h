/* Reference counting, for an object that threads share. */
#ifndef TC_CORE_UTIL_REFCOUNT_H
#define TC_CORE_UTIL_REFCOUNT_H

#include <stdatomic.h>
#include <stddef.h>

/* Must be the object's first member. Its creator sets `holders` to 1. */
typedef struct {
    atomic_size_t holders;
    void (*destroy)(void *object);
} tc_refcount;

/* Adds a reference, and returns `object`, which may be NULL. */
void *tc_retain(void *object);

/* Drops a reference, and destroys the object if that was the last. Does nothing for NULL. */
void tc_release(void *object);

#endif
