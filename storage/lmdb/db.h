/* LMDB in the store's terms: transactions, keys, checksummed values, and errors as statuses.
 *
 * A value that is read points into LMDB's memory. It may be unaligned, and lasts until the
 * transaction ends or writes. Keys and values that are written are copied.
 *
 * A function here that takes a transaction fails as tc_db_ok says, and so do those of
 * storage/tables/: their comments give only the further errors. After a failed write, abort the
 * transaction. */
#ifndef TC_STORAGE_LMDB_DB_H
#define TC_STORAGE_LMDB_DB_H

#include <lmdb.h>

#include "core/limits.h"
#include "core/util/status.h"
#include "storage/format.h"

typedef struct {
    MDB_env *env;
    MDB_dbi dbs[TC_DB_COUNT];
    uint64_t limit_bytes; /* the maximum size of the data plus its reserve (see reserve.h) */
} tc_env;

typedef struct {
    MDB_txn *handle;
    const tc_env *env;
    bool writes;
    bool short_of_space;    /* this is a retry of work that failed with TC_STORAGE_FULL */
    uint64_t written_bytes; /* of the values put, which LMDB holds in memory until the commit */
} tc_txn;

/* A key, built from the left. The 12 bytes hold the numbers that may come before a text. */
typedef struct {
    size_t size;
    uint8_t bytes[12 + TC_MAX_ID_BYTES];
} tc_key;

enum { TC_CHECKSUM_BYTES = 4 };

/* The name under which `db` is stored, as a static string. */
const char *tc_db_name(tc_db db);

/* True if `result`, from LMDB or errno, is 0. Otherwise fails with TC_STORAGE_FULL for a full map
 * or disk; TC_TOO_LARGE for too large a transaction; TC_UNAVAILABLE when memory or reader slots run
 * out, or the store must be reopened; TC_CORRUPT for damaged pages; or TC_INTERNAL. */
bool tc_db_ok(int result, tc_status *status);

/* Begins a write transaction or a read-only snapshot. End it with tc_txn_commit or tc_txn_abort.
 * One thread uses it at a time, and a write transaction stays on the thread that began it. */
bool tc_txn_begin(const tc_env *env, bool writes, tc_txn *txn, tc_status *status);

/* Puts the writes on disk. The transaction ends whether or not that succeeds. */
bool tc_txn_commit(tc_txn *txn, tc_status *status);

/* Ends a transaction and drops its writes. Does nothing to one that is zeroed, has ended, or failed
 * to begin. */
void tc_txn_abort(tc_txn *txn);

/* Appends 4 big-endian bytes, which must fit. */
void tc_key_add_number(tc_key *key, uint32_t number);

/* Appends `text` without its NUL. What does not fit is cut off, so check its length first. */
void tc_key_add_text(tc_key *key, const char *text);

/* A key of text alone, as in "meta" and "collections". */
tc_key tc_key_of_name(const char *name);

/* The key of a slot, block or page under the `number` of a collection or sketch table. */
tc_key tc_key_of_index(uint32_t number, uint32_t index);

/* The key of a text under a collection's `number`. With "", the prefix of all that number's
 * keys. */
tc_key tc_key_of_text(uint32_t number, const char *text);

/* Decodes the number at byte `offset` of a stored key. It never reads past the key's end. */
uint32_t tc_key_number_at(const MDB_val *key, size_t offset);

/* Looks up `key`. A missing key is no error: it gives a NULL mv_data. */
bool tc_db_get(const tc_txn *txn, tc_db db, const tc_key *key, MDB_val *value, tc_status *status);

/* Stores or replaces a value, with no checksum. */
bool tc_db_put(tc_txn *txn, tc_db db, const tc_key *key, const void *bytes, size_t size,
               tc_status *status);

/* Deletes `key`. A missing key is no error. */
bool tc_db_delete(tc_txn *txn, tc_db db, const tc_key *key, tc_status *status);

/* Deletes keys that start with `number` while `budget` is positive, and subtracts the bytes of each
 * key and value from it. If `budget` is still positive afterwards, none is left. */
bool tc_db_delete_some(tc_txn *txn, tc_db db, uint32_t number, int64_t *budget, tc_status *status);

/* Returns false to stop the iteration. That is an error only if it has also set `status`. */
typedef bool tc_db_visitor(void *context, const MDB_val *key, const MDB_val *value,
                           tc_status *status);

/* Calls `visit` in key order from `start` on, for the keys that share its first `prefix` bytes. An
 * empty `start` means the first key. Fails if `visit` does. */
bool tc_db_each(const tc_txn *txn, tc_db db, const tc_key *start, size_t prefix,
                tc_db_visitor *visit, void *context, tc_status *status);

/* The format's checksum: the low 32 bits of XXH3. */
uint32_t tc_checksum(const void *bytes, size_t size);

/* Stores the `parts`, one after another, and their checksum as one value. They must not point into
 * the database, since the write may move them. */
bool tc_db_put_checksummed(tc_txn *txn, tc_db db, const tc_key *key, const MDB_val *parts,
                           size_t count, tc_status *status);

/* Tests the checksum at the end of `value`, and shortens `value` to leave it out. TC_CORRUPT, with
 * a message that names `db`, if it does not match or the value is missing. */
bool tc_db_verify_checksum(tc_db db, MDB_val *value, tc_status *status);

/* Copies a checksummed value of `size` bytes to `record`. A missing one reads as zeros. TC_CORRUPT
 * if its size or checksum is wrong. */
bool tc_db_load(const tc_txn *txn, tc_db db, const tc_key *key, void *record, size_t size,
                tc_status *status);

/* Stores `record` with a checksum, for tc_db_load. */
bool tc_db_save(tc_txn *txn, tc_db db, const tc_key *key, const void *record, size_t size,
                tc_status *status);

/* Reads the format that the store is marked with, or 0 if it has no mark. Fails as tc_db_load. */
bool tc_db_format(const tc_txn *txn, uint64_t *format, tc_status *status);

/* Raises the store's format to `format`, if it is lower. Call this in the transaction that writes
 * something of that format. Fails as tc_db_load. */
bool tc_db_require_format(tc_txn *txn, uint64_t format, tc_status *status);

#define TC_CHECK_ADVICE "; run `taxicab check`"
#define tc_fail_corrupt(status, db)                                                                \
    tc_fail(status, TC_CORRUPT, "a record in \"%s\" is damaged" TC_CHECK_ADVICE, tc_db_name(db))

#endif
