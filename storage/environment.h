/* Opening a data directory's LMDB environment, and refusing one that is not ours to open. */
#ifndef TC_STORAGE_ENVIRONMENT_H
#define TC_STORAGE_ENVIRONMENT_H

#include "storage/db.h"
#include "storage/store.h"

/* Makes the directory if need be, and locks it. Returns its descriptor, or -1. */
int tc_directory_lock(const char *path, tc_status *status);

/* Opens the environment in a locked directory, and makes the databases of a new one.
 * Close it whether or not it opened. */
bool tc_env_open(tc_env *env, const tc_store_options *options, int directory, tc_status *status);
void tc_env_close(tc_env *env);

#endif
