#include "storage/lmdb/db.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <xxhash.h>

/* These are stored, so they cannot follow the code's names (see format.h). */
const char *tc_db_name(tc_db db) {
    static const char *const names[] = {
        [TC_DB_META] = "meta",
        [TC_DB_COLLECTIONS] = "collections",
        [TC_DB_IDS] = "ids",
        [TC_DB_POINTS] = "points",
        [TC_DB_LIVE] = "live",
        [TC_DB_SKETCHES] = "sketches",
        [TC_DB_VECTORS] = "vectors",
        [TC_DB_SUMS] = "sums",
        [TC_DB_IDEMPOTENCY] = "replies",
        [TC_DB_IDEMPOTENCY_TIMES] = "reply_times",
    };
    _Static_assert(sizeof names / sizeof *names == TC_DB_COUNT, "every database has a name");
    return names[db];
}

bool tc_db_ok(int result, tc_status *status) {
    switch (result) {
    case MDB_SUCCESS:
        return true;
    case MDB_MAP_FULL:
        return tc_fail(status, TC_STORAGE_FULL,
                       "the data file has reached its size limit: delete points, or restart with a "
                       "larger --map-size");
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
    case EIO: /* what LMDB returns for a short write */
        return tc_fail(status, TC_STORAGE_FULL, "the disk is full, or cannot be written (%s)",
                       mdb_strerror(result));
    case MDB_TXN_FULL:
        return tc_fail(status, TC_TOO_LARGE, "the write is too large for one transaction");
    case MDB_READERS_FULL:
        return tc_fail(status, TC_UNAVAILABLE, "too many requests are reading at once");
    case MDB_PANIC:
        return tc_fail(status, TC_UNAVAILABLE,
                       "the disk failed to write the data file's header, and the store must be "
                       "opened again");
    case ENOMEM:
        return tc_fail_memory(status);
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND:
    case MDB_INVALID:
    case MDB_VERSION_MISMATCH:
    case MDB_INCOMPATIBLE:
    case MDB_CURSOR_FULL:
        return tc_fail(status, TC_CORRUPT, "the data file is damaged (%s)", mdb_strerror(result));
    default:
        return tc_fail(status, TC_INTERNAL, "the store failed: %s", mdb_strerror(result));
    }
}

/* Whether a new reader sees the data that its transaction id stands for, which the caches rely on.
 *
 * LMDB gives a reader its id, and then copies whichever of its two meta pages has the id's parity,
 * without checking the id again. A reader that is delayed between those steps gets the data of two
 * commits later under the old id. Its copy is right if its id is still the latest afterwards. */
static bool matches_its_id(MDB_env *env, MDB_txn *reader) {
    MDB_envinfo info;
    mdb_env_info(env, &info);
    if (info.me_last_txnid == mdb_txn_id(reader)) {
        return true;
    }
    /* me_last_txnid counts a commit whose last sync is still running, though readers do not get it
     * yet. Comparing with a new reader avoids spinning until that sync ends. */
    MDB_txn *new_reader;
    if (mdb_txn_begin(env, NULL, MDB_RDONLY, &new_reader) != MDB_SUCCESS) {
        return false;
    }
    bool latest = mdb_txn_id(new_reader) == mdb_txn_id(reader);
    mdb_txn_abort(new_reader);
    return latest;
}

bool tc_txn_begin(const tc_env *env, bool writes, tc_txn *txn, tc_status *status) {
    *txn = (tc_txn){.env = env, .writes = writes};
    int result = mdb_txn_begin(env->env, NULL, writes ? 0 : MDB_RDONLY, &txn->handle);
    while (result == MDB_SUCCESS && !writes && !matches_its_id(env->env, txn->handle)) {
        mdb_txn_reset(txn->handle);
        result = mdb_txn_renew(txn->handle);
    }
    if (result != MDB_SUCCESS) {
        tc_txn_abort(txn);
    }
    return tc_db_ok(result, status);
}

