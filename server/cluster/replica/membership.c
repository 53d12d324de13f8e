#include "server/cluster/replica/membership.h"

#include <inttypes.h>
#include <stdio.h>

#define NOTE_NAME "cluster"

enum { NOTE_BYTES = 128 };

bool tc_membership_load(tc_store *store, tc_membership *membership, tc_status *status) {
    char note[NOTE_BYTES];
    *membership = (tc_membership){0};
    if (!tc_store_get_note(store, NOTE_NAME, note, sizeof note, status)) {
        return false;
    }
    /* The first release wrote no "resumed". */
    if (note[0] &&
        sscanf(note,
               "id %" SCNx64 " shard %" SCNu32 "/%" SCNu32 " catalog %" SCNu64 " resumed %" SCNu64,
               &membership->cluster, &membership->shard, &membership->shards, &membership->catalog,
               &membership->resumed) < 4) {
        return tc_fail(status, TC_CORRUPT, "cannot read the store's place in its cluster: \"%s\"",
                       note);
    }
    return true;
}

bool tc_membership_save(tc_store *store, const tc_membership *membership, tc_status *status) {
    char note[NOTE_BYTES];
    snprintf(note, sizeof note,
             "id %016" PRIx64 " shard %" PRIu32 "/%" PRIu32 " catalog %" PRIu64 " resumed %" PRIu64,
             membership->cluster, membership->shard, membership->shards, membership->catalog,
             membership->resumed);
    return tc_store_set_note(store, NOTE_NAME, note, status);
}

bool tc_membership_save_position(tc_store *store, uint64_t position, tc_status *status) {
    tc_backend *local = tc_store_backend(store);
    tc_batch nothing = {.kind = TC_BATCH_NOTHING, .collection = "", .log_position = position};
    tc_arena arena = {0};
    tc_outcome outcome;
    bool ok = local->write(local, &nothing, &arena, &outcome, status);
    tc_arena_free(&arena);
    return ok;
}
