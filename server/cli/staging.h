/* A data file on its way to its place. It is written in a directory of its own, where it is a store
 * that can be checked, and takes its real name only once it is whole, sound and on disk. */
#ifndef TC_SERVER_CLI_STAGING_H
#define TC_SERVER_CLI_STAGING_H

#include <limits.h>
#include <stdio.h>

#include "storage/check.h"

typedef struct {
    const char *destination;
    bool replace;
    char directory[PATH_MAX]; /* beside the destination; "" until it is made */
    FILE *file;               /* for the caller to write to */
} tc_staging;

/* TC_CONFLICT if `destination`, which is borrowed, exists and `replace` is false.
 * Call tc_staging_close whatever it returns. */
bool tc_staging_open(tc_staging *staging, const char *destination, bool replace, tc_status *status);

/* Syncs, checks and renames. After a failed check the destination is as it was. */
bool tc_staging_commit(tc_staging *staging, tc_check_report *report, tc_status *status);

/* Removes whatever was not committed. Takes a zeroed tc_staging too. */
void tc_staging_close(tc_staging *staging);

#endif
