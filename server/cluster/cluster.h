/* A node of a cluster: a store that follows one shard's log in NATS JetStream, behind a backend
 * that reaches every shard. docs/cluster.md explains the protocol.
 *
 * Each folder uses only those before it:
 *   common/       the options, and helpers for threads
 *   protocol/     the bytes of stream entries and of messages between nodes
 *   nats/         the connection, the streams, heartbeats, and channels between two nodes
 *   replica/      following this node's shard, and answering calls from its store
 *   coordinator/  splitting a request among the shards, and merging their results */
#ifndef TC_SERVER_CLUSTER_CLUSTER_H
#define TC_SERVER_CLUSTER_CLUSTER_H

#include "server/cluster/common/options.h"
#include "server/log.h"
#include "server/node.h"

/* Opens the store and, if `options` name a cluster, joins it. That may wait for NATS and copy a
 * snapshot: block SIGINT and SIGTERM first, and it gives up once one is pending. The node then
 * catches up in the background, and is not ready until it has. If it can never do so, it sets
 * `failed` and sends SIGTERM to the process.
 *
 * With no cluster the node is the store alone, and refuses writes if the store belongs to one.
 *
 * The node's `close` frees it, and `options` and `logger` are borrowed until then. Fails as
 * tc_store_open does, or with:
 *   TC_CONFLICT         the data or the options do not fit the cluster
 *   TC_INVALID_REQUEST  a URL or file for NATS is unusable, or the build has no libnats
 *   TC_UNAUTHORIZED     NATS refuses the credentials
 *   TC_FORBIDDEN        TLS fails
 *   TC_CORRUPT          the catalog or a snapshot is damaged, or of a later format
 *   TC_UNAVAILABLE      a signal came before the node had joined */
tc_node *tc_cluster_open(const tc_cluster_options *options, const tc_store_options *store,
                         const tc_logger *logger, tc_status *status);

#endif
