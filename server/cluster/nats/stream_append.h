/* Appending to a stream. Failures are as in streams.h. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAM_APPEND_H
#define TC_SERVER_CLUSTER_NATS_STREAM_APPEND_H

#include "server/cluster/nats/streams.h"
#include "server/cluster/protocol/position.h"
#include "storage/batch.h"

/* Appends an entry that is not a batch. It is tried once, with a short timeout. */
bool tc_stream_try_append(tc_link *link, uint32_t stream, const tc_entry *entry,
                          tc_position *position, tc_status *status);

/* A batch is given up if this long passes between one of its messages and the next. */
#define TC_APPEND_SECONDS 4.0

/* Appends `entry` at most once, with `batch` if that is not NULL, and tries for some seconds. The
 * sender's address must be new to this stream. After a failure the entry may be in the stream all
 * the same. TC_TOO_LARGE for a batch of too many parts. */
bool tc_stream_append(tc_link *link, uint32_t stream, const tc_entry *entry, const tc_batch *batch,
                      uint64_t *sequence, tc_status *status);

/* Appends a resumption of this node's shard to the catalog, to follow the one at `previous`. It is
 * tried once. Of two that follow the same `previous`, JetStream keeps only the first. */
bool tc_stream_append_resumption(tc_link *link, const tc_entry *entry, uint64_t previous,
                                 tc_status *status);

#endif
