/* Keeps replicated logs from ever filling JetStream's store.
 *
 * NATS servers at their limit each refuse other messages, so that their copies of a stream differ,
 * and then elect no leader that could purge it. They do not tell the limit, but they refuse a
 * max_bytes beyond it, which is tried out on an empty stream. */
#ifndef TC_SERVER_CLUSTER_NATS_CAPACITY_H
#define TC_SERVER_CLUSTER_NATS_CAPACITY_H

#include "server/cluster/nats/link.h"

/* Makes that stream if it is missing, for logs of `replicas` copies, and says whether it can tell
 * their room. A failure is tried again by the next check. */
bool tc_capacity_prepare(tc_link *link, int64_t replicas);

/* Counts `size` bytes as sent to a shard's log. False if it is time for tc_capacity_check instead.
 */
bool tc_capacity_take(tc_link *link, uint32_t shard, size_t size);

/* Whether every shard's log could have `log_bytes`, as that of `shard` is to, in `replicas` copies,
 * with a margin to spare. True too if that cannot be found out. All calls are thread-safe. */
bool tc_capacity_check(tc_link *link, uint32_t shard, uint64_t log_bytes, int64_t replicas);

#endif
