/* LMDB trusts its pages, and crashes on a file that is cut short or damaged. A file that may be
 * either is therefore read by a child process, whose crash becomes an error. */
#ifndef TC_STORAGE_LMDB_ISOLATE_H
#define TC_STORAGE_LMDB_ISOLATE_H

#include <stddef.h>

#include "core/util/status.h"

typedef bool tc_isolated_work(const char *directory, void *result, tc_status *status);

/* Runs `work` in a child process, and waits for it. The child has none of this process's files open
 * but the standard three, and need free nothing. The `size` bytes of `result` are copied to it, and
 * come back as it left them, even if it crashed. Fails as `work` does; with TC_CORRUPT after a
 * crash; or with TC_UNAVAILABLE if the child cannot start or is killed. */
bool tc_isolate(tc_isolated_work *work, const char *directory, void *result, size_t size,
                tc_status *status);

#endif
