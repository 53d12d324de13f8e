#include "server/cluster/coordinator/commit.h"

#include <math.h>

#include "core/util/clock.h"
#include "server/cluster/nats/inbox.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/replica/lease.h"

#define REMIND_SECONDS 0.25

/* One shard's entry on its way. */
typedef struct {
    tc_verdict *verdict;
    uint64_t sequence;
    double noticed_at; /* when the last notice went out */
    double hoped_at;   /* when a replica was last known to be at work on it */

    bool applied;
    tc_receipt receipt; /* if so */
    double applied_at;
    bool binding; /* a binding notice has gone out */
    uint64_t bound[2 * TC_MAX_HOLDERS];
    size_t bound_count;
} delivery;

typedef struct {
    tc_member *member;
    tc_arena *arena; /* for the receipts */
    tc_mailbox *mailbox;
    delivery *deliveries; /* by shard */
    bool has_catalog_receipt;
    tc_receipt catalog_receipt;
} commit;

static bool begin(commit *write, tc_member *member, tc_arena *arena, tc_status *status) {
    *write = (commit){.member = member,
                      .arena = arena,
                      .mailbox = tc_mailbox_open(&member->link, status),
                      .deliveries = calloc(member->options->shards, sizeof(delivery))};
    return write->mailbox && (write->deliveries || tc_fail_memory(status));
}

static void end(commit *write) {
    tc_mailbox_close(&write->member->link, write->mailbox);
    free(write->deliveries);
}

/* The first notice only wakes the replicas, so that reads do not wait for a write in flight. */
static void send_notice(commit *write, uint32_t shard) {
    tc_link *link = &write->member->link;
    delivery *entry = &write->deliveries[shard];
    tc_buffer out = {0};
    tc_encode_notice(&out, &(tc_notice){entry->sequence, entry->applied});
    tc_link_send(link, tc_lease_manager_subject(link, shard).text, write->mailbox->subject.text,
                 &out, &entry->verdict->failure);
    tc_buffer_free(&out);
    entry->binding = entry->applied;
    entry->noticed_at = tc_clock_seconds();
}

/* With `batches` NULL, each shard gets the entry alone. Once a stream has failed the rest are not
 * tried, since each might take as long. */
static void append_all(commit *write, const tc_entry *entry, const tc_batch *batches,
                       tc_verdict *verdicts) {
    const tc_verdict *failed = NULL;
    for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
        delivery *sent = &write->deliveries[shard];
        tc_verdict *verdict = sent->verdict = &verdicts[shard];
        const tc_batch *batch = batches ? &batches[shard] : NULL;
        if (batch && batch->kind == TC_BATCH_NOTHING) {
            verdict->fate = TC_FATE_UNTOUCHED;
        } else if (failed) {
            *verdict = *failed;
        } else if (tc_stream_append(&write->member->link, shard, entry, batch, &sent->sequence,
                                    &verdict->failure)) {
            verdict->fate = TC_FATE_PENDING;
            tc_status_set(&verdict->failure, TC_UNAVAILABLE, "no replica answers");
            send_notice(write, shard);
        } else {
            verdict->fate =
                verdict->failure.code == TC_UNAVAILABLE ? TC_FATE_UNKNOWN : TC_FATE_REFUSED;
            tc_status_prefix(&verdict->failure, "shard %" PRIu32 ": ", shard);
            failed = verdict;
        }
    }
}

static bool is_bound(const delivery *entry, uint64_t node) {
    for (size_t i = 0; i < entry->bound_count; i++) {
        if (entry->bound[i] == node) {
            return true;
        }
    }
    return false;
}

static void note_receipt(delivery *entry, const tc_receipt *receipt) {
    double now = tc_clock_seconds();
    if (receipt->bound && !is_bound(entry, receipt->node) &&
        entry->bound_count < sizeof entry->bound / sizeof *entry->bound) {
        entry->bound[entry->bound_count++] = receipt->node;
    }
    if (receipt->kind == TC_RECEIPT_APPLIED) {
        /* Any replica's list of holders is safe. One that has just started has a wider one. */
        double sure_at = entry->applied_at + entry->receipt.holders.unknown_seconds;
        if (!entry->applied || now + receipt->holders.unknown_seconds < sure_at) {
            entry->receipt = *receipt;
            entry->applied_at = now;
        }
        entry->applied = true;
    } else if (receipt->kind == TC_RECEIPT_PASSED) {
        tc_status_set(&entry->verdict->failure, TC_UNAVAILABLE, "a replica's answer was lost");
    } else if (receipt->failed) {
        entry->verdict->failure = receipt->failure;
    } else {
        entry->hoped_at = now;
    }
}

