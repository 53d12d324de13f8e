#include "server/cluster/replica/replica.h"

#include <math.h>

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"

/* While the follower applies a large batch, the leases behind it wait and the last one runs out.
 * Reads wait this long for it before the replica counts as catching up. */
#define GRACE_SECONDS 10.0

void tc_replica_init(tc_replica *replica) {
    *replica = (tc_replica){.lock = PTHREAD_MUTEX_INITIALIZER,
                            .work = PTHREAD_COND_INITIALIZER,
                            .progress = PTHREAD_COND_INITIALIZER,
                            .stop = PTHREAD_COND_INITIALIZER,
                            .lease_until = -INFINITY,
                            .renewed_until = -INFINITY};
}

void tc_replica_destroy(tc_replica *replica) {
    pthread_cond_destroy(&replica->stop);
    pthread_cond_destroy(&replica->progress);
    pthread_cond_destroy(&replica->work);
    pthread_mutex_destroy(&replica->lock);
}

void tc_replica_stop(tc_replica *replica) {
    pthread_mutex_lock(&replica->lock);
    replica->stopping = true;
    pthread_cond_broadcast(&replica->work);
    pthread_cond_broadcast(&replica->progress);
    pthread_cond_broadcast(&replica->stop);
    pthread_mutex_unlock(&replica->lock);
}

static void wait_until(tc_replica *replica, pthread_cond_t *event, double deadline) {
    time_t whole = (time_t)deadline;
    struct timespec until = {whole, (long)((deadline - (double)whole) * 1e9)};
    pthread_cond_clockwait(event, &replica->lock, CLOCK_MONOTONIC, &until);
}

static void raise_to(uint64_t *value, uint64_t min) {
    *value = *value < min ? min : *value;
}

static bool check_ready(const tc_replica *replica, double now, tc_status *status) {
    if (replica->stopping) {
        return tc_fail(status, TC_UNAVAILABLE, "the replica is stopping");
    }
    if (replica->stuck) {
        return tc_fail(status, TC_UNAVAILABLE, "%s", replica->stuck_reason.message);
    }
    if (now >= fmax(replica->renewed_until, replica->lease_until)) {
        return tc_fail(status, TC_UNAVAILABLE,
                       "the replica cannot reach its stream, and may be missing writes");
    }
    return now < replica->lease_until + GRACE_SECONDS ||
           tc_fail(status, TC_UNAVAILABLE,
                   "the replica is catching up, at entry %" PRIu64 " of %" PRIu64, replica->applied,
                   replica->log_end);
}

bool tc_replica_ready(tc_replica *replica, tc_status *status) {
    pthread_mutex_lock(&replica->lock);
    bool ready = check_ready(replica, tc_clock_seconds(), status);
    pthread_mutex_unlock(&replica->lock);
    return ready;
}

bool tc_replica_admit_read(tc_replica *replica, uint64_t catalog, tc_status *status) {
    pthread_mutex_lock(&replica->lock);
    double began = tc_clock_seconds(), now = began;
    uint64_t read_barrier = replica->read_barrier;
    bool ok = check_ready(replica, now, status);
    while (ok && (replica->lease_until <= began || replica->applied < read_barrier ||
                  replica->catalog < catalog)) {
        wait_until(replica, &replica->progress, now + TC_POLL_SECONDS);
        now = tc_clock_seconds();
        ok = check_ready(replica, now, status) &&
             (now - began < GRACE_SECONDS ||
              tc_fail(status, TC_UNAVAILABLE, "the replica is behind its stream"));
    }
    pthread_mutex_unlock(&replica->lock);
    return ok;
}

tc_log_progress tc_replica_progress(tc_replica *replica) {
    tc_status reason;
    pthread_mutex_lock(&replica->lock);
    tc_log_progress progress = {TC_PEER_CATCHING_UP, replica->applied, replica->stored};
    if (!replica->started) {
        progress.state = TC_PEER_JOINING;
    } else if (replica->stuck) {
        progress.state = TC_PEER_STUCK;
    } else if (check_ready(replica, tc_clock_seconds(), &reason)) {
        progress.state = TC_PEER_READY;
    }
    pthread_mutex_unlock(&replica->lock);
    return progress;
}

uint64_t tc_replica_catalog(tc_replica *replica) {
    pthread_mutex_lock(&replica->lock);
    uint64_t catalog = replica->catalog;
    pthread_mutex_unlock(&replica->lock);
    return catalog;
}

uint64_t tc_replica_lag(tc_replica *replica) {
    pthread_mutex_lock(&replica->lock);
    uint64_t lag = replica->log_end > replica->applied ? replica->log_end - replica->applied : 0;
    pthread_mutex_unlock(&replica->lock);
    return lag;
}

bool tc_replica_await_work(tc_replica *replica) {
    pthread_mutex_lock(&replica->lock);
    while (!replica->stopping && replica->log_end <= replica->applied) {
        pthread_cond_wait(&replica->work, &replica->lock);
    }
    bool running = !replica->stopping;
    pthread_mutex_unlock(&replica->lock);
    return running;
}

void tc_replica_advance(tc_replica *replica, uint64_t applied, uint64_t stored, uint64_t catalog,
                        double lease_until) {
    pthread_mutex_lock(&replica->lock);
    replica->started = true;
    replica->stuck = false;
    replica->applied = applied;
    replica->stored = stored;
    replica->catalog = catalog;
    replica->lease_until = lease_until;
    pthread_cond_broadcast(&replica->progress);
    pthread_mutex_unlock(&replica->lock);
}

void tc_replica_set_stuck(tc_replica *replica, const tc_status *stuck_reason) {
    pthread_mutex_lock(&replica->lock);
    replica->stuck = true;
    replica->stuck_reason = *stuck_reason;
    pthread_cond_broadcast(&replica->progress);
    pthread_mutex_unlock(&replica->lock);
}

void tc_replica_take_notice(tc_replica *replica, const tc_notice *notice, tc_receipt *receipt) {
    pthread_mutex_lock(&replica->lock);
    raise_to(&replica->log_end, notice->sequence);
    raise_to(&replica->read_barrier, notice->sets_barrier ? notice->sequence : 0);
    bool applied = replica->applied >= notice->sequence;
    receipt->kind = applied ? TC_RECEIPT_ALREADY_APPLIED : TC_RECEIPT_PENDING;
    receipt->has_barrier = applied || notice->sets_barrier || replica->stopping;
    receipt->failed = replica->stuck;
    receipt->failure = replica->stuck_reason;
    pthread_cond_signal(&replica->work);
    pthread_mutex_unlock(&replica->lock);
}

void tc_replica_note_renewal(tc_replica *replica, uint64_t sequence, double until) {
    pthread_mutex_lock(&replica->lock);
    raise_to(&replica->log_end, sequence);
    replica->renewed_until = until;
    pthread_cond_signal(&replica->work);
    pthread_mutex_unlock(&replica->lock);
}

bool tc_replica_pause(tc_replica *replica, double seconds) {
    double deadline = tc_clock_seconds() + seconds;
    pthread_mutex_lock(&replica->lock);
    while (!replica->stopping && tc_clock_seconds() < deadline) {
        wait_until(replica, &replica->stop, deadline);
    }
    bool running = !replica->stopping;
    pthread_mutex_unlock(&replica->lock);
    return running;
}
