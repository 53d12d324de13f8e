/* Which slots of a collection are in use, as the writer sees and changes it. The lowest free slot
 * is used first, which keeps the blocks full. */
#ifndef TC_STORAGE_TABLES_SLOTS_H
#define TC_STORAGE_TABLES_SLOTS_H

#include "storage/lmdb/db.h"

/* Start with the first two members set and the rest zero; end with tc_slots_flush. */
typedef struct {
    tc_txn *txn;
    tc_collection_record *record; /* whose slots, first_free and count it keeps */
    uint32_t page;
    bool loaded, changed;
    uint64_t bits[TC_LIVE_PAGE_WORDS];
} tc_slots;

bool tc_slots_take(tc_slots *slots, uint32_t *slot, tc_status *status);
bool tc_slots_release(tc_slots *slots, uint32_t slot, tc_status *status);

/* The first slot in use from `from` on, or `end` if there is none before `end`. */
bool tc_slots_next(tc_slots *slots, uint32_t from, uint32_t end, uint32_t *slot, tc_status *status);

bool tc_slots_flush(tc_slots *slots, tc_status *status);

#endif
