#include "storage/tables/slots.h"

#include "core/util/bitmap.h"

/* Low enough that a slot, rounded up to a whole block or segment, fits in 32 bits. */
#define MAX_SLOTS (UINT32_MAX - (UINT32_C(1) << 24))

bool tc_slots_flush(tc_slots *slots, tc_status *status) {
    if (!slots->changed) {
        return true;
    }
    slots->changed = false;
    tc_key key = tc_key_of_index(slots->record->number, slots->page);
    if (tc_bitmap_next(slots->bits, 0, TC_LIVE_PAGE_SLOTS) == TC_LIVE_PAGE_SLOTS) {
        return tc_db_delete(slots->txn, TC_DB_LIVE, &key, status);
    }
    return tc_db_save(slots->txn, TC_DB_LIVE, &key, slots->bits, sizeof slots->bits, status);
}

static bool load_page_of(tc_slots *slots, uint32_t slot, tc_status *status) {
    uint32_t page = slot / TC_LIVE_PAGE_SLOTS;
    if (slots->loaded && slots->page == page) {
        return true;
    }
    tc_key key = tc_key_of_index(slots->record->number, page);
    slots->loaded =
        tc_slots_flush(slots, status) &&
        tc_db_load(slots->txn, TC_DB_LIVE, &key, slots->bits, sizeof slots->bits, status);
    slots->page = page;
    return slots->loaded;
}

/* The first slot from `from` on that is in use (`flip` is 0) or free (`flip` is all ones), or
 * `end`. */
static bool seek(tc_slots *slots, uint64_t flip, uint32_t from, uint32_t end, uint32_t *slot,
                 tc_status *status) {
    for (; from < end; from = (from / 64 + 1) * 64) {
        if (!load_page_of(slots, from, status)) {
            return false;
        }
        uint64_t rest = (slots->bits[from % TC_LIVE_PAGE_SLOTS / 64] ^ flip) >> from % 64;
        if (rest) {
            from += (uint32_t)__builtin_ctzll(rest);
            break;
        }
    }
    *slot = from < end ? from : end;
    return true;
}

bool tc_slots_next(tc_slots *slots, uint32_t from, uint32_t end, uint32_t *slot,
                   tc_status *status) {
    return seek(slots, 0, from, end, slot, status);
}

bool tc_slots_take(tc_slots *slots, uint32_t *slot, tc_status *status) {
    tc_collection_record *record = slots->record;
    uint32_t from = record->count == record->slots ? record->slots : record->first_free;
    if (!seek(slots, UINT64_MAX, from, record->slots, slot, status) ||
        !load_page_of(slots, *slot, status)) {
        return false;
    }
    if (*slot >= MAX_SLOTS) {
        return tc_fail(status, TC_TOO_LARGE, "a collection holds at most %u points on one node",
                       MAX_SLOTS);
    }
    tc_bitmap_add(slots->bits, *slot % TC_LIVE_PAGE_SLOTS);
    slots->changed = true;
    record->first_free = *slot + 1;
    record->slots += *slot == record->slots;
    record->count++;
    return true;
}

bool tc_slots_release(tc_slots *slots, uint32_t slot, tc_status *status) {
    tc_collection_record *record = slots->record;
    if (!load_page_of(slots, slot, status)) {
        return false;
    }
    tc_bitmap_remove(slots->bits, slot % TC_LIVE_PAGE_SLOTS);
    slots->changed = true;
    record->first_free = slot < record->first_free ? slot : record->first_free;
    record->count--;
    /* Scans stop at the last slot in use. */
    for (bool last = slot + 1 == record->slots; last && record->slots > 0; record->slots -= last) {
        if (!load_page_of(slots, record->slots - 1, status)) {
            return false;
        }
        last = !tc_bitmap_has(slots->bits, (record->slots - 1) % TC_LIVE_PAGE_SLOTS);
    }
    return true;
}
