/* The writing half of a cluster's backend. A batch is atomic on each shard. When a write fails with
 * `in_doubt` set, the points that are not listed there are written. */
#ifndef TC_SERVER_CLUSTER_COORDINATOR_WRITES_H
#define TC_SERVER_CLUSTER_COORDINATOR_WRITES_H

#include "storage/backend.h"

/* Sets `write` in the backend of a tc_member. It cannot fail. */
void tc_cluster_add_writes(tc_backend *backend);

#endif
