/* The requests that one node makes of a replica. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_RPC_H
#define TC_SERVER_CLUSTER_PROTOCOL_RPC_H

#include "server/cluster/protocol/wire.h"

typedef enum {
    TC_RPC_LIST,     /* gives collections */
    TC_RPC_DESCRIBE, /* a name; gives a collection */
    TC_RPC_FIND,     /* the same */
    TC_RPC_READ,     /* a collection and a selection; gives a page */
    TC_RPC_SEARCH,   /* a collection and queries; gives an answer for each */
    TC_RPC_DRY_RUN,  /* a batch, which is tried and rolled back */
    TC_RPC_SNAPSHOT, /* the pieces of the data file come before the reply */
} tc_rpc_method;

/* Appends the header. The replica will have applied the catalog up to `catalog`. */
void tc_rpc_begin(tc_rpc_method method, uint64_t catalog, tc_buffer *request);

tc_rpc_method tc_rpc_read_header(tc_wire_reader *in, tc_rpc_method max_method, uint64_t *catalog);

#endif
