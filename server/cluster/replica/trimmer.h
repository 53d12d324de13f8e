/* Removes from a shard's log what no running replica needs, once it is older than the retention.
 * Every replica does so: it is harmless twice. It needs no lease, which a full store refuses. */
#ifndef TC_SERVER_CLUSTER_REPLICA_TRIMMER_H
#define TC_SERVER_CLUSTER_REPLICA_TRIMMER_H

#include "server/cluster/replica/member.h"

/* The body of a thread, whose context is a tc_member. It runs until its replica is told to stop. It
 * logs what fails, and tries that again. */
void *tc_trim_log(void *context);

#endif
