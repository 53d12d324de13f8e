/* What is stored for each point under a key of its own: the entry from its id to its slot, its
 * record, and a sparse original. `collection` is a collection's number. Functions that take a
 * transaction also fail as lmdb/db.h says. */
#ifndef TC_STORAGE_TABLES_RECORD_H
#define TC_STORAGE_TABLES_RECORD_H

#include "core/model/packed.h"
#include "core/model/point.h"
#include "storage/lmdb/db.h"

#define TC_NO_SLOT UINT32_MAX

/* A value of the "points" database. After tc_record_get the strings point into the database, and
 * last until the transaction ends or writes. */
typedef struct {
    tc_point_header header;
    const char *id, *payload, *source; /* the payload is NULL if there is none */
} tc_point_record;

/* Gives the slot of the point `id`, or TC_NO_SLOT. TC_CORRUPT if its entry is malformed. */
bool tc_slot_find(const tc_txn *txn, uint32_t collection, const char *id, uint32_t *slot,
                  tc_status *status);

/* Copies the id whose entry has `slot`, or leaves `id` alone if none can be found. It scans all the
 * ids, so it is only for naming a damaged point. */
void tc_slot_find_id(const tc_txn *txn, uint32_t collection, uint32_t slot,
                     char id[TC_MAX_ID_BYTES + 1]);

/* Decodes a value of the "ids" database. TC_CORRUPT if it has the wrong size. */
bool tc_slot_decode(const MDB_val *value, uint32_t *slot, tc_status *status);

/* Reads the record in `slot`. TC_CORRUPT if it is missing or malformed. The checksum is tested only
 * if `verify`, since a search reads little of what may be a long value. */
bool tc_record_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_point_record *record, tc_status *status);

typedef void tc_record_visitor(void *context, uint32_t slot, const tc_point_record *record);

/* Visits the records in the `count` slots from `first` on, several times as fast as tc_record_get
 * reads them. TC_CORRUPT for one that is malformed. */
bool tc_record_each(const tc_txn *txn, uint32_t collection, uint32_t first, uint32_t count,
                    tc_record_visitor *visit, void *context, tc_status *status);

/* Reads the sparse original in `slot`, and verifies and fails as tc_record_get does. `packed`
 * points into the database until the transaction ends or writes. */
bool tc_sparse_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_packed *packed, tc_status *status);

/* Stores `record`, whose strings must not point into the database. It fills in the header's
 * id_length and payload_length; the caller sets the rest. */
bool tc_record_put(tc_txn *txn, uint32_t collection, uint32_t slot, tc_point_record *record,
                   tc_status *status);

/* Sets the source of `record` (see tc_point_header) and its length: the text of `point`, borrowed;
 * or its feature names, joined in `arena`. TC_TOO_LARGE if those pass 2 GiB. Also fails as
 * tc_arena_alloc. */
bool tc_record_set_source(tc_point_record *record, const tc_point *point, tc_arena *arena,
                          tc_status *status);

/* Stores a sparse original in the narrowest types that hold it, and gives the `bytes` of its keys
 * and values. It packs them in `scratch`, and so also fails as tc_arena_alloc. */
bool tc_sparse_put(tc_txn *txn, uint32_t collection, uint32_t slot, const tc_vector *vector,
                   tc_arena *scratch, uint32_t *bytes, tc_status *status);

/* Copies a stored point into `arena`. `vector` and `sketch` are NULL where they are not wanted.
 * TC_CORRUPT if the record lacks a feature's name. Also fails as tc_arena_alloc. */
bool tc_record_to_point(const tc_point_record *record, bool with_payload, const tc_packed *vector,
                        const tc_packed *sketch, tc_arena *arena, tc_point *point,
                        tc_status *status);

#endif
