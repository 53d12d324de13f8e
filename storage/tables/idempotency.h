/* Remembers for a day the outcome of each batch that had an idempotency key. The record is stored
 * in the transaction of its batch, so a retry applies once even across a crash.
 *
 * `collection` is a collection's number. The functions fail as lmdb/db.h says, and with TC_CORRUPT
 * for a damaged record. */
#ifndef TC_STORAGE_TABLES_IDEMPOTENCY_H
#define TC_STORAGE_TABLES_IDEMPOTENCY_H

#include "storage/batch.h"
#include "storage/lmdb/db.h"

/* Sets `seen` if the batch's key has an unexpired record, and then gives the first outcome's
 * `count` and `missing`. `missing` is the caller's zeroed bitmap over the batch's points, or NULL.
 * TC_CONFLICT if the key was used with another fingerprint. */
bool tc_idempotency_find(const tc_txn *txn, uint32_t collection, const tc_batch *batch, bool *seen,
                         uint64_t *count, uint64_t *missing, tc_status *status);

/* Records `outcome` under the batch's key, which must not have been `seen`. It also deletes a few
 * expired records, so that they do not pile up. */
bool tc_idempotency_save(tc_txn *txn, uint32_t collection, const tc_batch *batch,
                         const tc_outcome *outcome, tc_status *status);

/* For tc_store_check: counts the entries that order the records by time. TC_CORRUPT unless each has
 * its record. */
bool tc_idempotency_check(const tc_txn *txn, uint32_t collection, uint64_t *count,
                          tc_status *status);

#endif
