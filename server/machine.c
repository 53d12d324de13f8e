#include "server/machine.h"

#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define CGROUP_ROOT "/sys/fs/cgroup"

/* The first two numbers in a file of a cgroup; 0 for any that is not there. */
static void read_numbers(const char *group, const char *name, double numbers[2]) {
    char path[PATH_MAX], text[64] = "", *rest = text;
    bool fits = snprintf(path, sizeof path, "%s/%s", group, name) < (int)sizeof path;
    FILE *file = fits ? fopen(path, "re") : NULL;
    numbers[0] = file && fgets(text, sizeof text, file) ? strtod(text, &rest) : 0;
    numbers[1] = strtod(rest, NULL);
    if (file) {
        fclose(file);
    }
}

/* Version 2 has "QUOTA PERIOD" or "max PERIOD". Version 1 has a file for each, and -1 for max. */
static double quota_cores(const char *group) {
    double limit[2];
    read_numbers(group, "cpu.max", limit);
    if (limit[0] <= 0) {
        double period[2];
        read_numbers(group, "cpu.cfs_quota_us", limit);
        read_numbers(group, "cpu.cfs_period_us", period);
        limit[1] = period[0];
    }
    return limit[0] > 0 && limit[1] > 0 ? ceil(limit[0] / limit[1]) : INFINITY;
}

/* The smallest quota of a group and those above it. In a container the path may be the host's,
 * which is not there; its own group is then the root. */
static double min_quota_cores(const char *mount, const char *path) {
    char group[PATH_MAX];
    snprintf(group, sizeof group, "%s%s/", mount, path);
    double cores = INFINITY;
    for (char *slash; (slash = strrchr(group + strlen(mount), '/'));) {
        *slash = '\0';
        cores = fmin(cores, quota_cores(group));
    }
    return cores;
}

/* Each line is "NUMBER:CONTROLLERS:PATH", with no controllers for version 2. */
static double cgroup_cores(void) {
    double cores = quota_cores(CGROUP_ROOT);
    FILE *file = fopen("/proc/self/cgroup", "re");
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        const char *path = strsep(&rest, "\n");
        for (const char *name; path && (name = strsep(&controllers, ","));) {
            if (!*name || strcmp(name, "cpu") == 0) {
                cores =
                    fmin(cores, min_quota_cores(*name ? CGROUP_ROOT "/cpu" : CGROUP_ROOT, path));
            }
        }
    }
    if (file) {
        fclose(file);
    }
    return cores;
}

unsigned tc_machine_cores(void) {
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    return (unsigned)fmax(1, fmin((double)cores, cgroup_cores()));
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
