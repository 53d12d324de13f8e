#include "server/cluster/coordinator/commit.h"

#include <math.h>

#include "core/util/clock.h"
#include "server/cluster/nats/inbox.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/replica/lease.h"

#define RESEND_SECONDS 0.25

/* The state of the entry that was sent to one shard. */
typedef struct {
    tc_commit_result *result;
    uint64_t sequence;
    double noticed_at; /* when the last notice went out */
    double active_at;  /* when a replica was last known to be at work on it */

    bool applied;
    tc_receipt receipt; /* if it was applied */
    double applied_at;
    bool sets_barrier; /* a notice that sets the read barrier has gone out */
    uint64_t barrier_nodes[2 * TC_MAX_LEASE_HOLDERS];
    size_t barrier_count;
} delivery;

typedef struct {
    tc_member *member;
    tc_arena *arena; /* for the receipts */
    tc_inbox *inbox;
    delivery *deliveries; /* by shard */
    bool has_catalog_receipt;
    tc_receipt catalog_receipt;
} commit;

static bool begin(commit *write, tc_member *member, tc_arena *arena, tc_status *status) {
    *write = (commit){.member = member,
                      .arena = arena,
                      .inbox = tc_inbox_open(&member->link, status),
                      .deliveries = calloc(member->options->shards, sizeof(delivery))};
    return write->inbox && (write->deliveries || tc_fail_memory(status));
}

static void end(commit *write) {
    tc_inbox_close(&write->member->link, write->inbox);
    free(write->deliveries);
}

/* The first notice only wakes the replicas, so that reads do not wait for a write in flight. */
static void send_notice(commit *write, uint32_t shard) {
    tc_link *link = &write->member->link;
    delivery *entry = &write->deliveries[shard];
    tc_buffer out = {0};
    tc_encode_notice(&out, &(tc_notice){entry->sequence, entry->applied});
    tc_link_send(link, tc_notice_subject(link, shard).text, write->inbox->subject.text, &out,
                 &entry->result->failure);
    tc_buffer_free(&out);
    entry->sets_barrier = entry->applied;
    entry->noticed_at = tc_clock_seconds();
}

/* With `batches` NULL, each shard gets the entry alone. Once a stream has failed the rest are not
 * tried, since each might take as long. */
static void append_all(commit *write, const tc_entry *entry, const tc_batch *batches,
                       tc_commit_result *results) {
    const tc_commit_result *failed = NULL;
    for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
        delivery *sent = &write->deliveries[shard];
        tc_commit_result *result = sent->result = &results[shard];
        const tc_batch *batch = batches ? &batches[shard] : NULL;
        if (batch && batch->kind == TC_BATCH_NOTHING) {
            result->state = TC_COMMIT_SKIPPED;
        } else if (failed) {
            *result = *failed;
        } else if (tc_stream_append(&write->member->link, shard, entry, batch, &sent->sequence,
                                    &result->failure)) {
            result->state = TC_COMMIT_PENDING;
            tc_status_set(&result->failure, TC_UNAVAILABLE, "no replica answers");
            send_notice(write, shard);
        } else {
            result->state =
                result->failure.code == TC_UNAVAILABLE ? TC_COMMIT_IN_DOUBT : TC_COMMIT_REFUSED;
            tc_status_prefix(&result->failure, "shard %" PRIu32 ": ", shard);
            failed = result;
        }
    }
}

static bool has_barrier(const delivery *entry, uint64_t node) {
    for (size_t i = 0; i < entry->barrier_count; i++) {
        if (entry->barrier_nodes[i] == node) {
            return true;
        }
    }
    return false;
}

static void note_receipt(delivery *entry, const tc_receipt *receipt) {
    double now = tc_clock_seconds();
    if (receipt->has_barrier && !has_barrier(entry, receipt->node) &&
        entry->barrier_count < sizeof entry->barrier_nodes / sizeof *entry->barrier_nodes) {
        entry->barrier_nodes[entry->barrier_count++] = receipt->node;
    }
    if (receipt->kind == TC_RECEIPT_APPLIED) {
        /* Any replica's list of lease holders is safe, so keep the one that ends the wait soonest.
         * A replica that has just started must allow for leases that it has not seen. */
        double known_at = entry->applied_at + entry->receipt.holders.unknown_seconds;
        if (!entry->applied || now + receipt->holders.unknown_seconds < known_at) {
            entry->receipt = *receipt;
            entry->applied_at = now;
        }
        entry->applied = true;
    } else if (receipt->kind == TC_RECEIPT_ALREADY_APPLIED) {
        tc_status_set(&entry->result->failure, TC_UNAVAILABLE, "a replica's answer was lost");
    } else if (receipt->failed) {
        entry->result->failure = receipt->failure;
    } else {
        entry->active_at = now;
    }
}

