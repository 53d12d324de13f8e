/* Garbage collection: deleting a dropped collection or an old sketch table, a little at a time. In
 * one transaction it would keep other writes waiting, and LMDB's list of the freed pages would need
 * a long run of free pages itself, which a full store may not have.
 *
 * Both functions also fail as lmdb/db.h says. */
#ifndef TC_STORAGE_TABLES_GC_H
#define TC_STORAGE_TABLES_GC_H

#include "storage/lmdb/db.h"

/* Records in the store that every key that starts with `number` is garbage. Does nothing for 0. */
bool tc_gc_schedule(tc_txn *txn, uint32_t number, tc_status *status);

/* Deletes a bounded amount of garbage, less if txn->short_of_space. Sets `found` if any was
 * scheduled: call it again, in a new transaction, until none is. TC_CORRUPT if the entry that
 * schedules it is damaged. */
bool tc_gc_step(tc_txn *txn, bool *found, tc_status *status);

#endif
