/* LMDB in the store's terms: keys, sealed values, and errors as statuses.
 * What is read lasts until the transaction ends or writes, and may be unaligned. */
#ifndef TC_STORAGE_LMDB_DB_H
#define TC_STORAGE_LMDB_DB_H

#include <lmdb.h>

#include "core/limits.h"
#include "core/util/status.h"
#include "storage/format.h"

typedef struct {
    MDB_env *env;
    MDB_dbi dbs[TC_DB_COUNT];
    uint64_t limit_bytes; /* what the data and its reserve may take */
} tc_env;

typedef struct {
    MDB_txn *handle;
    const tc_env *env;
    bool writes;
    bool short_of_space;    /* an attempt at the same work has just run out of room */
    uint64_t written_bytes; /* of the values put, which LMDB holds in memory until the commit */
} tc_txn;

typedef struct {
    size_t size;
    uint8_t bytes[12 + TC_MAX_ID_BYTES];
} tc_key;

enum { TC_CHECKSUM_BYTES = 4 };

const char *tc_db_name(tc_db db);

/* True if an LMDB call gave 0; otherwise fails with what `result` means to a user. */
bool tc_db_ok(int result, tc_status *status);

bool tc_txn_begin(const tc_env *env, bool writes, tc_txn *txn, tc_status *status);
bool tc_txn_commit(tc_txn *txn, tc_status *status);
/* Does nothing to a transaction that has ended, or that failed to begin. */
void tc_txn_abort(tc_txn *txn);

/* A key is built from the left. Text that does not fit is cut; callers have checked its length. */
void tc_key_add_number(tc_key *key, uint32_t number);
void tc_key_add_text(tc_key *key, const char *text);
tc_key tc_key_of_name(const char *name);
tc_key tc_key_of_index(uint32_t number, uint32_t index);
tc_key tc_key_of_text(uint32_t number, const char *text);
uint32_t tc_key_number_at(const MDB_val *key, size_t offset);

/* A missing key is no error: it gives a NULL mv_data, and deleting it does nothing. */
bool tc_db_get(const tc_txn *txn, tc_db db, const tc_key *key, MDB_val *value, tc_status *status);
bool tc_db_put(tc_txn *txn, tc_db db, const tc_key *key, const void *bytes, size_t size,
               tc_status *status);
bool tc_db_delete(tc_txn *txn, tc_db db, const tc_key *key, tc_status *status);

/* Deletes keys that start with `number` while `budget` is positive, taking their bytes from it. */
bool tc_db_delete_some(tc_txn *txn, tc_db db, uint32_t number, int64_t *budget, tc_status *status);

/* Calls `visit` in key order from `start` on, for as long as the first `prefix` bytes stay the
 * same. It stops early by returning false: with the status left at TC_OK, that is no error. */
typedef bool tc_db_visitor(void *context, const MDB_val *key, const MDB_val *value,
                           tc_status *status);
bool tc_db_each(const tc_txn *txn, tc_db db, const tc_key *start, size_t prefix,
                tc_db_visitor *visit, void *context, tc_status *status);

uint32_t tc_checksum(const void *bytes, size_t size);

/* Stores the parts, one after another, and the seal. They must not lie in the database. */
bool tc_db_put_checksummed(tc_txn *txn, tc_db db, const tc_key *key, const MDB_val *parts,
                           size_t count, tc_status *status);

/* Takes the seal off `value`. TC_CORRUPT if it is broken. */
bool tc_db_verify_checksum(tc_db db, MDB_val *value, tc_status *status);

/* Sealed values of a fixed size. A missing one reads as zeros. */
bool tc_db_load(const tc_txn *txn, tc_db db, const tc_key *key, void *record, size_t size,
                tc_status *status);
bool tc_db_save(tc_txn *txn, tc_db db, const tc_key *key, const void *record, size_t size,
                tc_status *status);

/* The format that the store says it has, or 0. */
bool tc_db_format(const tc_txn *txn, uint64_t *format, tc_status *status);
/* Raises it to `format`. Call this in the transaction that writes something of that format. */
bool tc_db_require_format(tc_txn *txn, uint64_t format, tc_status *status);

#define TC_CHECK_ADVICE "; run `taxicab check`"
#define tc_fail_corrupt(status, db)                                                                \
    tc_fail(status, TC_CORRUPT, "a record in \"%s\" is damaged" TC_CHECK_ADVICE, tc_db_name(db))

#endif
