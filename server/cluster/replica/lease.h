/* A replica's upkeep, in three threads that never wait for the store: one takes leases, one trims
 * the log, and one answers writers' notices. */
#ifndef TC_SERVER_CLUSTER_REPLICA_LEASE_H
#define TC_SERVER_CLUSTER_REPLICA_LEASE_H

#include "server/cluster/replica/member.h"

typedef struct tc_keeper tc_keeper;

/* Where every replica of `shard` listens for a tc_notice. */
tc_subject tc_keeper_subject(const tc_link *link, uint32_t shard);

tc_keeper *tc_keeper_start(tc_member *member, tc_status *status);

/* Stop the replica first. Gives the lease back, so that no writer waits for it. Takes NULL. */
void tc_keeper_finish(tc_keeper *keeper);

#endif
