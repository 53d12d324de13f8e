/* Keeps replicated logs from ever filling JetStream's store.
 *
 * NATS servers at their limit refuse different messages, so their copies of a stream come to
 * differ, and they then elect no leader that could purge it. They do not report the limit, but they
 * refuse a max_bytes beyond it. So we try sizes on an empty stream, the probe stream.
 *
 * All calls are thread-safe. */
#ifndef TC_SERVER_CLUSTER_NATS_CAPACITY_H
#define TC_SERVER_CLUSTER_NATS_CAPACITY_H

#include "server/cluster/nats/link.h"

/* Makes the probe stream if it is missing, for logs of `replicas` copies. After a failure the next
 * check tries again. */
void tc_capacity_prepare(tc_link *link, int64_t replicas);

/* Counts `size` bytes as sent to a shard's log. False if it is time for tc_capacity_check instead.
 */
bool tc_capacity_take(tc_link *link, uint32_t shard, size_t size);

/* Whether JetStream has space, with a margin, for every shard's log to be as large as that of
 * `shard` is about to be: `log_bytes`, in `replicas` copies. TC_ROOM_UNKNOWN means that JetStream
 * is slow to answer, as it is under just the load that fills it: ask again before sending. Where
 * the space can never be found out, there is taken to be enough. */
tc_room tc_capacity_check(tc_link *link, uint32_t shard, uint64_t log_bytes, int64_t replicas);

#endif
