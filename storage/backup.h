/* A compact copy of a store as of one moment, read while other reads and writes go on. Named
 * TC_STORE_FILE in a directory of its own, the copy is a store. It holds nothing of the points that
 * were deleted or replaced, though the data file itself may. */
#ifndef TC_STORAGE_BACKUP_H
#define TC_STORAGE_BACKUP_H

#include <sys/types.h>

#include "storage/store.h"

typedef struct tc_backup tc_backup;

/* Goes through all the keys, to find the size. It then holds a snapshot until it is closed, which
 * must be before the store is. One thread uses it at a time. TC_CORRUPT if damage is met. */
tc_backup *tc_backup_open(tc_store *store, tc_status *status);
void tc_backup_close(tc_backup *backup); /* takes NULL */

uint64_t tc_backup_size(const tc_backup *backup);
unsigned tc_backup_format(const tc_backup *backup);

/* Returns the bytes read, which are fewer than `size` only at the end; or -1 on failure. */
ssize_t tc_backup_read(tc_backup *backup, char *bytes, size_t size, tc_status *status);

#endif
