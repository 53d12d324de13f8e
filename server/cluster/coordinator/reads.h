/* The reading half of a cluster's backend. Each call asks the shards, and merges their results. */
#ifndef TC_SERVER_CLUSTER_COORDINATOR_READS_H
#define TC_SERVER_CLUSTER_COORDINATOR_READS_H

#include "storage/backend.h"

/* Sets list, describe, find, read and search in the backend of a tc_member. It cannot fail. */
void tc_cluster_add_reads(tc_backend *backend);

#endif
