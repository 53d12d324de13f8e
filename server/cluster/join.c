/* Joining: the checks that a node fits its cluster, the snapshot if it needs one, and the start and
 * end of its threads. */
#include "server/cluster/join.h"

#include <string.h>

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/coordinator/reads.h"
#include "server/cluster/coordinator/writes.h"
#include "server/cluster/nats/capacity.h"
#include "server/cluster/nats/connect.h"
#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"
#include "server/cluster/replica/follower.h"
#include "server/cluster/replica/lease.h"
#include "server/cluster/replica/membership.h"
#include "server/cluster/replica/responder.h"
#include "server/cluster/replica/resume.h"
#include "server/cluster/replica/snapshot.h"
#include "server/cluster/replica/trimmer.h"
#include "server/cluster/report.h"

#define RETRY_SECONDS 0.25
#define MISSING_STREAM_SECONDS 3.0
#define DISCOVERY_SECONDS 0.3 /* for the other nodes to answer a first heartbeat */

typedef struct {
    tc_member *member;
    tc_store_options store_options;
    tc_membership membership;
    tc_position position;
    bool stream_missing; /* when NATS was last asked */
} join_state;

static bool is_new(const join_state *self) {
    return self->membership.shards == 0;
}

static bool check_unused(tc_backend *local, const char *directory, tc_status *status) {
    tc_arena arena = {0};
    tc_collection *collections;
    size_t count;
    bool ok = local->list(local, &arena, &collections, &count, status) &&
              (count == 0 || tc_fail(status, TC_CONFLICT,
                                     "%s holds the data of a single node: start from an empty "
                                     "directory, and move the data with export and load",
                                     directory));
    tc_arena_free(&arena);
    return ok;
}

/* Opens the store, or opens it again, and checks it against the command line. */
static bool open_store(join_state *self, tc_status *status) {
    tc_member *member = self->member;
    const tc_cluster_options *options = member->options;
    const char *directory = self->store_options.directory;
    tc_store_close(member->node.store);
    tc_store *store = member->node.store = tc_store_open(&self->store_options, status);
    uint64_t packed;
    if (!store || !tc_membership_load(store, &self->membership, status) ||
        !tc_store_log_position(store, &packed, status)) {
        return false;
    }
    member->local = tc_store_backend(store);
    self->position = tc_position_unpack(packed);
    if (is_new(self)) {
        return check_unused(member->local, directory, status);
    }
    return (self->membership.shard == options->shard &&
            self->membership.shards == options->shards) ||
           tc_fail(status, TC_CONFLICT, "%s holds shard %u/%u, and --shard is %u/%u", directory,
                   self->membership.shard, self->membership.shards, options->shard,
                   options->shards);
}

/* A node that has been in the cluster makes no stream: an empty one would hide the loss. */
static bool require_stream(join_state *self, uint32_t stream, tc_stream_state *state,
                           tc_status *status) {
    tc_link *link = &self->member->link;
    if ((is_new(self) && !tc_stream_create(link, stream, status)) ||
        !tc_stream_inspect(link, stream, state, status)) {
        return false;
    }
    self->stream_missing = !state->exists;
    return state->exists ||
           tc_fail(status, is_new(self) ? TC_UNAVAILABLE : TC_CONFLICT,
                   "%s belongs to a cluster, and this NATS has no stream %s: check --nats and "
                   "--cluster",
                   self->store_options.directory, tc_stream_name(link, stream).text);
}

