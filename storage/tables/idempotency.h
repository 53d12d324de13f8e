/* What each idempotency key was answered with. A reply is stored in the transaction of its batch,
 * so a retry applies once even across a crash. */
#ifndef TC_STORAGE_TABLES_IDEMPOTENCY_H
#define TC_STORAGE_TABLES_IDEMPOTENCY_H

#include "storage/batch.h"
#include "storage/lmdb/db.h"

/* Sets `seen`, and if so the outcome's `count` and `missing`. That is a zeroed bitmap over the
 * batch's points, or NULL. TC_CONFLICT if the key came with another request. */
bool tc_idempotency_find(const tc_txn *txn, uint32_t collection, const tc_batch *batch, bool *seen,
                         uint64_t *count, uint64_t *missing, tc_status *status);

/* Also forgets a few replies that have expired. */
bool tc_idempotency_save(tc_txn *txn, uint32_t collection, const tc_batch *batch,
                         const tc_outcome *outcome, tc_status *status);

/* Counts the entries that order the replies by time. TC_CORRUPT unless each has its reply. */
bool tc_idempotency_check(const tc_txn *txn, uint32_t collection, uint64_t *count,
                          tc_status *status);

#endif
