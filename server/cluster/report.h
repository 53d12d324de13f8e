/* What a node of a cluster says in /readyz, /v1/cluster and /metrics. It asks no other node. */
#ifndef TC_SERVER_CLUSTER_REPORT_H
#define TC_SERVER_CLUSTER_REPORT_H

#include "server/node.h"

/* Sets `ready`, `describe` and `metrics` in the node of a tc_member. It cannot fail. */
void tc_cluster_add_reports(tc_node *node);

#endif
