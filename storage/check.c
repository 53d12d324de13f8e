/* Walks each collection from its live bits to every part of every point, counting the keys that it
 * should have. If LMDB's own counts are the same, no key is missing and none is left over. */
#include "storage/check.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/util/bitmap.h"
#include "storage/lmdb/environment.h"
#include "storage/lmdb/isolate.h"
#include "storage/tables/aliases.h"
#include "storage/tables/blocks.h"
#include "storage/tables/catalog.h"
#include "storage/tables/idempotency.h"
#include "storage/tables/record.h"

/* How far the check has got. The parent process gets this even if the child crashes, and so can
 * name the place of the damage. */
typedef struct {
    tc_check_report report;
    char collection[TC_MAX_NAME_BYTES + 1], id[TC_MAX_ID_BYTES + 1];
    uint32_t slot;
} check_progress;

/* An array of rows, read in order of slot. */
typedef struct {
    tc_row_array array;
    const tc_block_header *block;
    uint32_t index;
    uint64_t blocks;
} row_walk;

typedef struct {
    tc_env env;
    tc_txn txn;
    check_progress *progress;
    uint64_t last_number;
    uint64_t owned_keys[TC_DB_COUNT];
    float *values; /* scratch space for any dense vector */

    /* Of the collection being checked. `found` has its totals as counted from its points. */
    const tc_collection_record *record;
    tc_collection_record found;
    row_walk sketches, next_sketches, vectors;
    uint64_t live_pages, sums, idempotency_records;
} checker;

#define damaged(status, ...) tc_fail(status, TC_CORRUPT, __VA_ARGS__)

typedef struct {
    uint64_t count;
    MDB_val last;
} key_count;

static bool count_key(void *context, const MDB_val *key, const MDB_val *value, tc_status *status) {
    (void)value;
    key_count *keys = context;
    const MDB_val *last = &keys->last;
    if (keys->count++ > 0) {
        int order = memcmp(last->mv_data, key->mv_data,
                           last->mv_size < key->mv_size ? last->mv_size : key->mv_size);
        if (order > 0 || (order == 0 && last->mv_size >= key->mv_size)) {
            return damaged(status, "the data file is damaged: its keys are out of order");
        }
    }
    keys->last = *key;
    return true;
}

/* Counts the keys that start with `number`, and adds them to owned_keys. */
static bool count_owned_keys(checker *check, tc_db db, uint32_t number, uint64_t *count,
                             tc_status *status) {
    tc_key start = tc_key_of_text(number, "");
    key_count keys = {0};
    bool ok = tc_db_each(&check->txn, db, &start, start.size, count_key, &keys, status);
    check->owned_keys[db] += *count = keys.count;
    return ok;
}

static bool expect_keys(checker *check, tc_db db, uint32_t number, uint64_t min, uint64_t max,
                        tc_status *status) {
    uint64_t count;
    return count_owned_keys(check, db, number, &count, status) &&
           ((count >= min && count <= max) ||
            damaged(status, "\"%s\" has %" PRIu64 " records, where %" PRIu64 " are expected",
                    tc_db_name(db), count, count < min ? min : max));
}

/* Moves to the block of `slot`, and counts it. */
static bool move_to_block(checker *check, row_walk *walk, uint32_t slot, tc_status *status) {
    uint32_t index = slot / walk->array.rows;
    if (walk->blocks > 0 && index == walk->index) {
        return true;
    }
    walk->index = index;
    walk->blocks++;
    return tc_block_get(&check->txn, &walk->array, index, &walk->block, status);
}

static bool check_row(checker *check, row_walk *walk, uint32_t slot, const char *what,
                      tc_status *status) {
    if (!move_to_block(check, walk, slot, status)) {
        return false;
    }
    if (!walk->block) {
        return damaged(status, "its %s is missing", what);
    }
    return tc_block_row_is_intact(&walk->array, walk->block, slot % walk->array.rows) ||
           damaged(status, "its %s is damaged", what);
}

static bool check_sketches(checker *check, uint32_t slot, tc_status *status) {
    row_walk *next = &check->next_sketches;
    return check_row(check, &check->sketches, slot, "sketch", status) &&
           (!next->array.rows || (slot < check->record->resized_slots
                                      ? check_row(check, next, slot, "resized sketch", status)
                                      : move_to_block(check, next, slot, status)));
}

static bool check_original(checker *check, uint32_t slot, const tc_point_header *header,
                           tc_status *status) {
    row_walk *walk = &check->vectors;
    tc_packed packed;
    if (!walk->array.rows) {
        return (tc_sparse_get(&check->txn, check->record->number, slot, true, &packed, status) &&
                packed.count == header->values) ||
               damaged(status, "its original vector is damaged or missing");
    }
    if (!check_row(check, walk, slot, "original vector", status)) {
        return false;
    }
    /* A later write may convert the block to any type in `elements`, so each must hold this row. */
    packed = tc_block_row(&walk->array, walk->block, slot % walk->array.rows);
    tc_vector vector = tc_unpack_into(&packed, check->values, NULL);
    return !(walk->block->elements & ~tc_elements_holding(vector.values, vector.count)) ||
           damaged(status, "the block that holds its original vector is damaged");
}

