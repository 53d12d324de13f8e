#ifndef TC_SERVER_CLUSTER_COORDINATOR_WRITES_H
#define TC_SERVER_CLUSTER_COORDINATOR_WRITES_H

#include "storage/backend.h"

/* Fills in the `write` of a member's backend. A batch is atomic on each shard. When it fails with
 * `in_doubt` set, the points that are not listed there are written. */
void tc_cluster_add_writes(tc_backend *backend);

#endif