static void take_receipt(commit *write) {
    bool nobody;
    natsMsg *message = tc_mailbox_next(write->mailbox, &nobody);
    if (!message) {
        return;
    }
    tc_status fault;
    tc_wire in = tc_wire_of(message, write->arena, &fault);
    tc_receipt receipt;
    tc_decode_receipt(&in, &receipt);
    if (tc_wire_end(&in) && receipt.stream == TC_CATALOG) {
        write->catalog_receipt = receipt;
        write->has_catalog_receipt = true;
    } else if (!in.failed && receipt.stream < write->member->options->shards &&
               write->deliveries[receipt.stream].verdict->fate == TC_FATE_PENDING) {
        note_receipt(&write->deliveries[receipt.stream], &receipt);
    }
    natsMsg_Destroy(message);
}

/* Whether no replica can still answer a read without the entry. */
static bool is_visible(const delivery *entry, double now) {
    const tc_holders *holders = &entry->receipt.holders;
    double waited = now - entry->applied_at;
    for (size_t i = 0; i < holders->count; i++) {
        if (waited < holders->known[i].seconds && !is_bound(entry, holders->known[i].node)) {
            return false;
        }
    }
    return waited >= holders->unknown_seconds;
}

/* Returns whether the shard is still to be waited for. */
static bool pursue(commit *write, uint32_t shard, double began) {
    delivery *entry = &write->deliveries[shard];
    tc_verdict *verdict = entry->verdict;
    double now = tc_clock_seconds();
    if (verdict->fate != TC_FATE_PENDING) {
        return false;
    }
    if (entry->applied && (entry->receipt.failed || is_visible(entry, now))) {
        *verdict = (tc_verdict){entry->receipt.failed ? TC_FATE_REFUSED : TC_FATE_WRITTEN,
                                entry->receipt.outcome, entry->receipt.failure};
        return false;
    }
    bool late = now - began > (double)write->member->options->timeout_seconds;
    if (!entry->applied && (late || now - fmax(began, entry->hoped_at) > TC_SILENCE_SECONDS)) {
        verdict->fate = TC_FATE_UNKNOWN;
        tc_status_set(&verdict->failure, TC_UNAVAILABLE,
                      "shard %" PRIu32 " has not confirmed the write: %s", shard,
                      late ? "--cluster-timeout has passed" : verdict->failure.message);
        return false;
    }
    if (entry->applied != entry->binding || now - entry->noticed_at > REMIND_SECONDS) {
        send_notice(write, shard);
    }
    return true;
}

static void deliver(commit *write, const tc_entry *entry, const tc_batch *batches,
                    tc_verdict *verdicts) {
    append_all(write, entry, batches, verdicts);
    double began = tc_clock_seconds();
    for (;;) {
        bool waiting = false;
        for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
            waiting |= pursue(write, shard, began);
        }
        if (!waiting) {
            return;
        }
        take_receipt(write);
    }
}

bool tc_commit_points(tc_member *member, const tc_batch *batches, tc_arena *arena,
                      tc_verdict *verdicts, tc_status *status) {
    commit write;
    bool ok = begin(&write, member, arena, status);
    if (ok) {
        tc_entry entry = {.kind = TC_ENTRY_BATCH,
                          .sender = write.mailbox->address,
                          .catalog = tc_replica_catalog(&member->replica)};
        deliver(&write, &entry, batches, verdicts);
    }
    end(&write);
    return ok;
}

static bool judge_catalog(const commit *write, const tc_verdict *verdicts, tc_outcome *outcome,
                          tc_status *status) {
    const tc_receipt *receipt = &write->catalog_receipt;
    if (write->has_catalog_receipt && receipt->failed) {
        *status = receipt->failure;
        return false;
    }
    for (uint32_t shard = 0; shard < write->member->options->shards; shard++) {
        if (verdicts[shard].fate != TC_FATE_WRITTEN) {
            return tc_fail(status, TC_UNAVAILABLE, "%s; the change will reach it when it is back",
                           verdicts[shard].failure.message);
        }
    }
    *outcome = receipt->outcome;
    return write->has_catalog_receipt ||
           tc_fail(status, TC_UNAVAILABLE, "the change went through, but its outcome was lost");
}

bool tc_commit_catalog(tc_member *member, const tc_batch *batch, tc_outcome *outcome,
                       tc_status *status) {
    commit write;
    tc_verdict *verdicts = calloc(member->options->shards, sizeof *verdicts);
    tc_arena arena = {0};
    bool ok = begin(&write, member, &arena, status) && (verdicts || tc_fail_memory(status));
    if (ok) {
        tc_entry change = {.kind = TC_ENTRY_BATCH, .sender = write.mailbox->address};
        tc_entry mark = {.kind = TC_ENTRY_MARK, .sender = change.sender};
        ok = tc_stream_append(&member->link, TC_CATALOG, &change, batch, &mark.catalog, status);
        if (ok) {
            deliver(&write, &mark, NULL, verdicts);
            ok = judge_catalog(&write, verdicts, outcome, status);
        }
    }
    end(&write);
    tc_arena_free(&arena);
    free(verdicts);
    return ok;
}
