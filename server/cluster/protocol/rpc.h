/* The requests that one node makes of a replica. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_RPC_H
#define TC_SERVER_CLUSTER_PROTOCOL_RPC_H

#include "server/cluster/protocol/wire.h"

typedef enum {
    TC_RPC_LIST = 0,     /* gives collections */
    TC_RPC_DESCRIBE = 1, /* a name; gives a collection */
    TC_RPC_FIND = 2,     /* the same */
    TC_RPC_READ = 3,     /* a collection and a selection; gives a page */
    TC_RPC_SEARCH = 4,   /* a collection and queries; gives an answer for each */
    TC_RPC_DRY_RUN = 5,  /* a batch, which is tried and rolled back */
    TC_RPC_SNAPSHOT = 6, /* the chunks of the data file come before the reply */
} tc_rpc_method;

/* Appends a request's header, after which the caller appends the arguments. The replica will apply
 * the catalog up to `catalog` before it answers. */
void tc_rpc_begin(tc_rpc_method method, uint64_t catalog, tc_buffer *request);

/* Reads a request's header. Another protocol, or a method above `max_method`, is a fault. */
tc_rpc_method tc_rpc_read_header(tc_wire_reader *in, tc_rpc_method max_method, uint64_t *catalog);

#endif