bool tc_txn_commit(tc_txn *txn, tc_status *status) {
    int result = mdb_txn_commit(txn->handle);
    txn->handle = NULL;
    return tc_db_ok(result, status);
}

void tc_txn_abort(tc_txn *txn) {
    if (txn->handle) {
        mdb_txn_abort(txn->handle);
        txn->handle = NULL;
    }
}

void tc_key_add_number(tc_key *key, uint32_t number) {
    assert(key->size + sizeof number <= sizeof key->bytes);
    for (int shift = 24; shift >= 0; shift -= 8) {
        key->bytes[key->size++] = (uint8_t)(number >> shift);
    }
}

void tc_key_add_text(tc_key *key, const char *text) {
    size_t length = strnlen(text, sizeof key->bytes - key->size);
    memcpy(key->bytes + key->size, text, length);
    key->size += length;
}

tc_key tc_key_of_name(const char *name) {
    tc_key key;
    key.size = 0;
    tc_key_add_text(&key, name);
    return key;
}

tc_key tc_key_of_index(uint32_t number, uint32_t index) {
    tc_key key = tc_key_of_text(number, "");
    tc_key_add_number(&key, index);
    return key;
}

tc_key tc_key_of_text(uint32_t number, const char *text) {
    tc_key key;
    key.size = 0;
    tc_key_add_number(&key, number);
    tc_key_add_text(&key, text);
    return key;
}

uint32_t tc_key_number_at(const MDB_val *key, size_t offset) {
    uint32_t number = 0;
    for (size_t i = offset; i < offset + 4 && i < key->mv_size; i++) {
        number = number << 8 | ((const uint8_t *)key->mv_data)[i];
    }
    return number;
}

static MDB_val value_of(const tc_key *key) {
    return (MDB_val){key->size, (void *)key->bytes};
}

bool tc_db_get(const tc_txn *txn, tc_db db, const tc_key *key, MDB_val *value, tc_status *status) {
    MDB_val name = value_of(key);
    int result = key->size ? mdb_get(txn->handle, txn->env->dbs[db], &name, value) : MDB_NOTFOUND;
    if (result != MDB_SUCCESS) {
        *value = (MDB_val){0};
    }
    return result == MDB_NOTFOUND || tc_db_ok(result, status);
}

/* Allocates a value in the database. The caller fills it before the next write. */
static char *reserve_value(tc_txn *txn, tc_db db, const tc_key *key, size_t size,
                           tc_status *status) {
    MDB_val name = value_of(key), value = {size, NULL};
    txn->written_bytes += size;
    int result = mdb_put(txn->handle, txn->env->dbs[db], &name, &value, MDB_RESERVE);
    return tc_db_ok(result, status) ? value.mv_data : NULL;
}

bool tc_db_put(tc_txn *txn, tc_db db, const tc_key *key, const void *bytes, size_t size,
               tc_status *status) {
    MDB_val name = value_of(key), value = {size, (void *)bytes};
    txn->written_bytes += size;
    return tc_db_ok(mdb_put(txn->handle, txn->env->dbs[db], &name, &value, 0), status);
}

bool tc_db_delete(tc_txn *txn, tc_db db, const tc_key *key, tc_status *status) {
    MDB_val name = value_of(key);
    int result = mdb_del(txn->handle, txn->env->dbs[db], &name, NULL);
    return result == MDB_NOTFOUND || tc_db_ok(result, status);
}

static bool has_prefix(const MDB_val *key, const tc_key *start, size_t prefix) {
    return key->mv_size >= prefix && memcmp(key->mv_data, start->bytes, prefix) == 0;
}

bool tc_db_delete_some(tc_txn *txn, tc_db db, uint32_t number, int64_t *budget, tc_status *status) {
    tc_key start = tc_key_of_text(number, "");
    MDB_cursor *cursor = NULL;
    int result = mdb_cursor_open(txn->handle, txn->env->dbs[db], &cursor);
    while (result == MDB_SUCCESS && *budget > 0) {
        MDB_val key = value_of(&start), value;
        result = mdb_cursor_get(cursor, &key, &value, MDB_SET_RANGE);
        if (result != MDB_SUCCESS || !has_prefix(&key, &start, start.size)) {
            break;
        }
        *budget -= (int64_t)(key.mv_size + value.mv_size);
        result = mdb_cursor_del(cursor, 0);
    }
    mdb_cursor_close(cursor);
    return result == MDB_NOTFOUND || tc_db_ok(result, status);
}

