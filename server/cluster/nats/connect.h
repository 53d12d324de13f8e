/* Making the connection to NATS. */
#ifndef TC_SERVER_CLUSTER_NATS_CONNECT_H
#define TC_SERVER_CLUSTER_NATS_CONNECT_H

#include "server/cluster/nats/link.h"

/* TC_UNAVAILABLE if it is worth another try. Once connected, a link reconnects by itself. */
bool tc_link_connect(tc_link *link, tc_status *status);

#endif
