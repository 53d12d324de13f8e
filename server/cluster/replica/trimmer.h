/* Removes from a shard's log what no running replica needs, once it is older than the retention.
 * Every replica does so, since trimming twice is harmless. It works without a lease, since a full
 * JetStream refuses leases too. */
#ifndef TC_SERVER_CLUSTER_REPLICA_TRIMMER_H
#define TC_SERVER_CLUSTER_REPLICA_TRIMMER_H

#include "server/cluster/replica/member.h"

typedef struct tc_trimmer tc_trimmer;

/* Starts the thread. It borrows `member`. NULL, with TC_UNAVAILABLE, on failure. */
tc_trimmer *tc_trimmer_start(tc_member *member, tc_status *status);

/* Waits for the thread and frees the trimmer, which may be NULL. Call tc_replica_stop first. */
void tc_trimmer_finish(tc_trimmer *trimmer);

#endif
