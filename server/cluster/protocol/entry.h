/* What the streams hold. These bytes are stored data, which later releases must read. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_ENTRY_H
#define TC_SERVER_CLUSTER_PROTOCOL_ENTRY_H

#include "server/cluster/protocol/codec.h"

enum {
    /* A batch whose first part lies further back than this is void, on every replica. So a stream
     * that keeps this many messages before an entry has all that the entry needs. */
    TC_MAX_PART_DISTANCE = 8192,
};

typedef enum {
    TC_ENTRY_BOOTSTRAP = 0, /* as the first entry of the catalog, it defines the cluster */
    TC_ENTRY_BATCH = 1,
    TC_ENTRY_LEASE = 2,   /* the sender is about to answer reads for this shard */
    TC_ENTRY_RELEASE = 3, /* it has stopped doing so */
    TC_ENTRY_NOOP = 4,    /* does nothing but carry `catalog` */
    TC_ENTRY_RESUME = 5,  /* in the catalog, from format 2 on: see replica/resume.h */
} tc_entry_kind;

/* Where a node waits for messages. It is never used twice. */
typedef struct {
    uint64_t node; /* drawn when the process starts */
    uint32_t number;
    uint64_t serial;
} tc_inbox_address;

typedef struct {
    tc_entry_kind kind;
    /* The oldest format that can hold the entry, so that older nodes follow as far as they can.
     * 0 stands for 1. */
    unsigned format;
    tc_inbox_address sender; /* gets the outcome of a batch or a no-op, unless its serial is 0 */
    uint64_t catalog;        /* in a shard's log: the catalog is applied up to here first */

    uint32_t shards; /* of a bootstrap, whose sender.node is the cluster's identity */
    double taken_at; /* of a lease, on the sender's clock */

    /* A resumption: in `shard`, the data that stood at one position goes on from another. */
    uint32_t shard;
    uint64_t from, to; /* as tc_batch.log_position */

    /* A batch: the messages with these sequence numbers, and then `tail`, make up its bytes. */
    const uint64_t *parts;
    size_t part_count;
    const char *tail;
    size_t tail_size;
    uint64_t checksum; /* XXH3 of those bytes */
} tc_entry;

/* Appends the entry's bytes. */
void tc_encode_entry(tc_buffer *out, const tc_entry *entry);

/* Decodes an entry. Its tail points into `bytes`, and its parts are in `arena`. A message that
 * Taxicab did not write reads as a no-op, so that a stray one stops no shard. TC_CORRUPT for a
 * damaged entry, or one of a later format. */
bool tc_entry_read(const char *bytes, size_t size, tc_arena *arena, tc_entry *entry,
                   tc_status *status);

#endif
