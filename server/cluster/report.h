#ifndef TC_SERVER_CLUSTER_REPORT_H
#define TC_SERVER_CLUSTER_REPORT_H

#include "server/node.h"

/* Fills in `ready`, `describe` and `metrics` of a member's node. None of them asks anybody. */
void tc_cluster_add_reports(tc_node *node);

#endif
