#include "server/cluster/report.h"

#include "api/json/write.h"
#include "server/cluster/replica/member.h"

static const char *const state_names[] = {
    [TC_PEER_JOINING] = "joining", [TC_PEER_CATCHING_UP] = "catching_up",
    [TC_PEER_READY] = "ready",     [TC_PEER_STUCK] = "stuck",
    [TC_PEER_LEFT] = "left",       [TC_PEER_SILENT] = "silent",
};

static bool is_ready(tc_node *node, tc_status *status) {
    tc_member *member = (tc_member *)node;
    return tc_link_check(&member->link, status) && tc_replica_ready(&member->replica, status);
}

/* As text, since JSON readers round a number of 64 bits. */
static void put_id(tc_buffer *json, const char *key, uint64_t id) {
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, id);
    tc_put_string(json, key, text);
}

static uint32_t count_ready(const tc_peer *peers, size_t count, uint32_t shard) {
    uint32_t ready = 0;
    for (size_t i = 0; i < count; i++) {
        ready += peers[i].shard == shard && peers[i].progress.state == TC_PEER_READY;
    }
    return ready;
}

static void put_shard(tc_buffer *json, const tc_peer *peers, size_t count, uint32_t shard) {
    tc_put_object(json, NULL);
    tc_put_unsigned(json, "shard", shard);
    tc_put_unsigned(json, "ready", count_ready(peers, count, shard));
    tc_put_array(json, "replicas");
    for (const tc_peer *peer = peers; peer < peers + count; peer++) {
        if (peer->shard == shard) {
            tc_put_object(json, NULL);
            put_id(json, "id", peer->node);
            tc_put_string(json, "name", peer->node_name);
            tc_put_string(json, "state", state_names[peer->progress.state]);
            tc_put_unsigned(json, "position", peer->progress.applied);
            tc_put_object_end(json);
        }
    }
    tc_put_array_end(json);
    tc_put_object_end(json);
}

static void put_self(tc_buffer *json, tc_member *member) {
    tc_status reason, unreachable;
    bool ready = is_ready(&member->node, &reason);
    tc_put_object(json, "node");
    put_id(json, "id", member->link.node);
    tc_put_unsigned(json, "shard", member->options->shard);
    tc_put_bool(json, "connected", tc_link_check(&member->link, &unreachable));
    tc_put_bool(json, "ready", ready);
    tc_put_string(json, "reason", ready ? NULL : reason.message);
    tc_put_object_end(json);
}

static void describe(tc_node *node, tc_buffer *json) {
    tc_member *member = (tc_member *)node;
    tc_arena arena = {0};
    tc_status status;
    size_t count;
    const tc_peer *peers = tc_peers_list(member->peers, &arena, &count, &status);
    json->failed |= !peers;
    tc_put_object(json, NULL);
    tc_put_string(json, "name", member->options->name);
    put_id(json, "id", member->cluster);
    put_self(json, member);
    tc_put_array(json, "shards");
    for (uint32_t shard = 0; peers && shard < member->options->shards; shard++) {
        put_shard(json, peers, count, shard);
    }
    tc_put_array_end(json);
    tc_put_object_end(json);
    tc_arena_free(&arena);
}

static void put_family(tc_buffer *text, const char *name, const char *type, const char *help) {
    tc_buffer_printf(text, "# HELP taxicab_cluster_%s %s\n# TYPE taxicab_cluster_%s %s\n", name,
                     help, name, type);
}

static void put_metrics(tc_node *node, tc_buffer *text) {
    tc_member *member = (tc_member *)node;
    tc_status status;
    tc_log_progress progress = tc_replica_progress(&member->replica);
    const struct {
        const char *name, *type, *help;
        uint64_t value;
    } metrics[] = {
        {"connected", "gauge", "Whether this node is connected to NATS.",
         tc_link_check(&member->link, &status)},
        {"ready", "gauge", "Whether this node answers reads for its shard.",
         is_ready(node, &status)},
        {"position", "gauge", "The last entry of its shard's stream that this node has applied.",
         progress.applied},
        {"lag_entries", "gauge", "Entries known to be in the stream that it has yet to apply.",
         tc_replica_lag(&member->replica)},
        {"reconnects_total", "counter", "Times that the connection to NATS was made again.",
         tc_link_reconnects(&member->link)},
        {"writes_in_doubt_total", "counter", "Writes of points that a shard did not confirm.",
         member->counts.writes_in_doubt},
        {"failovers_total", "counter", "Calls that went on to another replica.",
         member->counts.failovers},
        {"unanswered_total", "counter", "Calls that no replica of a shard answered.",
         member->counts.unanswered},
        {"snapshots_sent_total", "counter", "Snapshots given to other replicas.",
         member->counts.snapshots_sent},
    };
    for (size_t i = 0; i < sizeof metrics / sizeof *metrics; i++) {
        put_family(text, metrics[i].name, metrics[i].type, metrics[i].help);
        tc_buffer_printf(text, "taxicab_cluster_%s %" PRIu64 "\n", metrics[i].name,
                         metrics[i].value);
    }

    tc_arena arena = {0};
    size_t count;
    const tc_peer *peers = tc_peers_list(member->peers, &arena, &count, &status);
    put_family(text, "ready_replicas", "gauge", "Ready replicas of a shard, as this node sees it.");
    for (uint32_t shard = 0; peers && shard < member->options->shards; shard++) {
        tc_buffer_printf(text,
                         "taxicab_cluster_ready_replicas{shard=\"%" PRIu32 "\"} %" PRIu32 "\n",
                         shard, count_ready(peers, count, shard));
    }
    tc_arena_free(&arena);
}

void tc_cluster_add_reports(tc_node *node) {
    node->ready = is_ready;
    node->describe = describe;
    node->metrics = put_metrics;
}
