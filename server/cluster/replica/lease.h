/* A replica's upkeep, in three threads that never wait for the store: one takes leases, one trims
 * the log, and one answers writers' notices. */
#ifndef TC_SERVER_CLUSTER_REPLICA_LEASE_H
#define TC_SERVER_CLUSTER_REPLICA_LEASE_H

#include "server/cluster/replica/member.h"

typedef struct tc_lease_manager tc_lease_manager;

/* Where every replica of `shard` listens for a tc_notice. */
tc_subject tc_notice_subject(const tc_link *link, uint32_t shard);

tc_lease_manager *tc_lease_manager_start(tc_member *member, tc_status *status);

/* Stop the replica first. Gives the lease back, so that no writer waits for it. Takes NULL. */
void tc_lease_manager_finish(tc_lease_manager *manager);

#endif
