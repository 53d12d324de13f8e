/* Reading a stream. Failures are as in streams.h. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAM_READ_H
#define TC_SERVER_CLUSTER_NATS_STREAM_READ_H

#include "server/cluster/nats/streams.h"
#include "server/cluster/protocol/position.h"
#include "storage/batch.h"

/* Gets the message at `sequence`, which the caller destroys. It succeeds with NULL if the server
 * that answers has no such message: it may have been trimmed, or that server may lag. */
bool tc_stream_get(tc_link *link, uint32_t stream, uint64_t sequence, natsMsg **message,
                   tc_status *status);

/* As tc_stream_get, for the first message of a kind at `sequence` or later. It skips trimmed
 * ones. */
bool tc_stream_get_next(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t sequence,
                        natsMsg **message, tc_status *status);

/* The number of the last message of a kind, or 0. The server that answers may lag. */
bool tc_stream_last(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t *sequence,
                    tc_status *status);

/* The catalog's last resumption of this node's shard, as its leader has it. The sequence is 0 if
 * there is none. */
bool tc_stream_get_resumption(tc_link *link, tc_entry *entry, uint64_t *sequence,
                              tc_status *status);

/* Decodes a message as tc_entry_read does. The entry borrows from the message. */
bool tc_stream_read_entry(const natsMsg *message, tc_arena *arena, tc_entry *entry,
                          tc_status *status);

/* Fetches the parts of an entry's batch, and decodes it into `arena`. TC_CORRUPT if it is not what
 * was sent, and TC_CONFLICT if a part has been trimmed. */
bool tc_stream_get_batch(tc_link *link, uint32_t stream, const tc_entry *entry, tc_arena *arena,
                         tc_batch *batch, tc_status *status);

/* The sequence number of a message that one of the calls above got. */
uint64_t tc_message_sequence(natsMsg *message);

/* Its position, which costs a hash of all its bytes. */
tc_position tc_message_position(natsMsg *message);

#endif
