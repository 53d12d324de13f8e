/* Opens a data directory's LMDB environment, and refuses a file that is damaged, foreign or of a
 * newer format. */
#ifndef TC_STORAGE_LMDB_ENVIRONMENT_H
#define TC_STORAGE_LMDB_ENVIRONMENT_H

#include "storage/lmdb/db.h"

typedef struct {
    const char *directory;
    uint64_t map_bytes;   /* the maximum size of the data file; 0 for the default */
    unsigned max_readers; /* read transactions that may be open at once; 0 for the default */
} tc_env_options;

/* Makes the directory and its parents if need be, and locks it against other processes. Returns its
 * descriptor, which the caller closes to unlock it; or -1, with TC_CONFLICT if it is in use and
 * TC_INTERNAL otherwise. */
int tc_directory_lock(const char *path, tc_status *status);

/* Opens the environment in `directory`, which tc_directory_lock gave, or makes a new one if there
 * is no data file. `env` starts zeroed; close it whether or not it opened. TC_CORRUPT for a file
 * that is empty, truncated, foreign or of a newer format; TC_UNAVAILABLE if it cannot be mapped;
 * otherwise fails as tc_db_ok. */
bool tc_env_open(tc_env *env, const tc_env_options *options, int directory, tc_status *status);

/* Unmaps the file. Every transaction must have ended. Does nothing if `env` is zeroed or closed. */
void tc_env_close(tc_env *env);

/* Opens a store read-only and begins `txn`, after checking the file's length and format. Damage can
 * crash it, so call it under tc_isolate. It touches the lock file only if `beside_writer`, to keep
 * a running server from reusing the snapshot's pages. The caller aborts `txn` and closes `env`,
 * even after a failure. TC_CORRUPT as for tc_env_open; TC_INTERNAL if there is no data file. */
bool tc_env_inspect(tc_env *env, const char *directory, bool beside_writer, tc_txn *txn,
                    tc_status *status);

#endif
