#include "server/cluster/replica/lease.h"

#include "core/util/clock.h"
#include "server/cluster/membership.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"
#include "server/cluster/threads.h"

#define RENEW_SECONDS 0.5

struct tc_lease_manager {
    tc_member *member;
    natsSubscription *notices;
    pthread_t renewer, listener;
    bool renewing, listening;
    atomic_bool released;

    uint64_t catalog; /* its newest entry that is known */
    bool cut_off;     /* the last lease did not reach the log */
};

tc_subject tc_lease_manager_subject(const tc_link *link, uint32_t shard) {
    return tc_link_subject(link, "notice.%" PRIu32, shard);
}

/* Each lease names the newest entry of the catalog. So a change to a collection reaches every shard
 * even if the node that began it has died. */
static void look_at_catalog(tc_lease_manager *keeper) {
    uint64_t newest;
    tc_status ignored;
    if (tc_stream_last(&keeper->member->link, TC_CATALOG, TC_ENTRIES, &newest, &ignored) &&
        newest > keeper->catalog) {
        keeper->catalog = newest;
    }
}

static bool renew(tc_lease_manager *keeper, tc_status *status) {
    tc_member *member = keeper->member;
    uint64_t applied = tc_replica_progress(&member->replica).applied;
    tc_position position;
    tc_entry lease = {.kind = TC_ENTRY_LEASE,
                      .sender.node = member->link.node,
                      .catalog = keeper->catalog,
                      .taken_at = tc_clock_seconds()};
    if (!tc_stream_offer(&member->link, member->options->shard, &lease, &position, status)) {
        return false;
    }
    /* A stream that has gone back must be looked at too: the follower will find what is wrong. */
    tc_replica_renewed(&member->replica,
                       position.sequence > applied ? position.sequence : applied + 1,
                       lease.taken_at + TC_LEASE_SECONDS);
    return true;
}

static void *keep_lease(void *context) {
    tc_lease_manager *keeper = context;
    tc_member *member = keeper->member;
    do {
        tc_status failure;
        if (natsConnection_IsClosed(member->link.connection)) {
            tc_status_set(&failure, TC_UNAVAILABLE,
                          "NATS has closed the connection for good: check the credentials");
            tc_member_give_up(member, &failure);
            break;
        }
        bool was_cut_off = keeper->cut_off;
        keeper->cut_off = !renew(keeper, &failure);
        if (keeper->cut_off && !was_cut_off) {
            tc_log(member->logger, TC_LOG_WARN, "cannot renew the lease: %s", failure.message);
        } else if (!keeper->cut_off && was_cut_off) {
            tc_log(member->logger, TC_LOG_INFO, "the lease is renewed again");
        }
        if (!keeper->cut_off) {
            look_at_catalog(keeper);
            /* A refusal is told until all have heard of it and the log takes messages again. */
            if (tc_peers_store_is_full(member->peers)) {
                member->link.refused_for_room = false;
            }
        }
    } while (tc_replica_pause(&member->replica, keeper->cut_off ? TC_POLL_SECONDS : RENEW_SECONDS));
    return NULL;
}

static void answer_notice(tc_member *member, const natsMsg *message) {
    tc_status fault;
    tc_wire in = tc_wire_of(message, NULL, &fault);
    tc_notice notice;
    tc_decode_notice(&in, &notice);
    if (tc_wire_end(&in) && natsMsg_GetReply(message)) {
        tc_receipt receipt = {.stream = member->options->shard};
        tc_replica_take_notice(&member->replica, &notice, &receipt);
        tc_member_send_receipt(member, natsMsg_GetReply(message), &receipt);
    }
}

static void *answer_notices(void *context) {
    tc_lease_manager *keeper = context;
    while (!keeper->released) {
        natsMsg *message = tc_link_next(keeper->notices);
        if (message) {
            answer_notice(keeper->member, message);
            natsMsg_Destroy(message);
        }
    }
    return NULL;
}

tc_lease_manager *tc_lease_manager_start(tc_member *member, tc_status *status) {
    tc_lease_manager *keeper = malloc(sizeof *keeper);
    if (!keeper) {
        tc_fail_memory(status);
        return NULL;
    }
    *keeper = (tc_lease_manager){.member = member};
    tc_subject subject = tc_lease_manager_subject(&member->link, member->options->shard);
    /* Its leases lead a replica that has missed a resumption to it. */
    tc_membership place;
    bool loaded = tc_membership_load(member->node.store, &place, status);
    keeper->catalog = place.resumed;
    look_at_catalog(keeper);
    keeper->notices = loaded ? tc_link_subscribe(&member->link, subject.text, status) : NULL;
    keeper->listening =
        keeper->notices && tc_thread_start(&keeper->listener, answer_notices, keeper, status);
    keeper->renewing =
        keeper->listening && tc_thread_start(&keeper->renewer, keep_lease, keeper, status);
    if (!keeper->renewing) {
        tc_replica_stop(&member->replica);
        tc_lease_manager_finish(keeper);
        return NULL;
    }
    return keeper;
}

void tc_lease_manager_finish(tc_lease_manager *keeper) {
    if (!keeper) {
        return;
    }
    if (keeper->renewing) {
        pthread_join(keeper->renewer, NULL);
        tc_link *link = &keeper->member->link;
        tc_entry release = {.kind = TC_ENTRY_RELEASE, .sender.node = link->node};
        tc_status ignored; /* the lease then runs out by itself */
        tc_stream_offer(link, link->options->shard, &release, &(tc_position){0}, &ignored);
        tc_sleep(TC_POLL_SECONDS); /* writers from before the release still need a reply */
    }
    keeper->released = true;
    if (keeper->listening) {
        pthread_join(keeper->listener, NULL);
    }
    natsSubscription_Unsubscribe(keeper->notices);
    free(keeper);
}
