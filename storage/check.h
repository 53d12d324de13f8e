/* Verifies a data directory: every checksum, and that the databases agree with one another. */
#ifndef TC_STORAGE_CHECK_H
#define TC_STORAGE_CHECK_H

#include "core/util/status.h"

#include <stdint.h>

typedef struct tc_check_report {
    uint64_t collections;
    uint64_t points;
} tc_check_report;

/* Reads the whole store as of one moment, and so may run beside a live server. It never creates
 * or changes a store. Fails with TC_CORRUPT at the first damage, naming the collection and the
 * point where they are known, and with a message that says so if there is no store to check.
 *
 * The reading is done by a child process, so no damage can crash the caller. */
bool tc_store_check(const char *directory, tc_check_report *report, tc_status *status);

#endif
