#include "core/util/refcount.h"

void *tc_hold(void *thing) {
    if (thing) {
        ((tc_shared *)thing)->holders++;
    }
    return thing;
}

void tc_release(void *thing) {
    tc_shared *shared = thing;
    if (shared && --shared->holders == 0) {
        shared->destroy(thing);
    }
}
