#ifndef TC_SERVER_CLUSTER_COORDINATOR_READS_H
#define TC_SERVER_CLUSTER_COORDINATOR_READS_H

#include "storage/backend.h"

/* Fills in the calls of a member's backend that read. Each asks the shards and merges. */
void tc_cluster_add_reads(tc_backend *backend);

#endif
