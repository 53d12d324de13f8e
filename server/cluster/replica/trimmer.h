/* Removes from a shard's log what no running replica needs, once it is older than the retention.
 * Every replica does so: it is harmless twice. It needs no lease, which a full store refuses. */
#ifndef TC_SERVER_CLUSTER_REPLICA_TRIMMER_H
#define TC_SERVER_CLUSTER_REPLICA_TRIMMER_H

#include "server/cluster/replica/member.h"

typedef struct tc_trimmer tc_trimmer;

tc_trimmer *tc_trimmer_start(tc_member *member, tc_status *status);
void tc_trimmer_finish(tc_trimmer *trimmer);

#endif
