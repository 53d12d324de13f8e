/* The thread that applies the shard's log to the store, each entry once and in order. It is the
 * store's only writer. */
#ifndef TC_SERVER_CLUSTER_REPLICA_FOLLOWER_H
#define TC_SERVER_CLUSTER_REPLICA_FOLLOWER_H

#include "server/cluster/replica/member.h"

typedef struct tc_follower tc_follower;

/* Starts the thread, from the position in the store. It borrows `member`. NULL if the store cannot
 * be read, or the thread cannot start. */
tc_follower *tc_follower_start(tc_member *member, tc_status *status);

/* Waits for the thread and frees the follower, which may be NULL. Call tc_replica_stop first. */
void tc_follower_finish(tc_follower *follower);

#endif
