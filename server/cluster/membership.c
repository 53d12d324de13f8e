#include "server/cluster/membership.h"

#include <inttypes.h>
#include <stdio.h>

#define NOTE_NAME "cluster"

enum { NOTE_BYTES = 128 };

bool tc_membership_load(tc_store *store, tc_membership *place, tc_status *status) {
    char note[NOTE_BYTES];
    *place = (tc_membership){0};
    if (!tc_store_get_note(store, NOTE_NAME, note, sizeof note, status)) {
        return false;
    }
    if (note[0] && sscanf(note, "id %" SCNx64 " shard %" SCNu32 "/%" SCNu32 " catalog %" SCNu64,
                          &place->cluster, &place->shard, &place->shards, &place->catalog) != 4) {
        return tc_fail(status, TC_CORRUPT, "cannot read the store's place in its cluster: \"%s\"",
                       note);
    }
    return true;
}

bool tc_membership_save(tc_store *store, const tc_membership *place, tc_status *status) {
    char note[NOTE_BYTES];
    snprintf(note, sizeof note, "id %016" PRIx64 " shard %" PRIu32 "/%" PRIu32 " catalog %" PRIu64,
             place->cluster, place->shard, place->shards, place->catalog);
    return tc_store_set_note(store, NOTE_NAME, note, status);
}
