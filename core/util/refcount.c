#include "core/util/refcount.h"

void *tc_retain(void *object) {
    if (object) {
        ((tc_refcount *)object)->holders++;
    }
    return object;
}

void tc_release(void *object) {
    tc_refcount *count = object;
    if (count && --count->holders == 0) {
        count->destroy(object);
    }
}
