/* Aliases: other names for collections. No name is both an alias and a collection, and every alias
 * points to a collection that exists. Functions also fail as lmdb/db.h says, and with TC_CORRUPT
 * for a damaged record. */
#ifndef TC_STORAGE_TABLES_ALIASES_H
#define TC_STORAGE_TABLES_ALIASES_H

#include "storage/backend.h"
#include "storage/lmdb/db.h"

/* Reads the alias `name`. If there is none, its `collection` is "". */
bool tc_alias_get(const tc_txn *txn, const char *name, tc_alias *alias, tc_status *status);

/* Makes or repoints an alias. TC_COLLECTION_NOT_FOUND if there is no such `collection`; TC_CONFLICT
 * if `name` is a collection's. */
bool tc_alias_set(tc_txn *txn, const char *name, const char *collection, tc_status *status);

/* Deletes an alias. TC_COLLECTION_NOT_FOUND if there is none. */
bool tc_alias_delete(tc_txn *txn, const char *name, tc_status *status);

/* As tc_db_visitor. `alias` lasts only for the call. */
typedef bool tc_alias_visitor(void *context, const tc_alias *alias, tc_status *status);

/* Calls `visit` for each alias in order of name. Fails if `visit` does. */
bool tc_alias_each(const tc_txn *txn, tc_alias_visitor *visit, void *context, tc_status *status);

/* TC_CONFLICT if `name` is an alias, and so cannot be given to a new collection. */
bool tc_aliases_allow_create(const tc_txn *txn, const char *name, tc_status *status);

/* TC_CONFLICT if `name` is an alias, or a collection that has one. */
bool tc_aliases_allow_drop(const tc_txn *txn, const char *name, tc_status *status);

/* TC_CORRUPT, naming the alias, unless all are sound and keep the rules above. */
bool tc_aliases_check(const tc_txn *txn, tc_status *status);

#endif
