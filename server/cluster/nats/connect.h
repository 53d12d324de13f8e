/* Making the connection to NATS. */
#ifndef TC_SERVER_CLUSTER_NATS_CONNECT_H
#define TC_SERVER_CLUSTER_NATS_CONNECT_H

#include "server/cluster/nats/link.h"

/* Connects the link, which from then on reconnects by itself. TC_UNAVAILABLE means that it is worth
 * another try; cluster.h lists the other errors. */
bool tc_link_connect(tc_link *link, tc_status *status);

#endif
