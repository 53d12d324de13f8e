#include "storage/tables/gc.h"

/* The small step frees so few pages that LMDB's list of them fits in one page. */
enum { STEP_BYTES = 16 << 20, SMALL_STEP_BYTES = 256 << 10 };

static tc_key key_of(uint32_t number) {
    tc_key key = tc_key_of_name(TC_META_GC_PREFIX);
    tc_key_add_number(&key, number);
    return key;
}

bool tc_gc_schedule(tc_txn *txn, uint32_t number, tc_status *status) {
    tc_key key = key_of(number);
    return number == 0 || tc_db_save(txn, TC_DB_META, &key, &number, sizeof number, status);
}

static bool read_first_number(void *number, const MDB_val *key, const MDB_val *value,
                              tc_status *status) {
    (void)value;
    (void)status;
    *(uint32_t *)number = tc_key_number_at(key, sizeof TC_META_GC_PREFIX - 1);
    return false;
}

bool tc_gc_step(tc_txn *txn, bool *found, tc_status *status) {
    tc_key prefix = tc_key_of_name(TC_META_GC_PREFIX);
    uint32_t number = 0, stored;
    if (!tc_db_each(txn, TC_DB_META, &prefix, prefix.size, read_first_number, &number, status)) {
        return false;
    }
    *found = number != 0;
    if (!*found) {
        return true;
    }
    /* The value repeats the number, so that a damaged key cannot get a live collection deleted. */
    tc_key key = key_of(number);
    if (!tc_db_load(txn, TC_DB_META, &key, &stored, sizeof stored, status) || stored != number) {
        return tc_fail_corrupt(status, TC_DB_META);
    }
    int64_t budget = txn->short_of_space ? SMALL_STEP_BYTES : STEP_BYTES;
    for (tc_db db = 0; db < TC_DB_COUNT; db++) {
        if (tc_db_has_numbered_keys(db) && !tc_db_delete_some(txn, db, number, &budget, status)) {
            return false;
        }
    }
    return budget <= 0 || tc_db_delete(txn, TC_DB_META, &key, status);
}
