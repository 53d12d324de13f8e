/* Opening a data directory's LMDB environment, and refusing one that is not ours to open. */
#ifndef TC_STORAGE_LMDB_ENVIRONMENT_H
#define TC_STORAGE_LMDB_ENVIRONMENT_H

#include "storage/lmdb/db.h"

typedef struct {
    const char *directory;
    uint64_t map_bytes;   /* the most that the data file may grow to; 0 for the default */
    unsigned max_readers; /* read transactions that may be open at once; 0 for the default */
} tc_env_options;

/* Makes the directory and its parents if need be, and locks it. Returns its descriptor, or -1. */
int tc_directory_lock(const char *path, tc_status *status);

/* Opens the environment in a locked directory, or makes a new one if there is no data file.
 * Close it whether or not it opened. */
bool tc_env_open(tc_env *env, const tc_env_options *options, int directory, tc_status *status);
void tc_env_close(tc_env *env);

/* For tc_isolate: begins to read a store, once it is seen to be whole and of our format.
 * Only if `beside_writer` does it touch the lock file, to keep its snapshot from being reused. */
bool tc_env_inspect(tc_env *env, const char *directory, bool beside_writer, tc_txn *txn,
                    tc_status *status);

#endif
