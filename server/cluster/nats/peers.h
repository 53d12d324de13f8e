/* Who is in the cluster, from the heartbeats that every node sends twice a second. It guides the
 * choice of a replica and the reports. No guarantee rests on it. Between start and stop, any thread
 * may make any call. */
#ifndef TC_SERVER_CLUSTER_NATS_PEERS_H
#define TC_SERVER_CLUSTER_NATS_PEERS_H

#include "server/cluster/nats/link.h"

/* A node that has sent nothing for this long is taken to be gone. */
#define TC_SILENCE_SECONDS 2.0

typedef enum {
    TC_PEER_JOINING = 0,
    TC_PEER_CATCHING_UP = 1,
    TC_PEER_READY = 2,
    TC_PEER_STUCK = 3, /* on an entry that it cannot apply */
    TC_PEER_LEFT = 4,
    TC_PEER_SILENT = 5,
} tc_peer_state;

typedef struct {
    tc_peer_state state;
    uint64_t applied; /* the last entry of its shard's log that it has dealt with */
    uint64_t stored;  /* the one that it would start again from */
} tc_log_progress;

typedef struct {
    uint64_t node;
    uint32_t shard;
    char node_name[TC_MAX_NODE_NAME_BYTES + 1];
    unsigned format; /* the newest that it reads */
    tc_log_progress progress;
    uint64_t reconnects;
    double heard_at, reconnected_at;
} tc_peer;

typedef struct tc_peers tc_peers;

/* The most replicas of a shard that are tried for one request. */
enum { TC_MAX_CANDIDATES = 16 };

/* Starts the thread that sends and hears heartbeats. It calls `report` for this node's progress. It
 * borrows `link` and `context`. NULL, with TC_UNAVAILABLE, on failure. */
tc_peers *tc_peers_start(tc_link *link, tc_log_progress (*report)(void *context), void *context,
                         tc_status *status);

/* Tells the others that this node is leaving, and frees `peers`, which may be NULL. */
void tc_peers_stop(tc_peers *peers);

/* The nodes that were heard lately, this one included, by shard and then by node. The list is in
 * `arena`; NULL if that fails. */
tc_peer *tc_peers_list(tc_peers *peers, tc_arena *arena, size_t *count, tc_status *status);

/* Writes up to `max` other replicas of `shard` to `nodes`, and returns how many. The ready ones
 * come first, starting with a random one. */
size_t tc_peers_replicas(tc_peers *peers, uint32_t shard, uint64_t *nodes, size_t max);

/* On a node that has only just started, gives a replica of `shard` time to make itself known. */
void tc_peers_await(tc_peers *peers, uint32_t shard);

/* Whether `node` is still there, and can have lost no message since the time `since`. */
bool tc_peers_reachable_since(tc_peers *peers, uint64_t node, double since);

/* The smallest `applied` and `stored` among the replicas of `shard` that are there and not
 * stuck. */
tc_log_progress tc_peers_min_progress(tc_peers *peers, uint32_t shard, bool with_joining);

/* The newest format that every node reads, except those that have left or are stuck. Just after a
 * start it first waits to hear them all. A node that it misses stops at the first entry of a later
 * format, and says so. */
unsigned tc_peers_format(tc_peers *peers);

/* The newest format that `node` reads. An unknown node is taken to read this release's. */
unsigned tc_peers_format_of(tc_peers *peers, uint64_t node);

/* Whether JetStream has lately refused any node a message for lack of space. */
bool tc_peers_store_is_full(tc_peers *peers);

#endif
