#include "storage/tables/idempotency.h"

#include <string.h>

#include "core/util/bitmap.h"

enum { KEEP_SECONDS = 24 * 60 * 60, MAX_EXPIRED_PER_SAVE = 4, TIME_KEY_PREFIX = 12 };

_Static_assert(TIME_KEY_PREFIX + TC_MAX_IDEMPOTENCY_KEY_BYTES <= sizeof((tc_key *)0)->bytes,
               "a collection's number, a time and an idempotency key fit in a tc_key");

/* A record that is not there reads as zeros. `missing` gets the bytes of its tc_outcome.missing. */
static bool load_with_missing(const tc_txn *txn, uint32_t collection, const char *name,
                              tc_idempotency_record *record, MDB_val *missing, tc_status *status) {
    tc_key key = tc_key_of_text(collection, name);
    MDB_val value;
    *record = (tc_idempotency_record){0};
    *missing = (MDB_val){0};
    if (!tc_db_get(txn, TC_DB_IDEMPOTENCY, &key, &value, status)) {
        return false;
    }
    if (!value.mv_data) {
        return true;
    }
    if (!tc_db_verify_checksum(TC_DB_IDEMPOTENCY, &value, status) ||
        value.mv_size < sizeof *record) {
        return tc_fail_corrupt(status, TC_DB_IDEMPOTENCY);
    }
    memcpy(record, value.mv_data, sizeof *record);
    *missing = (MDB_val){value.mv_size - sizeof *record, (char *)value.mv_data + sizeof *record};
    return true;
}

static bool load(const tc_txn *txn, uint32_t collection, const char *name,
                 tc_idempotency_record *record, tc_status *status) {
    return load_with_missing(txn, collection, name, record, &(MDB_val){0}, status);
}

/* A record's time is at least 1, since a missing record reads as 0. */
static int64_t time_of(const tc_batch *batch) {
    return batch->time > 0 ? batch->time : 1;
}

static bool is_unexpired(const tc_idempotency_record *record, const tc_batch *batch) {
    return record->time > 0 && record->time >= time_of(batch) - KEEP_SECONDS;
}

bool tc_idempotency_find(const tc_txn *txn, uint32_t collection, const tc_batch *batch, bool *seen,
                         uint64_t *count, uint64_t *missing, tc_status *status) {
    tc_idempotency_record record;
    MDB_val bitmap;
    if (!load_with_missing(txn, collection, batch->idempotency_key, &record, &bitmap, status)) {
        return false;
    }
    *seen = is_unexpired(&record, batch);
    *count = *seen ? record.count : 0;
    if (*seen && missing && bitmap.mv_size > 0 &&
        bitmap.mv_size == tc_bitmap_words(batch->count) * sizeof *missing) {
        memcpy(missing, bitmap.mv_data, bitmap.mv_size);
    }
    return !*seen || record.fingerprint == batch->fingerprint ||
           tc_fail(status, TC_CONFLICT,
                   "Idempotency-Key: this key has already been used for a different request");
}

static tc_key time_key(uint32_t collection, int64_t time, const char *name) {
    tc_key key = tc_key_of_index(collection, (uint32_t)(time >> 32));
    tc_key_add_number(&key, (uint32_t)time);
    tc_key_add_text(&key, name);
    return key;
}

/* Deletes the record of the key `name` if it has expired, and says whether it had. */
static bool delete_if_expired(tc_txn *txn, uint32_t collection, const char *name,
                              const tc_batch *batch, bool *expired, tc_status *status) {
    tc_idempotency_record record;
    if (!load(txn, collection, name, &record, status)) {
        return false;
    }
    *expired = record.time > 0 && !is_unexpired(&record, batch);
    tc_key key = tc_key_of_text(collection, name),
           by_time = time_key(collection, record.time, name);
    return !*expired || (tc_db_delete(txn, TC_DB_IDEMPOTENCY, &key, status) &&
                         tc_db_delete(txn, TC_DB_IDEMPOTENCY_TIMES, &by_time, status));
}

/* A tc_db_visitor of the entries ordered by time, which stops at the first. */
static bool copy_idempotency_key(void *context, const MDB_val *key, const MDB_val *value,
                                 tc_status *status) {
    (void)value;
    size_t length = key->mv_size - TIME_KEY_PREFIX;
    if (length > TC_MAX_IDEMPOTENCY_KEY_BYTES) {
        return tc_fail_corrupt(status, TC_DB_IDEMPOTENCY_TIMES);
    }
    memcpy(context, (const char *)key->mv_data + TIME_KEY_PREFIX, length);
    return false;
}

bool tc_idempotency_save(tc_txn *txn, uint32_t collection, const tc_batch *batch,
                         const tc_outcome *outcome, tc_status *status) {
    const char *name = batch->idempotency_key;
    tc_idempotency_record record = {batch->fingerprint, outcome->count, time_of(batch)};
    const MDB_val parts[] = {{sizeof record, &record},
                             {outcome->missing_words * sizeof(uint64_t), (void *)outcome->missing}};
    tc_key key = tc_key_of_text(collection, name),
           by_time = time_key(collection, record.time, name);
    bool expired;
    bool ok = delete_if_expired(txn, collection, name, batch, &expired, status) &&
              (!outcome->missing || tc_db_require_format(txn, TC_FORMAT_2, status)) &&
              tc_db_put_checksummed(txn, TC_DB_IDEMPOTENCY, &key, parts, 2, status) &&
              tc_db_put(txn, TC_DB_IDEMPOTENCY_TIMES, &by_time, "", 0, status);
    tc_key first = tc_key_of_text(collection, "");
    expired = true;
    for (int i = 0; ok && expired && i < MAX_EXPIRED_PER_SAVE; i++) {
        char oldest[TC_MAX_IDEMPOTENCY_KEY_BYTES + 1] = "";
        ok = tc_db_each(txn, TC_DB_IDEMPOTENCY_TIMES, &first, first.size, copy_idempotency_key,
                        oldest, status) &&
             delete_if_expired(txn, collection, oldest, batch, &expired, status);
    }
    return ok;
}

typedef struct {
    const tc_txn *txn;
    uint32_t collection;
    uint64_t count;
} record_check;

static bool check_record(void *context, const MDB_val *key, const MDB_val *value,
                         tc_status *status) {
    record_check *check = context;
    char name[TC_MAX_IDEMPOTENCY_KEY_BYTES + 1] = "";
    tc_idempotency_record record;
    copy_idempotency_key(name, key, value, status);
    if (!load(check->txn, check->collection, name, &record, status)) {
        return false;
    }
    check->count++;
    tc_key expected = time_key(check->collection, record.time, name);
    return (record.time > 0 && expected.size == key->mv_size &&
            memcmp(expected.bytes, key->mv_data, expected.size) == 0) ||
           tc_fail_corrupt(status, TC_DB_IDEMPOTENCY_TIMES);
}

bool tc_idempotency_check(const tc_txn *txn, uint32_t collection, uint64_t *count,
                          tc_status *status) {
    record_check check = {txn, collection, 0};
    tc_key first = tc_key_of_text(collection, "");
    bool ok =
        tc_db_each(txn, TC_DB_IDEMPOTENCY_TIMES, &first, first.size, check_record, &check, status);
    *count = check.count;
    return ok;
}
