/* A node of a cluster: a store that follows one shard's log in NATS JetStream, behind a backend
 * that reaches every shard. docs/cluster.md explains the protocol. */
#ifndef TC_SERVER_CLUSTER_CLUSTER_H
#define TC_SERVER_CLUSTER_CLUSTER_H

#include "server/flags.h"
#include "server/log.h"
#include "server/node.h"

enum { TC_MAX_NODE_NAME_BYTES = 255 };

/* The texts are borrowed for as long as the node lives. */
typedef struct {
    const char *nats;       /* URLs with commas between; NULL for no cluster */
    const char *shard_text; /* "I/N", from which tc_cluster_check sets the next two */
    uint32_t shard, shards;
    const char *name;      /* of the cluster, and so of its streams and subjects */
    const char *node_name; /* what other nodes call this one; NULL for the host's name */
    const char *credentials, *ca, *certificate, *key; /* files, or NULL */
    uint64_t stream_replicas; /* 0 for 3 if NATS is itself a cluster, else 1 */
    uint64_t retention_seconds;
    uint64_t timeout_seconds;
    bool resumes;         /* the shard goes on from this data if its stream has lost entries, */
    uint64_t resume_from; /* and the data stands at this one */
} tc_cluster_options;

/* Sets `options` to the defaults, and adds the flags that change them. */
void tc_cluster_add_flags(tc_command_line *line, tc_cluster_options *options);

/* Call it after parsing. False for wrong usage. */
bool tc_cluster_check(tc_cluster_options *options, tc_status *status);

/* Opens the store and, if `options` name a cluster, joins it. That may wait for NATS and copy a
 * snapshot: block SIGINT and SIGTERM first, and it gives up once one is pending. The node then
 * catches up in the background, and is not ready until it has. If it can never do so, it sets
 * `failed` and sends SIGTERM to the process.
 *
 * With no cluster the node is the store alone, and refuses writes if the store belongs to one.
 * `logger` is borrowed. TC_CONFLICT, with the reason, if the node does not fit the cluster. */
tc_node *tc_cluster_open(const tc_cluster_options *options, const tc_store_options *store,
                         const tc_logger *logger, tc_status *status);

#endif