static bool check_sums(checker *check, uint32_t slot, tc_status *status) {
    tc_key key = tc_key_of_index(check->record->number, slot);
    MDB_val value;
    check->sums++;
    return (tc_db_get(&check->txn, TC_DB_SUMS, &key, &value, status) &&
            tc_db_verify_checksum(TC_DB_SUMS, &value, status)) ||
           damaged(status, "the sums of its increments are damaged or missing");
}

static bool check_point(checker *check, uint32_t slot, tc_status *status) {
    uint32_t number = check->record->number, listed;
    tc_point_record point;
    check->progress->slot = slot;
    check->progress->id[0] = '\0';
    if (!tc_record_get(&check->txn, number, slot, true, &point, status)) {
        tc_slot_find_id(&check->txn, number, slot, check->progress->id);
        return damaged(status, "its record, with the id, payload and text, is damaged or missing");
    }
    memcpy(check->progress->id, point.id, point.header.id_length + 1U);
    tc_collection_record *found = &check->found;
    found->first_free += found->first_free == slot;
    found->slots = slot + 1;
    found->count++;
    found->values += point.header.values;
    found->vector_bytes += point.header.vector_bytes;
    found->payload_bytes += point.header.payload_length;
    return tc_slot_find(&check->txn, number, point.id, &listed, status) &&
           (listed == slot || damaged(status, "its entry in the list of ids is damaged")) &&
           check_sketches(check, slot, status) &&
           (!check->record->keep_vectors || check_original(check, slot, &point.header, status)) &&
           (!(point.header.flags & TC_POINT_HAS_SUMS) || check_sums(check, slot, status));
}

static bool check_points(checker *check, tc_status *status) {
    const tc_collection_record *record = check->record, *found = &check->found;
    for (uint32_t first = 0; first < record->slots; first += TC_LIVE_PAGE_SLOTS) {
        uint64_t live[TC_LIVE_PAGE_WORDS], before = found->count;
        tc_key key = tc_key_of_index(record->number, first / TC_LIVE_PAGE_SLOTS);
        if (!tc_db_load(&check->txn, TC_DB_LIVE, &key, live, sizeof live, status)) {
            return false;
        }
        TC_BITMAP_EACH (bit, live, 0, TC_LIVE_PAGE_SLOTS) {
            if (!check_point(check, first + (uint32_t)bit, status)) {
                return false;
            }
        }
        check->progress->slot = TC_NO_SLOT;
        check->live_pages += found->count > before;
    }
    if (found->count != record->count) {
        return damaged(status, "it has %" PRIu64 " points of %" PRIu64, found->count,
                       record->count);
    }
    return (found->slots == record->slots && found->first_free >= record->first_free &&
            found->values == record->values && found->vector_bytes == record->vector_bytes &&
            found->payload_bytes == record->payload_bytes) ||
           damaged(status, "its totals are not those of its points");
}

static bool check_key_counts(checker *check, tc_status *status) {
    const tc_collection_record *record = check->record;
    uint64_t sparse = record->keep_vectors ? record->count : 0;
    const uint64_t expected[TC_DB_COUNT] = {
        [TC_DB_IDS] = record->count,
        [TC_DB_POINTS] = record->count,
        [TC_DB_LIVE] = check->live_pages,
        [TC_DB_SKETCHES] = check->sketches.blocks,
        [TC_DB_VECTORS] = check->vectors.array.rows ? check->vectors.blocks : sparse,
        [TC_DB_SUMS] = check->sums,
        [TC_DB_IDEMPOTENCY] = check->idempotency_records,
        [TC_DB_IDEMPOTENCY_TIMES] = check->idempotency_records,
    };
    for (tc_db db = 0; db < TC_DB_COUNT; db++) {
        uint32_t number = db == TC_DB_SKETCHES ? record->current.table : record->number;
        if (tc_db_has_numbered_keys(db) &&
            !expect_keys(check, db, number, expected[db], expected[db], status)) {
            return false;
        }
    }
    return expect_keys(check, TC_DB_SKETCHES, record->next.table, 0, check->next_sketches.blocks,
                       status);
}

