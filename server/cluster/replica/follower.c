#include "server/cluster/replica/follower.h"

#include <math.h>
#include <string.h>

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/nats/inbox.h"
#include "server/cluster/nats/stream_read.h"
#include "server/cluster/replica/continuity.h"
#include "server/cluster/replica/membership.h"

/* Leases change no data, so the position is stored for their sake only now and then. */
enum { CHECKPOINT_ENTRIES = 1024 };

/* A holder ends its lease early by this much, for clocks that run at different rates. */
#define LEASE_MARGIN_SECONDS 0.2
/* After a silence this long, NATS may have restarted. */
#define RECHECK_SECONDS 1.5
#define FIRST_RETRY_SECONDS 0.0001
#define STUCK_RETRY_SECONDS 1.0

typedef struct {
    uint64_t node;
    double until;
} lease;

struct tc_follower {
    tc_member *member;
    pthread_t thread;
    tc_membership membership;
    tc_position position;
    uint64_t stored;

    lease leases[TC_MAX_LEASE_HOLDERS];
    double unknown_leases_until;
    double own_lease_until;

    double recheck_at; /* when to check again that the stream has not been replaced */
    uint64_t reconnects;
    tc_status stuck_reason; /* the last that was logged */
};

typedef enum {
    FOLLOW_DONE,
    FOLLOW_WAIT,  /* for NATS */
    FOLLOW_STUCK, /* on a fault that needs the operator, such as a full disk */
    FOLLOW_FATAL,
} follow_result;

/* An entry is seen after it was written, so a lease that is counted from now is never too short. */
static void note_lease(tc_follower *follower, uint64_t node, double seconds) {
    double now = tc_clock_seconds();
    lease *slot = NULL;
    for (lease *held = follower->leases; held < follower->leases + TC_MAX_LEASE_HOLDERS; held++) {
        if (held->node == node) {
            slot = held;
            break;
        }
        slot = held->until <= now ? held : slot;
    }
    if (slot) {
        *slot = (lease){node, now + seconds};
    } else {
        follower->unknown_leases_until = fmax(follower->unknown_leases_until, now + seconds);
    }
}

static void send_outcome(tc_follower *follower, const tc_entry *entry, tc_receipt *receipt) {
    if (entry->sender.serial == 0) {
        return;
    }
    double now = tc_clock_seconds();
    tc_lease_holders *holders = &receipt->holders;
    holders->unknown_seconds = fmax(0, follower->unknown_leases_until - now);
    for (size_t i = 0; i < TC_MAX_LEASE_HOLDERS; i++) {
        if (follower->leases[i].until > now) {
            holders->known[holders->count].node = follower->leases[i].node;
            holders->known[holders->count++].seconds = follower->leases[i].until - now;
        }
    }
    receipt->kind = TC_RECEIPT_APPLIED;
    tc_subject sender = tc_inbox_subject(&follower->member->link, &entry->sender);
    tc_member_send_receipt(follower->member, sender.text, receipt);
}

static bool store_position(tc_follower *follower, tc_position position, tc_status *status) {
    bool ok = tc_membership_save_position(follower->member->node.store, tc_position_pack(position),
                                          status);
    follower->stored = ok ? position.sequence : follower->stored;
    return ok;
}

/* Puts the outcome or the refusal in the receipt, whose stream says where the entry is from. */
static follow_result apply_batch(tc_follower *follower, const tc_entry *entry, tc_position position,
                                 tc_arena *arena, tc_receipt *receipt, tc_status *status) {
    tc_member *member = follower->member;
    if (entry->part_count > 0 && position.sequence - entry->parts[0] > TC_MAX_PART_DISTANCE) {
        receipt->failed = true;
        tc_status_set(&receipt->failure, TC_UNAVAILABLE, "the batch took too long to send");
        return FOLLOW_DONE;
    }
    tc_batch batch;
    if (!tc_stream_get_batch(&member->link, receipt->stream, entry, arena, &batch, status)) {
        return status->code == TC_CONFLICT  ? FOLLOW_FATAL
               : status->code == TC_CORRUPT ? FOLLOW_STUCK
                                            : FOLLOW_WAIT;
    }
    batch.log_position = receipt->stream == TC_CATALOG ? 0 : tc_position_pack(position);
    tc_backend *local = member->local;
    receipt->failed = !local->write(local, &batch, arena, &receipt->outcome, &receipt->failure);
    if (receipt->failed && tc_is_local_fault(receipt->failure.code)) {
        *status = receipt->failure;
        return FOLLOW_STUCK;
    }
    return FOLLOW_DONE;
}

