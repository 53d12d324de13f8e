/* A counted reference to something that threads share and the last of them frees. */
#ifndef TC_CORE_UTIL_REFCOUNT_H
#define TC_CORE_UTIL_REFCOUNT_H

#include <stdatomic.h>
#include <stddef.h>

/* The first member of the thing, which starts with one holder. */
typedef struct {
    atomic_size_t holders;
    void (*destroy)(void *object);
} tc_refcount;

/* Both take NULL. */
void *tc_retain(void *object);
void tc_release(void *object);

#endif
