/* A counted reference to something that threads share and the last of them frees. */
#ifndef TC_STORAGE_SHARED_H
#define TC_STORAGE_SHARED_H

#include <stdatomic.h>
#include <stddef.h>

/* The first member of the thing, which starts with one holder. */
typedef struct {
    atomic_size_t holders;
    void (*destroy)(void *thing);
} tc_shared;

/* Both take NULL. */
static inline void *tc_hold(void *thing) {
    if (thing) {
        ((tc_shared *)thing)->holders++;
    }
    return thing;
}

static inline void tc_release(void *thing) {
    tc_shared *shared = thing;
    if (shared && --shared->holders == 0) {
        shared->destroy(thing);
    }
}

#endif