bool tc_db_each(const tc_txn *txn, tc_db db, const tc_key *start, size_t prefix,
                tc_db_visitor *visit, void *context, tc_status *status) {
    MDB_cursor *cursor;
    if (!tc_db_ok(mdb_cursor_open(txn->handle, txn->env->dbs[db], &cursor), status)) {
        return false;
    }
    tc_status stopped;
    stopped.code = TC_OK;
    MDB_val key = value_of(start), value;
    int result = mdb_cursor_get(cursor, &key, &value, start->size ? MDB_SET_RANGE : MDB_FIRST);
    while (result == MDB_SUCCESS && has_prefix(&key, start, prefix) &&
           visit(context, &key, &value, &stopped)) {
        result = mdb_cursor_get(cursor, &key, &value, MDB_NEXT);
    }
    mdb_cursor_close(cursor);
    if (stopped.code != TC_OK) {
        *status = stopped;
        return false;
    }
    return result == MDB_NOTFOUND || tc_db_ok(result, status);
}

uint32_t tc_checksum(const void *bytes, size_t size) {
    return (uint32_t)XXH3_64bits(bytes, size);
}

bool tc_db_put_checksummed(tc_txn *txn, tc_db db, const tc_key *key, const MDB_val *parts,
                           size_t count, tc_status *status) {
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        size += parts[i].mv_size;
    }
    char *bytes = reserve_value(txn, db, key, size + TC_CHECKSUM_BYTES, status), *next = bytes;
    if (!bytes) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (parts[i].mv_size > 0) {
            next = mempcpy(next, parts[i].mv_data, parts[i].mv_size);
        }
    }
    uint32_t checksum = tc_checksum(bytes, size);
    memcpy(next, &checksum, sizeof checksum);
    return true;
}

bool tc_db_verify_checksum(tc_db db, MDB_val *value, tc_status *status) {
    uint32_t checksum;
    if (value->mv_size < sizeof checksum) {
        return tc_fail_corrupt(status, db);
    }
    value->mv_size -= sizeof checksum;
    memcpy(&checksum, (const char *)value->mv_data + value->mv_size, sizeof checksum);
    return checksum == tc_checksum(value->mv_data, value->mv_size) || tc_fail_corrupt(status, db);
}

bool tc_db_load(const tc_txn *txn, tc_db db, const tc_key *key, void *record, size_t size,
                tc_status *status) {
    MDB_val value;
    memset(record, 0, size);
    if (!tc_db_get(txn, db, key, &value, status)) {
        return false;
    }
    if (!value.mv_data) {
        return true;
    }
    if (!tc_db_verify_checksum(db, &value, status) || value.mv_size != size) {
        return tc_fail_corrupt(status, db);
    }
    memcpy(record, value.mv_data, size);
    return true;
}

bool tc_db_save(tc_txn *txn, tc_db db, const tc_key *key, const void *record, size_t size,
                tc_status *status) {
    return tc_db_put_checksummed(txn, db, key, &(MDB_val){size, (void *)record}, 1, status);
}

bool tc_db_format(const tc_txn *txn, uint64_t *format, tc_status *status) {
    tc_key key = tc_key_of_name(TC_META_FORMAT);
    return tc_db_load(txn, TC_DB_META, &key, format, sizeof *format, status);
}

bool tc_db_require_format(tc_txn *txn, uint64_t format, tc_status *status) {
    tc_key key = tc_key_of_name(TC_META_FORMAT);
    uint64_t present;
    return tc_db_format(txn, &present, status) &&
           (present >= format || tc_db_save(txn, TC_DB_META, &key, &format, sizeof format, status));
}
