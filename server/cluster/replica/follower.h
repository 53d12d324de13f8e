/* The thread that applies the shard's log to the store, each entry once and in order. It is the
 * store's only writer. */
#ifndef TC_SERVER_CLUSTER_REPLICA_FOLLOWER_H
#define TC_SERVER_CLUSTER_REPLICA_FOLLOWER_H

#include "server/cluster/replica/member.h"

typedef struct tc_follower tc_follower;

/* Goes on from where the store stands. */
tc_follower *tc_follower_start(tc_member *member, tc_status *status);

/* Stop the replica first. Takes NULL. */
void tc_follower_finish(tc_follower *follower);

#endif
