/* Reading a stream. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAM_READ_H
#define TC_SERVER_CLUSTER_NATS_STREAM_READ_H

#include "server/cluster/nats/streams.h"
#include "server/cluster/protocol/position.h"
#include "storage/batch.h"

/* These succeed with NULL if the server that answers has no such message: it may be trimmed, or
 * that server may lag. The caller destroys the message. */
bool tc_stream_get(tc_link *link, uint32_t stream, uint64_t sequence, natsMsg **message,
                   tc_status *status);
/* The first of a kind at `sequence` or later, which also passes over trimmed messages. */
bool tc_stream_get_next(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t sequence,
                        natsMsg **message, tc_status *status);

/* The number of the last message of a kind, or 0. The server that answers may lag. */
bool tc_stream_last(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t *sequence,
                    tc_status *status);

/* The catalog's last resumption of this node's shard, as its leader has it. The sequence is 0 if
 * there is none. Of two that are appended to follow the same `previous`, only the first is. */
bool tc_stream_get_resumption(tc_link *link, tc_entry *entry, uint64_t *sequence,
                              tc_status *status);
/* As tc_entry_read. */
bool tc_stream_read_entry(const natsMsg *message, tc_arena *arena, tc_entry *entry,
                          tc_status *status);

/* Puts together the batch of an entry. TC_CORRUPT if it is not what was sent, and TC_CONFLICT if a
 * part has been trimmed. */
bool tc_stream_get_batch(tc_link *link, uint32_t stream, const tc_entry *entry, tc_arena *arena,
                         tc_batch *batch, tc_status *status);

/* Of a message that one of the calls above got. A position takes a hash of all its bytes. */
uint64_t tc_message_sequence(natsMsg *message);
tc_position tc_message_position(natsMsg *message);

#endif
