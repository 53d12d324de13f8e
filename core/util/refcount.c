#include "core/util/refcount.h"

void *tc_retain(void *thing) {
    if (thing) {
        ((tc_refcount *)thing)->holders++;
    }
    return thing;
}

void tc_release(void *thing) {
    tc_refcount *shared = thing;
    if (shared && --shared->holders == 0) {
        shared->destroy(thing);
    }
}