/* Nodes that start together may each append a bootstrap entry. The first one counts. */
static bool read_bootstrap(join_state *self, tc_entry *bootstrap, tc_status *status) {
    tc_link *link = &self->member->link;
    tc_entry own = {
        .kind = TC_ENTRY_BOOTSTRAP, .sender.node = link->node, .shards = link->options->shards};
    tc_stream_state state;
    natsMsg *first;
    if (!require_stream(self, TC_CATALOG, &state, status) ||
        (state.last == 0 && is_new(self) &&
         !tc_stream_try_append(link, TC_CATALOG, &own, &(tc_position){0}, status)) ||
        !tc_stream_get(link, TC_CATALOG, 1, &first, status)) {
        return false;
    }
    tc_subject name = tc_stream_name(link, TC_CATALOG);
    if (!first) {
        return tc_fail(status, state.first > 1 ? TC_CONFLICT : TC_UNAVAILABLE,
                       "the stream %s has no first entry", name.text);
    }
    tc_arena arena = {0};
    bool ok = tc_stream_read_entry(first, &arena, bootstrap, status) ||
              tc_fail_within(status, "the first entry of the stream %s: ", name.text);
    tc_arena_free(&arena);
    natsMsg_Destroy(first);
    return ok;
}

static bool connect_to_cluster(join_state *self, tc_status *status) {
    tc_member *member = self->member;
    tc_entry bootstrap;
    if (!tc_link_connect(&member->link, status) || !read_bootstrap(self, &bootstrap, status)) {
        return false;
    }
    member->cluster = bootstrap.sender.node;
    if (!is_new(self) && self->membership.cluster != member->cluster) {
        return tc_fail(status, TC_CONFLICT,
                       "%s belongs to another cluster: its id is %016" PRIx64
                       ", and that of \"%s\" is %016" PRIx64,
                       self->store_options.directory, self->membership.cluster,
                       member->options->name, member->cluster);
    }
    return bootstrap.shards == member->options->shards ||
           tc_fail(status, TC_CONFLICT, "the cluster \"%s\" has %u shards, and --shard says %u",
                   member->options->name, bootstrap.shards, member->options->shards);
}

/* Sets `copied` unless no replica could give a snapshot. */
static bool try_snapshot(join_state *self, bool *copied, tc_status *status) {
    tc_member *member = self->member;
    uint64_t sources[TC_MAX_CANDIDATES];
    tc_sleep(DISCOVERY_SECONDS);
    size_t count =
        tc_peers_replicas(member->peers, member->options->shard, sources, TC_MAX_CANDIDATES);
    for (size_t i = 0; i < count && !*copied; i++) {
        tc_status failure;
        tc_log(member->logger, TC_LOG_INFO, "asking node %016" PRIx64 " for a snapshot",
               sources[i]);
        /* The source must have applied our last resumption, or its older data would replace
         * ours. */
        *copied = tc_snapshot_transfer_fetch(member, sources[i], self->membership.resumed,
                                             self->store_options.directory, &failure);
        if (!*copied && failure.code != TC_UNAVAILABLE) {
            *status = failure;
            return false;
        }
        tc_log(member->logger, TC_LOG_INFO, "%s", *copied ? "copied a snapshot" : failure.message);
    }
    return true;
}

/* Brings the store to a position that the log goes on from. */
static bool find_start(join_state *self, tc_status *status) {
    tc_link *link = &self->member->link;
    uint32_t shard = link->options->shard;
    tc_stream_state state;
    tc_log_continuity continuity;
    if (!require_stream(self, shard, &state, status) ||
        !tc_resume_log(self->member, &self->membership, &self->position, &continuity, status)) {
        return false;
    }
    tc_capacity_prepare(link, state.replicas);
    /* Close behind a trim, the next entries are there but their parts may not be. */
    bool near_trim =
        state.first > 1 && state.first + TC_MAX_PART_DISTANCE > self->position.sequence + 1;
    bool copied = false;
    if ((continuity == TC_LOG_TRIMMED || near_trim || (is_new(self) && state.last > 0)) &&
        !try_snapshot(self, &copied, status)) {
        return false;
    }
    if (copied) {
        return open_store(self, status) && connect_to_cluster(self, status);
    }
    if (continuity == TC_LOG_TRIMMED) {
        tc_fail_continuity(link, continuity, self->position, status);
        status->code = TC_UNAVAILABLE;
        return false;
    }
    tc_membership membership = {self->member->cluster, shard, .shards = link->options->shards};
    return !is_new(self) || tc_membership_save(self->member->node.store, &membership, status);
}

