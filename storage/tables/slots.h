/* Allocates a collection's slots, in the bitmap of the "live" database. The lowest free slot is
 * used first, which keeps the blocks full. The functions fail as tc_db_load and tc_db_save do. */
#ifndef TC_STORAGE_TABLES_SLOTS_H
#define TC_STORAGE_TABLES_SLOTS_H

#include "storage/lmdb/db.h"

/* Holds one page of the bitmap in memory. Start with the first two members set and the rest zero.
 * After changes, call tc_slots_flush and save the record. */
typedef struct {
    tc_txn *txn;
    tc_collection_record *record; /* its slots, first_free and count are kept up to date */
    uint32_t page;
    bool loaded, changed;
    uint64_t bits[TC_LIVE_PAGE_WORDS];
} tc_slots;

/* Marks the lowest free slot as in use, and gives it. TC_TOO_LARGE if the collection has no
 * more. */
bool tc_slots_take(tc_slots *slots, uint32_t *slot, tc_status *status);

/* Frees a slot, which must be in use. */
bool tc_slots_release(tc_slots *slots, uint32_t slot, tc_status *status);

/* Gives the first slot in use from `from` on, or `end` if there is none before `end`. */
bool tc_slots_next(tc_slots *slots, uint32_t from, uint32_t end, uint32_t *slot, tc_status *status);

/* Stores the page in memory, if it has changed. */
bool tc_slots_flush(tc_slots *slots, tc_status *status);

#endif
