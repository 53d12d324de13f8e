#include "server/cluster/replica/trimmer.h"

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"
#include "server/cluster/nats/stream_trim.h"

#define TRIM_POLL_SECONDS 0.25
#define WARNING_SECONDS 60.0

/* With no new part for this long, each batch that was being sent is in the log or given up. */
#define QUIET_SECONDS (TC_APPEND_SECONDS + 2)

struct tc_trimmer {
    tc_member *member;
    pthread_t thread;
    double period_began_at;
    uint64_t period_stored; /* what this replica had stored at that time */

    double full_since;      /* when JetStream's store was heard to be full, or 0 */
    uint64_t end_when_full; /* the log's last message then */
    double quiet_since;     /* since then there was a leader, and no part after `last_part` */
    uint64_t last_part;
    uint64_t quiet_end;  /* the last entry once no batch can be under way any more, or 0 before */
    double trimmed_at;   /* when the log was last trimmed for being full */
    double paused_until; /* batches are refused until then, so that the log can be trimmed */
};

/* Once in each period of retention, removes what this replica had stored a period ago. It keeps
 * TC_MAX_PART_DISTANCE messages before that, which may be parts of a later batch. */
static bool trim_aged(tc_trimmer *self, double now, tc_status *status) {
    tc_member *member = self->member;
    if (now - self->period_began_at < (double)member->options->retention_seconds) {
        return true;
    }
    uint64_t min = tc_peers_min_progress(member->peers, member->options->shard, true).stored;
    uint64_t needed = min < self->period_stored ? min : self->period_stored;
    self->period_stored = tc_replica_progress(&member->replica).stored;
    self->period_began_at = now;
    return needed <= TC_MAX_PART_DISTANCE || tc_stream_trim(&member->link, member->options->shard,
                                                            needed - TC_MAX_PART_DISTANCE, status);
}

static bool note_full_log(tc_trimmer *self, double now, tc_status *status) {
    tc_link *link = &self->member->link;
    uint32_t shard = link->options->shard;
    if (!tc_stream_last(link, shard, TC_ENTRIES, &self->end_when_full, status) ||
        !tc_stream_last(link, shard, TC_PARTS, &self->last_part, status)) {
        return false;
    }
    self->end_when_full =
        self->end_when_full > self->last_part ? self->end_when_full : self->last_part;
    self->quiet_end = 0;
    self->full_since = self->quiet_since = now;
    return true;
}

/* A new part may belong to a batch that reaches further back, and a new leader may yet commit what
 * was sent to the old one. Either starts the wait again. */
static bool await_quiet(tc_trimmer *self, double now, tc_status *status) {
    tc_link *link = &self->member->link;
    uint32_t shard = link->options->shard;
    uint64_t last_part = 0;
    bool answers = tc_stream_inspect(link, shard, &(tc_stream_state){0}, status) &&
                   tc_stream_last(link, shard, TC_PARTS, &last_part, status);
    if (!answers || last_part > self->last_part) {
        self->last_part = answers ? last_part : self->last_part;
        self->quiet_since = tc_clock_seconds();
    }
    if (now - self->quiet_since < QUIET_SECONDS) {
        return answers;
    }
    if (!tc_stream_last(link, shard, TC_ENTRIES, &self->quiet_end, status)) {
        return false;
    }
    /* With no lease to wake it, the follower may not know of the last entries. */
    tc_replica_take_notice(&self->member->replica, &(tc_notice){.sequence = self->quiet_end},
                           &(tc_receipt){0});
    return true;
}

static bool trim_quiet(tc_trimmer *self, double now, tc_status *status) {
    tc_member *member = self->member;
    uint32_t shard = member->options->shard;
    /* A node that is joining may be waiting for a snapshot, which waits for this trim. */
    tc_log_progress min = tc_peers_min_progress(member->peers, shard, false);
    if (min.applied < self->quiet_end) {
        return true;
    }
    /* A replica would start again from `stored`. A batch is stored as it is applied, so the parts
     * after that belong to none: their senders were refused midway. */
    uint64_t first = min.stored <= self->end_when_full ? min.stored : self->end_when_full + 1;
    if (!tc_stream_trim(&member->link, shard, first, status) ||
        !tc_stream_remove_parts(&member->link, shard, min.stored + 1, self->last_part, status)) {
        return false;
    }
    tc_log(member->logger, TC_LOG_WARN, "JetStream's store was full: trimmed up to entry %" PRIu64,
           first);
    self->full_since = 0;
    self->trimmed_at = now;
    self->paused_until = 0;
    return true;
}

/* Large messages can fill the store though they are fewer than TC_MAX_PART_DISTANCE. Those go too,
 * once it is sure that no entry which is still to be applied lists any of them. */
static bool trim_full(tc_trimmer *self, bool full, double now, tc_status *status) {
    if (self->full_since == 0) {
        /* Heartbeats go on reporting a full store for a while after it has been trimmed. */
        bool stale = now - self->trimmed_at < 2 * TC_SILENCE_SECONDS;
        return !full || stale || note_full_log(self, now, status);
    }
    if (now - self->full_since < (double)self->member->options->retention_seconds) {
        return true;
    }
    if (full) {
        self->paused_until = now + 2 * QUIET_SECONDS;
    }
    return self->quiet_end == 0 ? await_quiet(self, now, status) : trim_quiet(self, now, status);
}

static void *trim_log(void *context) {
    tc_trimmer *self = context;
    tc_member *member = self->member;
    double next_warning = 0;
    do {
        double now = tc_clock_seconds();
        bool full = tc_peers_store_is_full(member->peers);
        member->link.batches_paused = now < self->paused_until;
        tc_status failure;
        if (!tc_link_check(&member->link, &failure)) {
            continue;
        }
        bool ok = trim_aged(self, now, &failure);
        ok = trim_full(self, full, now, &failure) && ok;
        if (!ok && now >= next_warning) {
            tc_log(member->logger, TC_LOG_WARN, "cannot trim: %s", failure.message);
            next_warning = now + WARNING_SECONDS;
        }
    } while (tc_replica_pause(&member->replica, TRIM_POLL_SECONDS));
    return NULL;
}

tc_trimmer *tc_trimmer_start(tc_member *member, tc_status *status) {
    tc_trimmer *trimmer = malloc(sizeof *trimmer);
    if (!trimmer) {
        tc_fail_memory(status);
        return NULL;
    }
    *trimmer = (tc_trimmer){.member = member, .period_began_at = tc_clock_seconds()};
    if (!tc_thread_start(&trimmer->thread, trim_log, trimmer, status)) {
        free(trimmer);
        return NULL;
    }
    return trimmer;
}

void tc_trimmer_finish(tc_trimmer *trimmer) {
    if (trimmer) {
        pthread_join(trimmer->thread, NULL);
        free(trimmer);
    }
}
