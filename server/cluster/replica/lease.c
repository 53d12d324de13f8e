#include "server/cluster/replica/lease.h"

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"
#include "server/cluster/replica/membership.h"

#define RENEW_SECONDS 0.5

struct tc_lease_manager {
    tc_member *member;
    natsSubscription *notices;
    pthread_t renewer, listener;
    bool renewing, listening;
    atomic_bool released;

    uint64_t catalog; /* its newest entry that is known */
    bool failing;     /* the last lease did not reach the log */
};

tc_subject tc_notice_subject(const tc_link *link, uint32_t shard) {
    return tc_link_subject(link, "notice.%" PRIu32, shard);
}

/* Each lease names the newest entry of the catalog. So a change to a collection reaches every shard
 * even if the node that began it has died. */
static void refresh_catalog(tc_lease_manager *manager) {
    uint64_t newest;
    tc_status ignored;
    if (tc_stream_last(&manager->member->link, TC_CATALOG, TC_ENTRIES, &newest, &ignored) &&
        newest > manager->catalog) {
        manager->catalog = newest;
    }
}

static bool renew(tc_lease_manager *manager, tc_status *status) {
    tc_member *member = manager->member;
    uint64_t applied = tc_replica_progress(&member->replica).applied;
    tc_position position;
    tc_entry lease = {.kind = TC_ENTRY_LEASE,
                      .sender.node = member->link.node,
                      .catalog = manager->catalog,
                      .taken_at = tc_clock_seconds()};
    if (!tc_stream_try_append(&member->link, member->options->shard, &lease, &position, status)) {
        return false;
    }
    /* If the lease's number is not past what was applied, the stream has lost entries. The follower
     * is woken all the same, and finds that out. */
    tc_replica_note_renewal(&member->replica,
                            position.sequence > applied ? position.sequence : applied + 1,
                            lease.taken_at + TC_LEASE_SECONDS);
    return true;
}

static void *renew_leases(void *context) {
    tc_lease_manager *manager = context;
    tc_member *member = manager->member;
    do {
        tc_status failure;
        if (natsConnection_IsClosed(member->link.connection)) {
            tc_status_set(&failure, TC_UNAVAILABLE,
                          "NATS has closed the connection for good: check the credentials");
            tc_member_give_up(member, &failure);
            break;
        }
        bool was_failing = manager->failing;
        manager->failing = !renew(manager, &failure);
        if (manager->failing && !was_failing) {
            tc_log(member->logger, TC_LOG_WARN, "cannot renew the lease: %s", failure.message);
        } else if (!manager->failing && was_failing) {
            tc_log(member->logger, TC_LOG_INFO, "the lease is renewed again");
        }
        if (!manager->failing) {
            refresh_catalog(manager);
            /* This node reports a full store until its heartbeat has carried the news, and the log
             * takes messages again. */
            if (tc_peers_store_is_full(member->peers)) {
                member->link.refused_as_full = false;
            }
        }
    } while (
        tc_replica_pause(&member->replica, manager->failing ? TC_POLL_SECONDS : RENEW_SECONDS));
    return NULL;
}

static void answer_notice(tc_member *member, const natsMsg *message) {
    tc_status fault;
    tc_wire_reader in = tc_message_reader(message, NULL, &fault);
    tc_notice notice;
    tc_decode_notice(&in, &notice);
    if (tc_wire_end(&in) && natsMsg_GetReply(message)) {
        tc_receipt receipt = {.stream = member->options->shard};
        tc_replica_take_notice(&member->replica, &notice, &receipt);
        tc_member_send_receipt(member, natsMsg_GetReply(message), &receipt);
    }
}

static void *answer_notices(void *context) {
    tc_lease_manager *manager = context;
    while (!manager->released) {
        natsMsg *message = tc_link_next(manager->notices);
        if (message) {
            answer_notice(manager->member, message);
            natsMsg_Destroy(message);
        }
    }
    return NULL;
}

tc_lease_manager *tc_lease_manager_start(tc_member *member, tc_status *status) {
    tc_lease_manager *manager = malloc(sizeof *manager);
    if (!manager) {
        tc_fail_memory(status);
        return NULL;
    }
    *manager = (tc_lease_manager){.member = member};
    tc_subject subject = tc_notice_subject(&member->link, member->options->shard);
    /* The leases name at least the last resumption, so that a replica that missed it finds it. */
    tc_membership membership;
    bool loaded = tc_membership_load(member->node.store, &membership, status);
    manager->catalog = membership.resumed;
    refresh_catalog(manager);
    manager->notices = loaded ? tc_link_subscribe(&member->link, subject.text, status) : NULL;
    manager->listening =
        manager->notices && tc_thread_start(&manager->listener, answer_notices, manager, status);
    manager->renewing =
        manager->listening && tc_thread_start(&manager->renewer, renew_leases, manager, status);
    if (!manager->renewing) {
        tc_replica_stop(&member->replica);
        tc_lease_manager_finish(manager);
        return NULL;
    }
    return manager;
}

void tc_lease_manager_finish(tc_lease_manager *manager) {
    if (!manager) {
        return;
    }
    if (manager->renewing) {
        pthread_join(manager->renewer, NULL);
        tc_link *link = &manager->member->link;
        tc_entry release = {.kind = TC_ENTRY_RELEASE, .sender.node = link->node};
        tc_status ignored; /* the lease then runs out by itself */
        tc_stream_try_append(link, link->options->shard, &release, &(tc_position){0}, &ignored);
        tc_sleep(TC_POLL_SECONDS); /* writers from before the release still need a reply */
    }
    manager->released = true;
    if (manager->listening) {
        pthread_join(manager->listener, NULL);
    }
    free(manager);
}