/* The change and the note of it are two transactions. After a crash between them the change is
 * made again before any other, which does nothing. */
static follow_result apply_next_of_catalog(tc_follower *follower, tc_arena *arena,
                                           tc_status *status) {
    tc_membership next = follower->membership;
    next.catalog++;
    natsMsg *message;
    if (!tc_stream_get(&follower->member->link, TC_CATALOG, next.catalog, &message, status) ||
        !message) {
        return FOLLOW_WAIT;
    }
    tc_entry entry;
    tc_receipt receipt = {.stream = TC_CATALOG};
    follow_result result =
        tc_stream_read_entry(message, arena, &entry, status) ? FOLLOW_DONE : FOLLOW_STUCK;
    if (result == FOLLOW_DONE && entry.kind == TC_ENTRY_BATCH) {
        result =
            apply_batch(follower, &entry, tc_message_position(message), arena, &receipt, status);
    }
    if (result == FOLLOW_DONE && entry.kind == TC_ENTRY_RESUME && entry.shard == next.shard &&
        next.catalog > next.resumed) {
        tc_status_set(status, TC_CONFLICT, "the shard was resumed from another replica's data");
        result = FOLLOW_FATAL;
    }
    if (result == FOLLOW_DONE && !tc_membership_save(follower->member->node.store, &next, status)) {
        result = FOLLOW_STUCK;
    }
    if (result == FOLLOW_DONE) {
        follower->membership = next;
        send_outcome(follower, &entry, &receipt);
    } else if (result != FOLLOW_WAIT) {
        tc_status_prefix(status, "entry %" PRIu64 " of the catalog: ", next.catalog);
    }
    natsMsg_Destroy(message);
    return result;
}

static follow_result apply_entry(tc_follower *follower, const tc_entry *entry, tc_position position,
                                 tc_arena *arena, tc_status *status) {
    follow_result result = FOLLOW_DONE;
    /* The position is then stored too, so that replicas at one position hold the same data. */
    bool moves_catalog = follower->membership.catalog < entry->catalog;
    while (result == FOLLOW_DONE && follower->membership.catalog < entry->catalog) {
        result = apply_next_of_catalog(follower, arena, status);
    }
    tc_receipt receipt = {.stream = follower->membership.shard};
    bool is_batch = entry->kind == TC_ENTRY_BATCH;
    if (result == FOLLOW_DONE && is_batch) {
        result = apply_batch(follower, entry, position, arena, &receipt, status);
    }
    if (result != FOLLOW_DONE) {
        return result;
    }
    if (is_batch && !receipt.failed) {
        follower->stored = position.sequence;
    } else if ((is_batch || moves_catalog ||
                position.sequence - follower->stored >= CHECKPOINT_ENTRIES) &&
               !store_position(follower, position, status)) {
        return FOLLOW_STUCK;
    }

    if (entry->kind == TC_ENTRY_LEASE || entry->kind == TC_ENTRY_RELEASE) {
        note_lease(follower, entry->sender.node,
                   entry->kind == TC_ENTRY_LEASE ? TC_LEASE_SECONDS : 0);
    }
    if (entry->kind == TC_ENTRY_LEASE && entry->sender.node == follower->member->link.node) {
        double until = entry->taken_at + TC_LEASE_SECONDS - LEASE_MARGIN_SECONDS;
        follower->own_lease_until = fmax(follower->own_lease_until, until);
    }
    /* Sent before the progress is reported, so it arrives before any TC_RECEIPT_ALREADY_APPLIED. */
    receipt.has_barrier = true;
    send_outcome(follower, entry, &receipt);
    follower->position = position;
    return FOLLOW_DONE;
}

static void report_progress(tc_follower *follower) {
    tc_replica_advance(&follower->member->replica, follower->position.sequence, follower->stored,
                       follower->membership.catalog, follower->own_lease_until);
}

