#include "storage/tables/aliases.h"

#include <stdio.h>
#include <string.h>

#include "storage/tables/catalog.h"

_Static_assert(sizeof((tc_alias_record *)0)->collection > TC_MAX_NAME_BYTES, "a name fits");

static tc_key alias_key(const char *name) {
    tc_key key = tc_key_of_name(TC_META_ALIAS_PREFIX);
    tc_key_add_text(&key, name);
    return key;
}

bool tc_alias_get(const tc_txn *txn, const char *name, tc_alias *alias, tc_status *status) {
    tc_key key = alias_key(name);
    tc_alias_record record;
    if (!tc_db_load(txn, TC_DB_META, &key, &record, sizeof record, status)) {
        return false;
    }
    snprintf(alias->name, sizeof alias->name, "%s", name);
    snprintf(alias->collection, sizeof alias->collection, "%.*s", TC_MAX_NAME_BYTES,
             record.collection);
    return !record.collection[0] || record.name_checksum == tc_checksum(name, strlen(name)) ||
           tc_fail(status, TC_CORRUPT, "the name of an alias is damaged" TC_CHECK_ADVICE);
}

/* Whether an alias may have that name and point to that collection. */
static bool check_names(const tc_txn *txn, const char *name, const char *collection,
                        tc_status *status) {
    tc_key key = tc_key_of_name(name);
    MDB_val taken;
    tc_collection_record record;
    return tc_db_get(txn, TC_DB_COLLECTIONS, &key, &taken, status) &&
           (!taken.mv_data ||
            tc_fail(status, TC_CONFLICT, "\"%s\" is the name of a collection", name)) &&
           tc_catalog_find(txn, collection, NULL, &record, status);
}

/* Release 1.0 would give the alias's name to a collection, or drop the one that it points to. */
bool tc_alias_set(tc_txn *txn, const char *name, const char *collection, tc_status *status) {
    tc_key key = alias_key(name);
    tc_alias_record record = {.name_checksum = tc_checksum(name, strlen(name))};
    snprintf(record.collection, sizeof record.collection, "%s", collection);
    return check_names(txn, name, collection, status) &&
           tc_db_require_format(txn, TC_FORMAT_2, status) &&
           tc_db_save(txn, TC_DB_META, &key, &record, sizeof record, status);
}

bool tc_alias_delete(tc_txn *txn, const char *name, tc_status *status) {
    tc_key key = alias_key(name);
    MDB_val value;
    return tc_db_get(txn, TC_DB_META, &key, &value, status) &&
           (value.mv_data ||
            tc_fail(status, TC_COLLECTION_NOT_FOUND, "there is no alias \"%s\"", name)) &&
           tc_db_delete(txn, TC_DB_META, &key, status);
}

typedef struct {
    const tc_txn *txn;
    tc_alias_visitor *visit;
    void *context;
} alias_walk;

static bool visit_key(void *context, const MDB_val *key, const MDB_val *value, tc_status *status) {
    (void)value;
    const alias_walk *walk = context;
    size_t prefix = strlen(TC_META_ALIAS_PREFIX);
    char name[TC_MAX_NAME_BYTES + 1];
    snprintf(name, sizeof name, "%.*s", (int)(key->mv_size - prefix),
             (const char *)key->mv_data + prefix);
    tc_alias alias;
    return tc_alias_get(walk->txn, name, &alias, status) &&
           ((alias.collection[0] && strlen(name) == key->mv_size - prefix) ||
            tc_fail_corrupt(status, TC_DB_META)) &&
           walk->visit(walk->context, &alias, status);
}

bool tc_alias_each(const tc_txn *txn, tc_alias_visitor *visit, void *context, tc_status *status) {
    tc_key start = alias_key("");
    alias_walk walk = {txn, visit, context};
    return tc_db_each(txn, TC_DB_META, &start, start.size, visit_key, &walk, status);
}

bool tc_aliases_allow_create(const tc_txn *txn, const char *name, tc_status *status) {
    tc_alias alias;
    return tc_alias_get(txn, name, &alias, status) &&
           (!alias.collection[0] ||
            tc_fail(status, TC_CONFLICT, "\"%s\" is an alias of collection \"%s\"", name,
                    alias.collection));
}

static bool allow_drop(void *dropped, const tc_alias *alias, tc_status *status) {
    if (strcmp(alias->name, dropped) == 0) {
        return tc_fail(status, TC_CONFLICT,
                       "\"%s\" is an alias of collection \"%s\": delete the alias at /v1/aliases, "
                       "or the collection by its own name",
                       alias->name, alias->collection);
    }
    return strcmp(alias->collection, dropped) != 0 ||
           tc_fail(status, TC_CONFLICT,
                   "collection \"%s\" has the alias \"%s\": repoint or delete that first",
                   alias->collection, alias->name);
}

bool tc_aliases_allow_drop(const tc_txn *txn, const char *name, tc_status *status) {
    return tc_alias_each(txn, allow_drop, (void *)name, status);
}

static bool check_alias(void *txn, const tc_alias *alias, tc_status *status) {
    return check_names(txn, alias->name, alias->collection, status) ||
           tc_fail(status, TC_CORRUPT, "alias \"%s\": %s", alias->name, status->message);
}

bool tc_aliases_check(const tc_txn *txn, tc_status *status) {
    return tc_alias_each(txn, check_alias, (void *)txn, status);
}
