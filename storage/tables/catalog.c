#include "storage/tables/catalog.h"

#include <string.h>

#include "storage/tables/gc.h"

_Static_assert(TC_MAX_NAME_BYTES <= sizeof((tc_key *)0)->bytes, "a name fits in a tc_key");

static tc_accuracy accuracy_of(const tc_sketch_set *set) {
    return (tc_accuracy){set->epsilon, set->delta, set->points, set->scope, set->bound};
}

tc_settings tc_catalog_settings(const tc_collection_record *record) {
    return (tc_settings){
        .type = record->type,
        .dim = record->dim,
        .k = record->current.k,
        .accuracy = accuracy_of(&record->current),
        .estimator = record->estimator,
        .normalize = record->normalize,
        .keep_vectors = record->keep_vectors,
        .seed = record->seed,
        .tokenizer = record->tokenizer,
        .metric = record->metric,
        .projection = record->projection,
    };
}

tc_collection tc_catalog_describe(const char *name, const tc_collection_record *record) {
    tc_collection collection = {
        .settings = tc_catalog_settings(record),
        .count = record->count,
        .sketch_bytes = record->count * record->current.k * sizeof(float),
        .vector_bytes = record->vector_bytes,
        .payload_bytes = record->payload_bytes,
        .resize_k = record->next.k,
        .resize_accuracy = accuracy_of(&record->next),
    };
    if (record->next.k > 0) {
        collection.resize_progress = record->resized_slots < record->slots
                                         ? (double)record->resized_slots / record->slots
                                         : 1;
    }
    memcpy(collection.name, name, strnlen(name, TC_MAX_NAME_BYTES));
    return collection;
}

/* A missing collection has the number 0. */
static bool load(const tc_txn *txn, const char *name, tc_collection_record *record,
                 tc_status *status) {
    tc_key key = tc_key_of_name(name);
    return tc_db_load(txn, TC_DB_COLLECTIONS, &key, record, sizeof *record, status);
}

bool tc_catalog_find(const tc_txn *txn, const char *name, const tc_settings *expected,
                     tc_collection_record *record, tc_status *status) {
    if (!load(txn, name, record, status)) {
        return false;
    }
    if (record->number == 0) {
        return tc_fail(status, TC_COLLECTION_NOT_FOUND, "there is no collection \"%s\"", name);
    }
    tc_settings settings = tc_catalog_settings(record);
    return !expected || tc_settings_same_space(&settings, expected) ||
           tc_fail(status, TC_CONFLICT,
                   "collection \"%s\" was made again with other settings during this request",
                   name);
}

bool tc_catalog_save(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status) {
    tc_key key = tc_key_of_name(name);
    return tc_db_save(txn, TC_DB_COLLECTIONS, &key, record, sizeof *record, status);
}

typedef struct {
    tc_catalog_visitor *visit;
    void *context;
} catalog_walk;

static bool visit_record(void *context, const MDB_val *key, const MDB_val *stored,
                         tc_status *status) {
    const catalog_walk *walk = context;
    char name[TC_MAX_NAME_BYTES + 1] = "";
    tc_collection_record record;
    MDB_val value = *stored;
    if (!tc_db_verify_checksum(TC_DB_COLLECTIONS, &value, status) ||
        value.mv_size != sizeof record || key->mv_size >= sizeof name) {
        return tc_fail_corrupt(status, TC_DB_COLLECTIONS);
    }
    memcpy(name, key->mv_data, key->mv_size);
    memcpy(&record, value.mv_data, sizeof record);
    return walk->visit(walk->context, name, &record, status);
}

bool tc_catalog_each(const tc_txn *txn, tc_catalog_visitor *visit, void *context,
                     tc_status *status) {
    catalog_walk walk = {visit, context};
    return tc_db_each(txn, TC_DB_COLLECTIONS, &(tc_key){0}, 0, visit_record, &walk, status);
}

static bool next_number(tc_txn *txn, uint32_t *number, tc_status *status) {
    tc_key key = tc_key_of_name(TC_META_LAST_NUMBER);
    uint64_t last;
    if (!tc_db_load(txn, TC_DB_META, &key, &last, sizeof last, status)) {
        return false;
    }
    if (++last > UINT32_MAX) {
        return tc_fail(status, TC_STORAGE_FULL, "the store has used all its collection numbers");
    }
    *number = (uint32_t)last;
    return tc_db_save(txn, TC_DB_META, &key, &last, sizeof last, status);
}

bool tc_catalog_new_sketch_set(tc_txn *txn, const tc_settings *settings, tc_sketch_set *set,
                               tc_status *status) {
    const tc_accuracy *accuracy = &settings->accuracy;
    *set = (tc_sketch_set){.epsilon = accuracy->epsilon,
                           .delta = accuracy->delta,
                           .points = accuracy->points,
                           .k = settings->k,
                           .scope = (uint8_t)accuracy->scope,
                           .bound = (uint8_t)accuracy->bound};
    return next_number(txn, &set->table, status);
}

bool tc_catalog_create(tc_txn *txn, const char *name, const tc_settings *settings,
                       tc_collection_record *record, bool *existed, tc_status *status) {
    if (!load(txn, name, record, status)) {
        return false;
    }
    *existed = record->number != 0;
    if (*existed) {
        return true;
    }
    *record = (tc_collection_record){.dim = settings->dim,
                                     .type = (uint8_t)settings->type,
                                     .estimator = (uint8_t)settings->estimator,
                                     .normalize = settings->normalize,
                                     .keep_vectors = settings->keep_vectors,
                                     .seed = settings->seed,
                                     .name_checksum = tc_checksum(name, strlen(name)),
                                     .tokenizer = (uint8_t)settings->tokenizer,
                                     .metric = (uint8_t)settings->metric,
                                     .projection = (uint8_t)settings->projection};
    return tc_db_require_format(txn, tc_settings_format(settings), status) &&
           next_number(txn, &record->number, status) &&
           tc_catalog_new_sketch_set(txn, settings, &record->current, status) &&
           tc_catalog_save(txn, name, record, status);
}

static tc_key columns_key(const tc_collection_record *record) {
    tc_key key = tc_key_of_name(TC_META_COLUMNS_PREFIX);
    tc_key_add_number(&key, record->number);
    return key;
}

bool tc_catalog_columns(const tc_txn *txn, const tc_collection_record *record, tc_arena *arena,
                        const char **columns, tc_status *status) {
    tc_key key = columns_key(record);
    MDB_val value;
    *columns = NULL;
    return tc_db_get(txn, TC_DB_META, &key, &value, status) &&
           (!value.mv_data ||
            (tc_db_verify_checksum(TC_DB_META, &value, status) &&
             (*columns = tc_arena_copy(arena, value.mv_data, value.mv_size, status))));
}

bool tc_catalog_keep_columns(tc_txn *txn, const tc_collection_record *record, const char *columns,
                             tc_status *status) {
    tc_key key = columns_key(record);
    MDB_val value;
    return tc_db_get(txn, TC_DB_META, &key, &value, status) &&
           (value.mv_data || tc_db_save(txn, TC_DB_META, &key, columns, strlen(columns), status));
}

bool tc_catalog_drop(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status) {
    tc_key key = tc_key_of_name(name), columns = columns_key(record);
    return tc_db_delete(txn, TC_DB_META, &columns, status) &&
           tc_gc_schedule(txn, record->number, status) &&
           tc_gc_schedule(txn, record->current.table, status) &&
           tc_gc_schedule(txn, record->next.table, status) &&
           tc_db_delete(txn, TC_DB_COLLECTIONS, &key, status);
}
