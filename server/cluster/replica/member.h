/* The parts of a node in a cluster. tc_cluster_join makes them, and they last until it closes. */
#ifndef TC_SERVER_CLUSTER_REPLICA_MEMBER_H
#define TC_SERVER_CLUSTER_REPLICA_MEMBER_H

#include "server/cluster/replica/replica.h"
#include "server/node.h"

typedef struct {
    tc_node node; /* first, so that a tc_node is its member */
    tc_backend backend;
    const tc_cluster_options *options;
    const tc_logger *logger;
    tc_backend *local; /* of node.store */
    uint64_t cluster;  /* its identity */

    tc_link link;
    tc_replica replica;
    tc_peers *peers;
    struct tc_follower *follower;
    struct tc_lease_manager *lease_manager;
    struct tc_trimmer *trimmer;
    struct tc_responder *responder;

    struct {
        _Atomic uint64_t writes_in_doubt, failovers, unanswered, snapshots_sent;
    } counts;
} tc_member;

/* The member whose `backend` this is. */
static inline tc_member *tc_member_of(tc_backend *backend) {
    return (tc_member *)((char *)backend - offsetof(tc_member, backend));
}

/* Whether an error may be this replica's alone. Any other refusal by a store follows from the data,
 * so every replica makes it alike. */
static inline bool tc_is_local_fault(tc_error_code code) {
    return code == TC_UNAVAILABLE || code == TC_STORAGE_FULL || code == TC_CORRUPT ||
           code == TC_INTERNAL;
}

/* Fails with TC_CONFLICT unless every node of the cluster knows `format`. `ability` is what needs
 * it, and completes "cannot ...". */
bool tc_member_require_format(tc_member *member, unsigned format, const char *ability,
                              tc_status *status);

/* The same, for the format of a filter, which may be NULL. */
bool tc_member_require_filter(tc_member *member, const tc_filter *filter, tc_status *status);

/* Stops the process in good order, and with a failure, since this node cannot go on. */
void tc_member_give_up(tc_member *member, const tc_status *reason);

/* Sends a receipt from this node, if NATS is there to take it. */
void tc_member_send_receipt(tc_member *member, const char *subject, tc_receipt *receipt);

#endif
