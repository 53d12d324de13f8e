/* A compact copy of a store as of one moment, streamed while other reads and writes go on. Saved as
 * TC_STORE_FILE in a directory of its own, the copy is a store. It holds nothing of the points that
 * were deleted or replaced, though the data file itself may. One thread uses a backup at a time. */
#ifndef TC_STORAGE_BACKUP_H
#define TC_STORAGE_BACKUP_H

#include <sys/types.h>

#include "storage/store.h"

typedef struct tc_backup tc_backup;

/* Takes a snapshot of the store, and reads all its keys to find the size of the copy. Close the
 * backup before the store. Returns NULL with TC_CORRUPT if it meets damage, or TC_UNAVAILABLE if
 * memory or LMDB's reader slots run out. */
tc_backup *tc_backup_open(tc_store *store, tc_status *status);

/* Ends the snapshot and frees the backup. Does nothing for NULL. */
void tc_backup_close(tc_backup *backup);

/* The exact number of bytes that tc_backup_read gives in all. */
uint64_t tc_backup_size(const tc_backup *backup);

/* The stored format (see format.h) that the copy is marked with. */
unsigned tc_backup_format(const tc_backup *backup);

/* Puts the next bytes of the copy in `bytes`. Returns how many, which is less than `size` only at
 * the end; or -1, with TC_CORRUPT or TC_UNAVAILABLE. */
ssize_t tc_backup_read(tc_backup *backup, char *bytes, size_t size, tc_status *status);

#endif
