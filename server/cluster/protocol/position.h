/* How far a replica has read its log. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_POSITION_H
#define TC_SERVER_CLUSTER_PROTOCOL_POSITION_H

#include <stddef.h>
#include <stdint.h>

/* How far a replica has read. The check tells the entry from another with the same number, which a
 * stream has after it has lost its end: JetStream acknowledges before it syncs. */
typedef struct {
    uint64_t sequence;
    uint32_t hash;
} tc_position;

uint32_t tc_position_hash(const char *bytes, size_t size);

/* To and from tc_batch.log_position. */
uint64_t tc_position_pack(tc_position position);
tc_position tc_position_unpack(uint64_t packed);

#endif