/* How many times in a row a refusal must come to be believed. A NATS server that is starting or
 * stopping may deny a stream that it has, or break off a TLS handshake. */
static int refusals_needed(const join_state *self, tc_error_code code) {
    if (self->stream_missing) {
        return (int)(MISSING_STREAM_SECONDS / RETRY_SECONDS);
    }
    return code == TC_FORBIDDEN ? 2 : 1;
}

/* Repeats `attempt` while it is TC_UNAVAILABLE, since NATS and the replicas may start later. */
static bool retry(join_state *self, bool (*attempt)(join_state *, tc_status *), tc_status *status) {
    tc_status failure, logged = {0};
    for (int refusals = 0; !attempt(self, &failure);) {
        refusals = failure.code == TC_UNAVAILABLE ? 0 : refusals + 1;
        if (refusals >= refusals_needed(self, failure.code) || !self->member->node.store) {
            *status = failure;
            return false;
        }
        if (tc_stop_requested()) {
            return tc_fail(status, TC_UNAVAILABLE, "stopped before joining: %s", failure.message);
        }
        if (strcmp(failure.message, logged.message) != 0) {
            tc_log(self->member->logger, TC_LOG_WARN, "waiting to join: %s", failure.message);
            logged = failure;
        }
        tc_sleep(RETRY_SECONDS);
    }
    return true;
}

static tc_log_progress report_progress(void *replica) {
    return tc_replica_progress(replica);
}

static void leave(tc_node *node) {
    tc_member *member = (tc_member *)node;
    tc_replica_stop(&member->replica);
    tc_lease_manager_finish(member->lease_manager);
    tc_trimmer_finish(member->trimmer);
    member->link.closing = true;
    tc_responder_stop(member->responder);
    tc_follower_finish(member->follower);
    tc_peers_stop(member->peers);
    tc_link_close(&member->link);
    tc_replica_destroy(&member->replica);
    tc_store_close(node->store);
    free(member);
}

tc_node *tc_cluster_join(const tc_cluster_options *options, const tc_store_options *store,
                         const tc_logger *logger, tc_status *status) {
    tc_member *member = calloc(1, sizeof *member);
    if (!member) {
        tc_fail_memory(status);
        return NULL;
    }
    member->options = options;
    member->logger = logger;
    member->node.backend = &member->backend;
    member->node.close = leave;
    tc_cluster_add_reads(&member->backend);
    tc_cluster_add_writes(&member->backend);
    tc_cluster_add_reports(&member->node);
    tc_replica_init(&member->replica);

    join_state self = {.member = member, .store_options = *store};
    self.store_options.max_readers += store->max_readers ? TC_MAX_RPC_WORKERS : 0;
    bool ok = tc_link_init(&member->link, options, logger, status) && open_store(&self, status) &&
              retry(&self, connect_to_cluster, status);
    member->peers =
        ok ? tc_peers_start(&member->link, report_progress, &member->replica, status) : NULL;
    ok = member->peers && retry(&self, find_start, status);
    member->responder = ok ? tc_responder_start(member, status) : NULL;
    member->follower = member->responder ? tc_follower_start(member, status) : NULL;
    member->lease_manager = member->follower ? tc_lease_manager_start(member, status) : NULL;
    member->trimmer = member->lease_manager ? tc_trimmer_start(member, status) : NULL;
    if (!member->trimmer) {
        leave(&member->node);
        return NULL;
    }
    tc_log(logger, TC_LOG_INFO, "joined the cluster \"%s\" as node %016" PRIx64 ", shard %u/%u",
           options->name, member->link.node, options->shard, options->shards);
    return &member->node;
}
