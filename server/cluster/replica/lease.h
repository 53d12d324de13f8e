/* Leases (see replica.h), in two threads that never wait for the store: one renews this replica's
 * lease, and one answers writers' notices. */
#ifndef TC_SERVER_CLUSTER_REPLICA_LEASE_H
#define TC_SERVER_CLUSTER_REPLICA_LEASE_H

#include "server/cluster/replica/member.h"

typedef struct tc_lease_manager tc_lease_manager;

/* Where every replica of `shard` listens for a tc_notice. */
tc_subject tc_notice_subject(const tc_link *link, uint32_t shard);

/* Starts the threads. It borrows `member`. NULL if the store cannot be read, or they cannot
 * start. */
tc_lease_manager *tc_lease_manager_start(tc_member *member, tc_status *status);

/* Gives the lease back, so that no writer waits for it, and frees the manager, which may be NULL.
 * Call tc_replica_stop first. */
void tc_lease_manager_finish(tc_lease_manager *manager);

#endif