/* Call it after the fetch, so that a trim between the two cannot go unseen. */
static follow_result check_continuity(tc_follower *follower, natsMsg *fetched, tc_status *status) {
    tc_link *link = &follower->member->link;
    uint64_t reconnects = tc_link_reconnects(link);
    bool skips = fetched && tc_message_sequence(fetched) != follower->position.sequence + 1;
    if (skips || reconnects != follower->reconnects || tc_clock_seconds() > follower->recheck_at) {
        tc_log_continuity continuity;
        if (!tc_find_continuity(link, follower->membership.shard, follower->position, &continuity,
                                status)) {
            return FOLLOW_WAIT;
        }
        if (continuity != TC_LOG_CONTINUES) {
            tc_fail_continuity(link, continuity, follower->position, status);
            return FOLLOW_FATAL;
        }
        follower->reconnects = reconnects;
    }
    if (!fetched) {
        return FOLLOW_WAIT;
    }
    follower->recheck_at = tc_clock_seconds() + RECHECK_SECONDS;
    return FOLLOW_DONE;
}

static follow_result follow_once(tc_follower *follower, tc_status *status) {
    tc_link *link = &follower->member->link;
    natsMsg *message;
    if (!tc_stream_get_next(link, follower->membership.shard, TC_ENTRIES,
                            follower->position.sequence + 1, &message, status)) {
        return FOLLOW_WAIT;
    }
    tc_arena arena = {0};
    follow_result result = check_continuity(follower, message, status);
    if (result == FOLLOW_DONE) {
        tc_entry entry;
        tc_position position = tc_message_position(message);
        result = tc_stream_read_entry(message, &arena, &entry, status)
                     ? apply_entry(follower, &entry, position, &arena, status)
                     : FOLLOW_STUCK;
        if (result == FOLLOW_STUCK || result == FOLLOW_FATAL) {
            tc_status_prefix(status,
                             "cannot apply entry %" PRIu64 " of the stream %s: ", position.sequence,
                             tc_stream_name(link, follower->membership.shard).text);
        }
    }
    tc_arena_free(&arena);
    natsMsg_Destroy(message);
    return result;
}

static void report_stuck(tc_follower *follower, const tc_status *stuck_reason) {
    tc_replica_set_stuck(&follower->member->replica, stuck_reason);
    if (strcmp(stuck_reason->message, follower->stuck_reason.message) != 0) {
        tc_log(follower->member->logger, TC_LOG_ERROR, "%s", stuck_reason->message);
        follower->stuck_reason = *stuck_reason;
    }
}

static void *follow(void *context) {
    tc_follower *follower = context;
    tc_replica *replica = &follower->member->replica;
    /* The NATS server that answers is often a moment behind the one that acknowledged. */
    double retry = FIRST_RETRY_SECONDS;
    while (tc_replica_await_work(replica)) {
        tc_status status;
        switch (follow_once(follower, &status)) {
        case FOLLOW_DONE:
            report_progress(follower);
            retry = FIRST_RETRY_SECONDS;
            break;
        case FOLLOW_WAIT:
            tc_replica_pause(replica, retry);
            retry = fmin(2 * retry, TC_POLL_SECONDS);
            break;
        case FOLLOW_STUCK:
            report_stuck(follower, &status);
            tc_replica_pause(replica, STUCK_RETRY_SECONDS);
            break;
        case FOLLOW_FATAL:
            tc_member_give_up(follower->member, &status);
            return NULL;
        }
    }
    return NULL;
}

tc_follower *tc_follower_start(tc_member *member, tc_status *status) {
    tc_follower *follower = malloc(sizeof *follower);
    if (!follower) {
        tc_fail_memory(status);
        return NULL;
    }
    *follower = (tc_follower){.member = member, .own_lease_until = -INFINITY};
    uint64_t packed;
    bool ok = tc_membership_load(member->node.store, &follower->membership, status) &&
              tc_store_log_position(member->node.store, &packed, status);
    if (ok) {
        follower->position = tc_position_unpack(packed);
        follower->stored = follower->position.sequence;
        /* The leases before the position are not read. All were taken before now, which bounds how
         * long they can last. */
        follower->unknown_leases_until = packed ? tc_clock_seconds() + TC_LEASE_SECONDS : 0;
        report_progress(follower);
    }
    if (!ok || !tc_thread_start(&follower->thread, follow, follower, status)) {
        free(follower);
        return NULL;
    }
    return follower;
}

void tc_follower_finish(tc_follower *follower) {
    if (follower) {
        pthread_join(follower->thread, NULL);
        free(follower);
    }
}