static bool check_collection(void *context, const char *name, const tc_collection_record *record,
                             tc_status *status) {
    checker *check = context;
    memcpy(check->progress->collection, name, strlen(name) + 1);
    if (record->name_checksum != tc_checksum(name, strlen(name))) {
        return damaged(status, "its name is damaged");
    }
    if (record->current.table > check->last_number || record->next.table > check->last_number) {
        return tc_fail_corrupt(status, TC_DB_META);
    }
    check->record = record;
    check->found = (tc_collection_record){0};
    check->sketches = (row_walk){.array = tc_sketch_array(&record->current)};
    check->next_sketches = (row_walk){.array = tc_sketch_array(&record->next)};
    check->vectors = (row_walk){.array = tc_vector_array(record)};
    check->live_pages = check->sums = 0;
    if (!check_points(check, status) ||
        !tc_idempotency_check(&check->txn, record->number, &check->idempotency_records, status) ||
        !check_key_counts(check, status)) {
        return false;
    }
    check->progress->collection[0] = '\0';
    check->progress->report.collections++;
    check->progress->report.points += record->count;
    check->owned_keys[TC_DB_COLLECTIONS]++;
    return true;
}

static bool starts_with(const MDB_val *key, const char *text) {
    return key->mv_size >= strlen(text) && memcmp(key->mv_data, text, strlen(text)) == 0;
}

static bool check_meta(void *context, const MDB_val *key, const MDB_val *stored,
                       tc_status *status) {
    checker *check = context;
    MDB_val value = *stored;
    check->owned_keys[TC_DB_META]++;
    if (!tc_db_verify_checksum(TC_DB_META, &value, status)) {
        return false;
    }
    if (!starts_with(key, TC_META_GC_PREFIX)) {
        return starts_with(key, TC_META_FORMAT) || starts_with(key, TC_META_LAST_NUMBER) ||
               starts_with(key, TC_META_LOG_POSITION) || starts_with(key, TC_META_NOTE_PREFIX) ||
               starts_with(key, TC_META_ALIAS_PREFIX) || tc_fail_corrupt(status, TC_DB_META);
    }
    uint32_t number = tc_key_number_at(key, strlen(TC_META_GC_PREFIX));
    bool ok =
        (value.mv_size == sizeof number && memcmp(value.mv_data, &number, sizeof number) == 0) ||
        tc_fail_corrupt(status, TC_DB_META);
    for (tc_db db = 0; ok && db < TC_DB_COUNT; db++) {
        ok = !tc_db_has_numbered_keys(db) || expect_keys(check, db, number, 0, UINT64_MAX, status);
    }
    return ok;
}

static bool check_no_stray_keys(const checker *check, tc_status *status) {
    for (tc_db db = 0; db < TC_DB_COUNT; db++) {
        MDB_stat stored;
        if (!tc_db_ok(mdb_stat(check->txn.handle, check->env.dbs[db], &stored), status)) {
            return false;
        }
        if (stored.ms_entries != check->owned_keys[db]) {
            return damaged(status, "\"%s\" has %zu records, and %" PRIu64 " are accounted for",
                           tc_db_name(db), stored.ms_entries, check->owned_keys[db]);
        }
    }
    return true;
}

static bool check_store(const char *directory, void *progress, tc_status *status) {
    checker check = {.progress = progress, .values = malloc(TC_MAX_DIM * sizeof(float))};
    tc_key last_number = tc_key_of_name(TC_META_LAST_NUMBER);
    bool ok = (check.values || tc_fail_memory(status)) &&
              tc_env_inspect(&check.env, directory, true, &check.txn, status) &&
              tc_db_each(&check.txn, TC_DB_META, &(tc_key){0}, 0, check_meta, &check, status) &&
              tc_db_load(&check.txn, TC_DB_META, &last_number, &check.last_number,
                         sizeof check.last_number, status) &&
              tc_catalog_each(&check.txn, check_collection, &check, status) &&
              check_no_stray_keys(&check, status) && tc_aliases_check(&check.txn, status);
    tc_txn_abort(&check.txn);
    tc_env_close(&check.env);
    free(check.values);
    return ok;
}

/* Replaces control characters in place: names come from users or from a damaged file, and the
 * message goes to a terminal. */
static const char *printable(char *name) {
    for (unsigned char *next = (unsigned char *)name; *next; next++) {
        if (next[0] == 0xC2 && next[1] >= 0x80 && next[1] < 0xA0) {
            next[0] = next[1] = '?';
        } else if (*next < ' ' || *next == 0x7F) {
            *next = '?';
        }
    }
    return name;
}

bool tc_store_check(const char *directory, tc_check_report *report, tc_status *status) {
    check_progress progress = {.slot = TC_NO_SLOT};
    bool ok = tc_isolate(check_store, directory, &progress, sizeof progress, status);
    *report = progress.report;
    if (ok) {
        return true;
    }
    char *advice = strstr(status->message, TC_CHECK_ADVICE);
    if (advice) {
        *advice = '\0';
    }
    if (progress.slot != TC_NO_SLOT && progress.id[0]) {
        tc_status_prefix(status, "point \"%s\": ", printable(progress.id));
    } else if (progress.slot != TC_NO_SLOT) {
        tc_status_prefix(status, "the point in slot %u: ", progress.slot);
    }
    if (progress.collection[0]) {
        tc_status_prefix(status, "collection \"%s\": ", printable(progress.collection));
    }
    return tc_fail_within(status, "%s/" TC_STORE_FILE ": ", directory);
}
