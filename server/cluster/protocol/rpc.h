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
    /* The rest are of format 2. */
    TC_RPC_COUNT = 7,   /* a collection and a filter; gives a u64 */
    TC_RPC_ALIASES = 8, /* gives aliases */
} tc_rpc_method;

typedef struct {
    tc_rpc_method method;
    uint64_t catalog; /* the replica will apply the catalog up to this before it answers */
    /* Both nodes have format 2. The descriptions that LIST and DESCRIBE give are then followed by
     * their index states and columns, and an answer may name a path that the first release lacks.
     */
    bool extended;
} tc_rpc_header;

/* Appends a request's header, after which the caller appends the arguments. */
void tc_rpc_begin(tc_rpc_header header, tc_buffer *request);

/* Reads a request's header. Another protocol, or an unknown method, is a fault. */
tc_rpc_header tc_rpc_read_header(tc_wire_reader *in);

#endif
