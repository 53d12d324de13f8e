/* The calls that a replica answers from its store, and the threads that take them from other nodes.
 * A request is a header and the arguments; a reply is a verdict and, on success, the results. */
#ifndef TC_SERVER_CLUSTER_REPLICA_RESPONDER_H
#define TC_SERVER_CLUSTER_REPLICA_RESPONDER_H

#include "server/cluster/replica/member.h"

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
void tc_rpc_begin(tc_rpc_method ask, uint64_t catalog, tc_buffer *request);

/* Answers a request of this node's own, on the caller's thread. */
void tc_responder_answer(tc_member *member, const tc_buffer *request, tc_buffer *reply);

/* Threads are started as calls come, since a call may be spent waiting for its caller. The
 * store's pool limits how many compute at once. */
enum { TC_MAX_WORKERS = 256 };

typedef struct tc_responder tc_responder;

tc_responder *tc_responder_start(tc_member *member, tc_status *status);

/* Waits for the calls that are running. Takes NULL. */
void tc_responder_stop(tc_responder *responder);

#endif
