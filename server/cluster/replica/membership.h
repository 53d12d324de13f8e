/* The note that ties a store to one shard of one cluster. It is stored data. */
#ifndef TC_SERVER_CLUSTER_REPLICA_MEMBERSHIP_H
#define TC_SERVER_CLUSTER_REPLICA_MEMBERSHIP_H

#include "storage/store.h"

typedef struct {
    uint64_t cluster; /* its identity, drawn when it was founded */
    uint32_t shard;
    uint32_t shards;  /* 0 for a store that is in no cluster */
    uint64_t catalog; /* the last entry of the catalog that the store has applied */
    uint64_t resumed; /* the entry of the catalog by which its shard last resumed, or 0 */
} tc_membership;

/* Reads the store's note, or gives zeros if it has none. TC_CORRUPT if it is unreadable. */
bool tc_membership_load(tc_store *store, tc_membership *membership, tc_status *status);

/* Writes the note, and returns once it is on disk. Fails as a write to the store does. */
bool tc_membership_save(tc_store *store, const tc_membership *membership, tc_status *status);

/* Sets what tc_store_log_position gives, and changes no data. */
bool tc_membership_save_position(tc_store *store, uint64_t position, tc_status *status);

#endif
