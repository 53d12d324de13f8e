/* How far this node has followed its shard's log, and so whether it may answer a read.
 *
 * A read must see every write that was acknowledged before it began, without asking any other node.
 * Leases make that safe:
 *
 *   1. Twice a second, a replica appends a lease to the log.
 *   2. Once it has applied that entry, it has all earlier writes, and may answer reads until
 *      TC_LEASE_SECONDS after it took the lease.
 *   3. The writer of a later entry learns of the lease from the log. It acknowledges only once
 *      the holder has set a read barrier at that entry, or the lease has run out.
 *
 * Clocks need only run at about the same rate. */
#ifndef TC_SERVER_CLUSTER_REPLICA_REPLICA_H
#define TC_SERVER_CLUSTER_REPLICA_REPLICA_H

#include "server/cluster/nats/peers.h"
#include "server/cluster/protocol/receipt.h"

#define TC_LEASE_SECONDS 3.0

/* Shared by the follower, the lease manager and every read. Use it through the calls below. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t work, progress, stop;
    bool stopping;
    uint64_t applied, stored;
    uint64_t log_end;      /* the log is known to reach this far */
    uint64_t read_barrier; /* reads wait for this entry */
    uint64_t catalog;      /* the last entry of the catalog that is applied */
    double lease_until;    /* by the last lease of ours that was applied */
    double renewed_until;  /* by the last that reached the log */
    bool started, stuck;
    tc_status stuck_reason; /* why it is stuck */
} tc_replica;

/* Makes a replica that has no lease, and so admits no read. It cannot fail. */
void tc_replica_init(tc_replica *replica);

/* Destroys the lock. No thread may still use the replica. */
void tc_replica_destroy(tc_replica *replica);

/* From now on no read is admitted, and tc_replica_await_work and tc_replica_pause return false. */
void tc_replica_stop(tc_replica *replica);

/* TC_UNAVAILABLE, with the reason, unless reads would be admitted soon. */
bool tc_replica_ready(tc_replica *replica, tc_status *status);

/* Returns once the store holds all that was acknowledged before the call, and the catalog up to
 * `catalog`. That is at once, unless the follower is behind. Fails as tc_replica_ready does, or
 * after too long a wait. */
bool tc_replica_admit_read(tc_replica *replica, uint64_t catalog, tc_status *status);

/* The replica's state and position, for its heartbeats. */
tc_log_progress tc_replica_progress(tc_replica *replica);

/* The last entry of the catalog that is applied. */
uint64_t tc_replica_catalog(tc_replica *replica);

/* How many entries are known to be in the log, and not yet applied. */
uint64_t tc_replica_lag(tc_replica *replica);

/* The follower waits here until the log has more. False once the replica is stopping. */
bool tc_replica_await_work(tc_replica *replica);

/* The follower reports how far it has come, which also ends being stuck. */
void tc_replica_advance(tc_replica *replica, uint64_t applied, uint64_t stored, uint64_t catalog,
                        double lease_until);

/* Refuses reads, with a copy of `stuck_reason`, until the next advance. */
void tc_replica_set_stuck(tc_replica *replica, const tc_status *stuck_reason);

/* Wakes the follower for a writer's entry, sets the read barrier if asked, and fills in the
 * reply. */
void tc_replica_take_notice(tc_replica *replica, const tc_notice *notice, tc_receipt *receipt);

/* Notes that a lease which lasts `until` is in the log at `sequence`, and wakes the follower. */
void tc_replica_note_renewal(tc_replica *replica, uint64_t sequence, double until);

/* Sleeps for `seconds`. Returns false, at once, if the replica is stopping. */
bool tc_replica_pause(tc_replica *replica, double seconds);

#endif