static void take_receipt(commit *write) {
    bool no_responders;
    natsMsg *message = tc_inbox_next(write->inbox, &no_responders);
    if (!message) {
        return;
    }
    tc_status fault;
    tc_wire_reader in = tc_message_reader(message, write->arena, &fault);
    tc_receipt receipt;
    tc_decode_receipt(&in, &receipt);
    if (tc_wire_end(&in) && receipt.stream == TC_CATALOG) {
        write->catalog_receipt = receipt;
        write->has_catalog_receipt = true;
    } else if (!in.failed && receipt.stream < write->member->options->shards &&
               write->deliveries[receipt.stream].result->state == TC_COMMIT_PENDING) {
        note_receipt(&write->deliveries[receipt.stream], &receipt);
    }
    natsMsg_Destroy(message);
}

/* Whether no replica can still answer a read without the entry. */
static bool is_visible(const delivery *entry, double now) {
    const tc_lease_holders *holders = &entry->receipt.holders;
    double waited = now - entry->applied_at;
    for (size_t i = 0; i < holders->count; i++) {
        if (waited < holders->known[i].seconds && !has_barrier(entry, holders->known[i].node)) {
            return false;
        }
    }
    return waited >= holders->unknown_seconds;
}

/* Returns whether the shard is still to be waited for. */
static bool poll_shard(commit *write, uint32_t shard, double began) {
    delivery *entry = &write->deliveries[shard];
    tc_commit_result *result = entry->result;
    double now = tc_clock_seconds();
    if (result->state != TC_COMMIT_PENDING) {
        return false;
    }
    if (entry->applied && (entry->receipt.failed || is_visible(entry, now))) {
        *result = (tc_commit_result){entry->receipt.failed ? TC_COMMIT_REFUSED : TC_COMMIT_WRITTEN,
                                     entry->receipt.outcome, entry->receipt.failure};
        return false;
    }
    bool late = now - began > (double)write->member->options->timeout_seconds;
    if (!entry->applied && (late || now - fmax(began, entry->active_at) > TC_SILENCE_SECONDS)) {
        result->state = TC_COMMIT_IN_DOUBT;
        tc_status_set(&result->failure, TC_UNAVAILABLE,
                      "shard %" PRIu32 " has not confirmed the write: %s", shard,
                      late ? "--cluster-timeout has passed" : result->failure.message);
        return false;
    }
    if (entry->applied != entry->sets_barrier || now - entry->noticed_at > RESEND_SECONDS) {
        send_notice(write, shard);
    }
    return true;
}

static void deliver(commit *write, const tc_entry *entry, const tc_batch *batches,
                    tc_commit_result *results) {
    append_all(write, entry, batches, results);
    double began = tc_clock_seconds();
    for (;;) {
        bool waiting = false;
        for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
            waiting |= poll_shard(write, shard, began);
        }
        if (!waiting) {
            return;
        }
        take_receipt(write);
    }
}

bool tc_commit_points(tc_member *member, const tc_batch *batches, tc_arena *arena,
                      tc_commit_result *results, tc_status *status) {
    commit write;
    bool ok = begin(&write, member, arena, status);
    if (ok) {
        tc_entry entry = {.kind = TC_ENTRY_BATCH,
                          .sender = write.inbox->address,
                          .catalog = tc_replica_catalog(&member->replica)};
        deliver(&write, &entry, batches, results);
    }
    end(&write);
    return ok;
}

static bool combine_catalog_results(const commit *write, const tc_commit_result *results,
                                    tc_outcome *outcome, tc_status *status) {
    const tc_receipt *receipt = &write->catalog_receipt;
    if (write->has_catalog_receipt && receipt->failed) {
        *status = receipt->failure;
        return false;
    }
    for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
        if (results[shard].state != TC_COMMIT_WRITTEN) {
            return tc_fail(status, TC_UNAVAILABLE, "%s; the change will reach it when it is back",
                           results[shard].failure.message);
        }
    }
    *outcome = receipt->outcome;
    return write->has_catalog_receipt ||
           tc_fail(status, TC_UNAVAILABLE, "the change went through, but its outcome was lost");
}

bool tc_commit_catalog(tc_member *member, const tc_batch *batch, tc_outcome *outcome,
                       tc_status *status) {
    commit write;
    tc_commit_result *results = calloc(member->options->shards, sizeof *results);
    tc_arena arena = {0};
    bool ok = begin(&write, member, &arena, status) && (results || tc_fail_memory(status));
    if (ok) {
        tc_entry change = {.kind = TC_ENTRY_BATCH, .sender = write.inbox->address};
        tc_entry noop = {.kind = TC_ENTRY_NOOP, .sender = change.sender};
        ok = tc_stream_append(&member->link, TC_CATALOG, &change, batch, &noop.catalog, status);
        if (ok) {
            deliver(&write, &noop, NULL, results);
            ok = combine_catalog_results(&write, results, outcome, status);
        }
    }
    end(&write);
    tc_arena_free(&arena);
    free(results);
    return ok;
}
