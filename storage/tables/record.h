/* What is stored for each point on its own: its id's entry, its record and a sparse original. */
#ifndef TC_STORAGE_TABLES_RECORD_H
#define TC_STORAGE_TABLES_RECORD_H

#include "core/model/packed.h"
#include "core/model/point.h"
#include "storage/lmdb/db.h"

#define TC_NO_SLOT UINT32_MAX

/* The strings lie in the database. */
typedef struct {
    tc_point_header header;
    const char *id, *payload, *source; /* the payload is NULL if there is none */
} tc_point_record;

/* The slot of a point, or TC_NO_SLOT. */
bool tc_slot_find(const tc_txn *txn, uint32_t collection, const char *id, uint32_t *slot,
                  tc_status *status);

/* Copies the id that leads to `slot`, if one does. It reads them all: it is for naming damage. */
void tc_slot_find_id(const tc_txn *txn, uint32_t collection, uint32_t slot,
                     char id[TC_MAX_ID_BYTES + 1]);

/* The slot in a value of the ids database. */
bool tc_slot_decode(const MDB_val *value, uint32_t *slot, tc_status *status);

/* These two give TC_CORRUPT if the slot has nothing, or something malformed. They test the seal
 * only if asked to, since a search reads little of what may be a long value. */
bool tc_record_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_point_record *record, tc_status *status);
bool tc_sparse_get(const tc_txn *txn, uint32_t collection, uint32_t slot, bool verify,
                   tc_packed *packed, tc_status *status);

/* Stores `record`, whose strings must not lie in the database. Of the header's lengths, only the
 * source's is read. */
bool tc_record_put(tc_txn *txn, uint32_t collection, uint32_t slot, tc_point_record *record,
                   tc_status *status);

/* Sets the source of `record` to what `point` needs to read back as it was written. */
bool tc_record_set_source(tc_point_record *record, const tc_point *point, tc_arena *arena,
                          tc_status *status);

/* Stores a sparse original, and says how many bytes its keys and values take. */
bool tc_sparse_put(tc_txn *txn, uint32_t collection, uint32_t slot, const tc_vector *vector,
                   tc_arena *scratch, uint32_t *bytes, tc_status *status);

/* Copies a stored point into `arena`. `vector` and `sketch` are NULL where they are not wanted. */
bool tc_record_to_point(const tc_point_record *record, bool with_payload, const tc_packed *vector,
                        const tc_packed *sketch, tc_arena *arena, tc_point *point,
                        tc_status *status);

#endif
