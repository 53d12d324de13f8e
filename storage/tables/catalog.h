/* The catalog: the tc_collection_record of each collection, by name. Records are copied in and out.
 * Functions that take a transaction also fail as lmdb/db.h says, and with TC_CORRUPT for a damaged
 * record. */
#ifndef TC_STORAGE_TABLES_CATALOG_H
#define TC_STORAGE_TABLES_CATALOG_H

#include "storage/backend.h"
#include "storage/lmdb/db.h"

/* Reads a collection's record. TC_COLLECTION_NOT_FOUND if there is none; TC_CONFLICT if `expected`
 * is not NULL and differs from its settings by tc_settings_same_space. */
bool tc_catalog_find(const tc_txn *txn, const char *name, const tc_settings *expected,
                     tc_collection_record *record, tc_status *status);

/* Stores or replaces the record under `name`. */
bool tc_catalog_save(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status);

/* As tc_db_visitor. `name` and `record` last only for the call. */
typedef bool tc_catalog_visitor(void *context, const char *name, const tc_collection_record *record,
                                tc_status *status);

/* Calls `visit` for each collection in order of name. Fails if `visit` does. */
bool tc_catalog_each(const tc_txn *txn, tc_catalog_visitor *visit, void *context,
                     tc_status *status);

/* Creates the collection, or sets `existed` if the name is taken. Either way `record` is the one by
 * that name. TC_STORAGE_FULL if the store has run out of numbers. */
bool tc_catalog_create(tc_txn *txn, const char *name, const tc_settings *settings,
                       tc_collection_record *record, bool *existed, tc_status *status);

/* Copies the collection's columns (see tc_collection) to `arena`, or gives NULL if it has none. */
bool tc_catalog_columns(const tc_txn *txn, const tc_collection_record *record, tc_arena *arena,
                        const char **columns, tc_status *status);

/* Stores the collection's columns, unless it has some already. */
bool tc_catalog_keep_columns(tc_txn *txn, const tc_collection_record *record, const char *columns,
                             tc_status *status);

/* Deletes the collection's record, and schedules all its data for garbage collection (gc.h). */
bool tc_catalog_drop(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status);

/* Describes an empty sketch table with a new number, and the k and accuracy of `settings`. The
 * caller saves it in a record. TC_STORAGE_FULL if the store has run out of numbers. */
bool tc_catalog_new_sketch_set(tc_txn *txn, const tc_settings *settings, tc_sketch_set *set,
                               tc_status *status);

/* The settings that queries see: during a resize, those with the old k. */
tc_settings tc_catalog_settings(const tc_collection_record *record);

/* The record in the form that tc_backend gives. `name` is copied. */
tc_collection tc_catalog_describe(const char *name, const tc_collection_record *record);

/* The k that a write must project to: during a resize, the larger of the old and the new. */
static inline uint32_t tc_catalog_write_k(const tc_collection_record *record) {
    return record->next.k > record->current.k ? record->next.k : record->current.k;
}

/* The k once any running resize ends. Limits are checked against it, so that replicas refuse the
 * same batches however far their resizes have got. */
static inline uint32_t tc_catalog_final_k(const tc_collection_record *record) {
    return record->next.k ? record->next.k : record->current.k;
}

#endif
