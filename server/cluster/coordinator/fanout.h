/* Asks one replica of each of several shards at once, and turns to the next where one fails. */
#ifndef TC_SERVER_CLUSTER_COORDINATOR_FANOUT_H
#define TC_SERVER_CLUSTER_COORDINATOR_FANOUT_H

#include "server/cluster/nats/channel.h"
#include "server/cluster/replica/member.h"

typedef struct {
    const tc_buffer *request; /* set by the caller; NULL leaves the shard alone */
    tc_buffer own_request;    /* a buffer that `request` may point to, which tc_fanout_free frees */

    bool ok;
    tc_wire_reader results; /* if ok; it reads into the fanout's arena */
    tc_status failure;      /* else the shard's refusal, or TC_UNAVAILABLE naming the shard */

    /* The rest is private. */
    tc_buffer reply;
    tc_channel channel;
    uint64_t replicas[TC_MAX_CANDIDATES];
    size_t replica_count;
    bool sent;
} tc_shard_call;

typedef struct {
    tc_member *member;
    tc_arena *arena;
    uint32_t shards;
    tc_shard_call *calls; /* by shard */
} tc_fanout;

/* Prepares an empty call for each shard, in `arena`. Free the fanout whether or not this
 * succeeds. */
bool tc_fanout_init(tc_fanout *fanout, tc_member *member, tc_arena *arena, tc_status *status);

/* Closes the channels, and frees the requests and replies. */
void tc_fanout_free(tc_fanout *fanout);

/* Makes the calls, and waits for them all. If any failed it returns one of their errors, and
 * prefers a refusal to TC_UNAVAILABLE. */
bool tc_fanout_run(tc_fanout *fanout, tc_status *status);

/* Whether the results of `shard` were read to their end without a fault. */
bool tc_fanout_end(tc_fanout *fanout, uint32_t shard, tc_status *status);

#endif
