#include "server/cluster/replica/resume.h"

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"

typedef struct {
    tc_member *member;
    tc_membership *membership;
    tc_position *position;
    tc_entry last;          /* the shard's last resumption */
    uint64_t last_sequence; /* its place in the catalog, or 0 for none */
} resume_state;

static bool has_missed_resumption(const resume_state *self) {
    return self->last_sequence > self->membership->resumed;
}

/* The position goes first, so after a crash between the two writes it is already `to`. */
static bool follow_resumption(resume_state *self, tc_status *status) {
    tc_store *store = self->member->node.store;
    uint64_t own = tc_position_pack(*self->position);
    if (!has_missed_resumption(self) || self->membership->shards == 0 ||
        (own != self->last.from && own != self->last.to)) {
        return true;
    }
    tc_membership moved = *self->membership;
    moved.resumed = self->last_sequence;
    if (!tc_membership_save_position(store, self->last.to, status) ||
        !tc_membership_save(store, &moved, status)) {
        return false;
    }
    tc_log(self->member->logger, TC_LOG_WARN, "resumed from this data, at entry %" PRIu64,
           self->position->sequence);
    *self->membership = moved;
    *self->position = tc_position_unpack(self->last.to);
    return true;
}

/* The last entry of the catalog that the store depends on. */
static uint64_t catalog_needed(const tc_membership *membership) {
    return membership->catalog > membership->resumed ? membership->catalog : membership->resumed;
}

static bool find_continuity(resume_state *self, tc_log_continuity *continuity, tc_status *status) {
    tc_link *link = &self->member->link;
    tc_stream_state catalog;
    if (!tc_stream_get_resumption(link, &self->last, &self->last_sequence, status) ||
        !follow_resumption(self, status)) {
        return false;
    }
    if (has_missed_resumption(self)) {
        bool ahead = self->position->sequence > tc_position_unpack(self->last.from).sequence;
        *continuity = ahead ? TC_LOG_DIVERGED : TC_LOG_TRIMMED;
        return true;
    }
    if (!tc_find_continuity(link, link->options->shard, *self->position, continuity, status) ||
        !tc_stream_inspect(link, TC_CATALOG, &catalog, status)) {
        return false;
    }
    *continuity = catalog.last < catalog_needed(self->membership) ? TC_LOG_DIVERGED : *continuity;
    return true;
}

/* A replica that had none of the lost entries sees nothing wrong, and acknowledges new writes. */
static bool check_peers(tc_member *member, tc_status *status) {
    tc_arena arena = {0};
    size_t count;
    tc_sleep(TC_SILENCE_SECONDS / 2);
    if (tc_peers_format(member->peers) < TC_FORMAT_2) {
        return tc_fail(status, TC_UNAVAILABLE,
                       "nodes of Taxicab 1.0 could not follow a resumption: upgrade them first");
    }
    const tc_peer *peers = tc_peers_list(member->peers, &arena, &count, status);
    bool ok = peers != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        ok = peers[i].shard != member->options->shard || peers[i].progress.state != TC_PEER_READY ||
             tc_fail(status, TC_UNAVAILABLE,
                     "node %016" PRIx64 " serves this shard without the lost entries. Stop it to "
                     "resume, which drops the writes that it has taken since",
                     peers[i].node);
    }
    tc_arena_free(&arena);
    return ok;
}

static bool append_resumption(const resume_state *self, tc_status *status) {
    tc_link *link = &self->member->link;
    tc_entry noop = {.kind = TC_ENTRY_NOOP, .sender.node = link->node};
    tc_position end = {0};
    /* A catalog that lost its end must not use the numbers again that stores have applied. */
    while (end.sequence < catalog_needed(self->membership)) {
        if (!tc_stream_try_append(link, TC_CATALOG, &noop, &end, status)) {
            return false;
        }
    }
    if (!tc_stream_try_append(link, link->options->shard, &noop, &end, status)) {
        return false;
    }
    tc_entry resumption = {.kind = TC_ENTRY_RESUME,
                           .format = TC_FORMAT_2,
                           .sender.node = link->node,
                           .shard = link->options->shard,
                           .from = tc_position_pack(*self->position),
                           .to = tc_position_pack(end)};
    return tc_stream_append_resumption(link, &resumption, self->last_sequence, status);
}

static bool fail_diverged(const resume_state *self, tc_status *status) {
    uint64_t own = self->position->sequence;
    if (has_missed_resumption(self)) {
        return tc_fail(status, TC_CONFLICT,
                       "this data holds entry %" PRIu64 ", and its shard was resumed from entry "
                       "%" PRIu64 ". Serve it without --nats to export what the others lack, and "
                       "then start this node on an empty directory",
                       own, tc_position_unpack(self->last.from).sequence);
    }
    tc_fail_continuity(&self->member->link, TC_LOG_DIVERGED, *self->position, status);
    return tc_fail(status, TC_CONFLICT,
                   "%s. If no replica of this shard holds a later entry, start this one with "
                   "--resume-from %" PRIu64,
                   status->message, own);
}

bool tc_resume_log(tc_member *member, tc_membership *membership, tc_position *position,
                   tc_log_continuity *continuity, tc_status *status) {
    resume_state self = {member, membership, .position = position};
    const tc_cluster_options *options = member->options;
    if (!find_continuity(&self, continuity, status)) {
        return false;
    }
    if (*continuity == TC_LOG_DIVERGED && options->resumes &&
        options->resume_from == position->sequence &&
        !(check_peers(member, status) && append_resumption(&self, status) &&
          find_continuity(&self, continuity, status))) {
        return false;
    }
    return *continuity != TC_LOG_DIVERGED || fail_diverged(&self, status);
}
