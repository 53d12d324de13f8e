/* Deleting a dropped collection or an old sketch table, a little at a time. In one transaction it
 * would keep other writes waiting, and LMDB's list of the freed pages would need a long run of
 * free pages itself, which a full store may not have. */
#ifndef TC_STORAGE_TABLES_GC_H
#define TC_STORAGE_TABLES_GC_H

#include "storage/lmdb/db.h"

/* Notes that every key that starts with `number` is to go. 0 stands for nothing. */
bool tc_gc_schedule(tc_txn *txn, uint32_t number, tc_status *status);

/* Deletes some of what is to go. Sets `found` if there was anything. */
bool tc_gc_step(tc_txn *txn, bool *found, tc_status *status);

#endif
