/* Finds which instruction sets this CPU has, and holds the one in use. */
#include <stdatomic.h>
#include <stdio.h>

#include "core/kernels/loops.h"

static _Atomic(const tc_kernel_set *) selected;

const tc_kernel_set *tc_kernels_available(size_t index) {
    const tc_kernel_set *sets[3] = {&tc_portable_kernels};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi")) {
        sets[1] = &tc_avx2_kernels;
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
            __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
            sets[2] = &tc_avx512_kernels;
        }
    }
#elif defined(__aarch64__)
    sets[1] = &tc_neon_kernels;
#endif
    return index < 3 ? sets[index] : NULL;
}

static const tc_kernel_set *select_best(void) {
    size_t best = 0;
    while (tc_kernels_available(best + 1)) {
        best++;
    }
    selected = tc_kernels_available(best);
    return selected;
}

const tc_kernel_set *tc_kernels(void) {
    const tc_kernel_set *set = selected;
    return set ? set : select_best();
}

bool tc_kernels_select(const char *name, tc_status *status) {
    if (!name || !*name) {
        select_best();
        return true;
    }
    char choices[64] = "";
    const tc_kernel_set *set;
    for (size_t i = 0; (set = tc_kernels_available(i)); i++) {
        if (strcmp(set->name, name) == 0) {
            selected = set;
            return true;
        }
        size_t used = strlen(choices);
        snprintf(choices + used, sizeof choices - used, "%s%s", i ? ", " : "", set->name);
    }
    return tc_fail(status, TC_INVALID_REQUEST, "this machine has no kernel \"%s\"; it has %s", name,
                   choices);
}
