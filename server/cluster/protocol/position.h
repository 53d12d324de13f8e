/* How far a replica has read its log. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_POSITION_H
#define TC_SERVER_CLUSTER_PROTOCOL_POSITION_H

#include <stddef.h>
#include <stdint.h>

/* An entry's number and hash. The hash tells it from another entry with the same number, which a
 * stream can have after it has lost its end, since JetStream acknowledges before it syncs. */
typedef struct {
    uint64_t sequence;
    uint32_t hash;
} tc_position;

/* The hash of an entry's bytes. It is stored, so it must not change. */
uint32_t tc_position_hash(const char *bytes, size_t size);

/* The position as one number, for tc_batch.log_position. */
uint64_t tc_position_pack(tc_position position);

/* The inverse of tc_position_pack. */
tc_position tc_position_unpack(uint64_t packed);

#endif
