#include "server/machine.h"

#include <malloc.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* The file holds "QUOTA PERIOD", or "max PERIOD" for no limit. */
static double container_cores(void) {
    char text[64] = "";
    FILE *file = fopen("/sys/fs/cgroup/cpu.max", "re");
    if (!file) {
        return INFINITY;
    }
    char *rest = text;
    double quota = fgets(text, sizeof text, file) ? strtod(text, &rest) : 0;
    double period = strtod(rest, NULL);
    fclose(file);
    return quota > 0 && period > 0 ? ceil(quota / period) : INFINITY;
}

unsigned tc_machine_cores(void) {
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    return (unsigned)fmax(1, fmin((double)cores, container_cores()));
}

uint64_t tc_machine_allow_files(uint64_t wanted) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= wanted) {
        return wanted;
    }
    rlim_t before = files.rlim_cur;
    files.rlim_cur = wanted < files.rlim_max ? wanted : files.rlim_max;
    return setrlimit(RLIMIT_NOFILE, &files) == 0 ? files.rlim_cur : before;
}

/* glibc keeps a few freed blocks for each thread. With a thread for each connection they lie all
 * over the heap, which then never shrinks by itself. */
void tc_machine_return_memory(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
