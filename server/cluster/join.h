/* Starting a node of a cluster. A build without libnats leaves this out. */
#ifndef TC_SERVER_CLUSTER_JOIN_H
#define TC_SERVER_CLUSTER_JOIN_H

#include "server/cluster/cluster.h"

/* Does the work of tc_cluster_open, which cluster.h describes, when `options` name a cluster. */
tc_node *tc_cluster_join(const tc_cluster_options *options, const tc_store_options *store,
                         const tc_logger *logger, tc_status *status);

#endif
