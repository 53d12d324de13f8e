/* The calls that a replica answers from its store, and the threads that take them from other nodes.
 * A request is a header and the arguments; a reply is a status and, on success, the results. */
#ifndef TC_SERVER_CLUSTER_REPLICA_RESPONDER_H
#define TC_SERVER_CLUSTER_REPLICA_RESPONDER_H

#include "server/cluster/replica/member.h"

/* Answers a request of this node's own, on the caller's thread. It appends to `reply`, a failure
 * too. */
void tc_responder_answer(tc_member *member, const tc_buffer *request, tc_buffer *reply);

/* Threads are started as calls come, since a call may spend long waiting for its caller. The
 * store's pool limits how many compute at once. */
enum { TC_MAX_RPC_WORKERS = 256 };

typedef struct tc_responder tc_responder;

/* Starts listening for calls. It borrows `member`. NULL, with TC_UNAVAILABLE, on failure. */
tc_responder *tc_responder_start(tc_member *member, tc_status *status);

/* Waits for the calls that are running, and frees the responder, which may be NULL. */
void tc_responder_stop(tc_responder *responder);

#endif
