/* The records of the collections. */
#ifndef TC_STORAGE_TABLES_CATALOG_H
#define TC_STORAGE_TABLES_CATALOG_H

#include "storage/backend.h"
#include "storage/lmdb/db.h"

/* TC_COLLECTION_NOT_FOUND if it is missing; TC_CONFLICT if `expected` is not NULL and the
 * collection is not in the same space. */
bool tc_catalog_find(const tc_txn *txn, const char *name, const tc_settings *expected,
                     tc_collection_record *record, tc_status *status);
bool tc_catalog_save(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status);

/* Calls `visit` for each collection in order of name, as tc_db_each does. */
typedef bool tc_catalog_visitor(void *context, const char *name, const tc_collection_record *record,
                                tc_status *status);
bool tc_catalog_each(const tc_txn *txn, tc_catalog_visitor *visit, void *context,
                     tc_status *status);

/* Makes the collection unless the name is taken. Either way `record` is the one by that name. */
bool tc_catalog_create(tc_txn *txn, const char *name, const tc_settings *settings,
                       tc_collection_record *record, bool *existed, tc_status *status);

/* Deletes the collection, and discards all that it holds. */
bool tc_catalog_drop(tc_txn *txn, const char *name, const tc_collection_record *record,
                     tc_status *status);

/* An empty set of sketches, with the k and accuracy of `settings`. */
bool tc_catalog_new_sketch_set(tc_txn *txn, const tc_settings *settings, tc_sketch_set *set,
                               tc_status *status);

tc_settings tc_catalog_settings(const tc_collection_record *record);
tc_collection tc_catalog_describe(const char *name, const tc_collection_record *record);

/* The length that a write must project to: during a resize, the longer of the two. */
static inline uint32_t tc_catalog_write_k(const tc_collection_record *record) {
    return record->next.k > record->current.k ? record->next.k : record->current.k;
}

/* The k once any running resize ends. Refusals go by it, so that replicas agree however far each
 * is. */
static inline uint32_t tc_catalog_final_k(const tc_collection_record *record) {
    return record->next.k ? record->next.k : record->current.k;
}

#endif
