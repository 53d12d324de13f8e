/* How far this node has followed its shard's log, and so whether it may answer a read.
 *
 * A read must see every write that was acknowledged before it began, and asks nobody. Leases make
 * that safe. A replica appends one to the log twice a second, and once it has applied that entry it
 * may answer until TC_LEASE_SECONDS after it took it. Writes before the entry it has applied. The
 * writer of a later one learns of the lease from the log, and does not acknowledge until the holder
 * has been bound to wait for that write, or the lease has run out. Clocks need only run at about
 * the same rate. */
#ifndef TC_SERVER_CLUSTER_REPLICA_REPLICA_H
#define TC_SERVER_CLUSTER_REPLICA_REPLICA_H

#include "server/cluster/nats/peers.h"
#include "server/cluster/protocol/receipt.h"

#define TC_LEASE_SECONDS 3.0

/* Shared by the follower, the keeper and every read. Use it through the calls below. */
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

void tc_replica_init(tc_replica *replica);
void tc_replica_destroy(tc_replica *replica);

/* From now on no read is let in, and waiting for work and pausing return false. */
void tc_replica_stop(tc_replica *replica);

/* TC_UNAVAILABLE, with the reason, unless reads would be let in soon. */
bool tc_replica_ready(tc_replica *replica, tc_status *status);

/* Returns once the store holds all that was acknowledged before the call, and the catalog up to
 * `catalog`. That is at once, unless the follower is behind. Fails as above. */
bool tc_replica_admit_read(tc_replica *replica, uint64_t catalog, tc_status *status);

tc_log_progress tc_replica_progress(tc_replica *replica);
uint64_t tc_replica_catalog(tc_replica *replica);
uint64_t tc_replica_lag(tc_replica *replica); /* in entries */

/* For the follower. It waits until the log has more, and says what it has done. */
bool tc_replica_await_work(tc_replica *replica);
void tc_replica_advance(tc_replica *replica, uint64_t applied, uint64_t stored, uint64_t catalog,
                        double lease_until);
void tc_replica_set_stuck(tc_replica *replica, const tc_status *stuck_reason);

/* For the keeper. It passes on a notice, and gets the reply; and says that a lease is in the log.
 */
void tc_replica_take_notice(tc_replica *replica, const tc_notice *notice, tc_receipt *receipt);
void tc_replica_note_renewal(tc_replica *replica, uint64_t sequence, double until);

bool tc_replica_pause(tc_replica *replica, double seconds);

#endif
