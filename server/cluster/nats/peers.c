#include "server/cluster/nats/peers.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "core/util/clock.h"
#include "core/util/random.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/protocol/wire.h"

#define HEARTBEAT_SECONDS 0.5
#define FORGET_SECONDS 60.0

/* Fields that are newer than the first release go in a heartbeat's headers, which that release
 * ignores. */
#define FORMAT_HEADER "Taxicab-Format"
#define FULL_HEADER "Taxicab-Store-Full"

struct tc_peers {
    tc_link *link;
    tc_log_progress (*report)(void *context);
    void *context;
    natsSubscription *heartbeats;
    pthread_t thread;
    atomic_bool stopping;
    double started_at;

    pthread_mutex_t lock; /* of the rest; only the thread changes it, except `random` */
    tc_peer self;
    tc_peer *others;
    size_t count;
    uint64_t random;
    double refreshed_at;
    double listening_since; /* without a pause of this process */
    double connected_since;
    double full_until;   /* that JetStream's store is taken to be full */
    double next_warning; /* about heartbeats that cannot be read */
};

static void send_heartbeat(tc_peers *peers) {
    const tc_peer *self = &peers->self;
    tc_buffer out = {0};
    tc_encode_u8(&out, TC_PROTOCOL);
    tc_encode_u64(&out, self->node);
    tc_encode_u32(&out, self->shard);
    tc_encode_string(&out, self->node_name);
    tc_encode_u8(&out, self->progress.state);
    tc_encode_u64(&out, self->progress.applied);
    tc_encode_u64(&out, self->progress.stored);
    tc_encode_u64(&out, self->reconnects);
    tc_link *link = peers->link;
    const char format[] = {(char)('0' + self->format), '\0'};
    bool full = link->refused_as_full;
    natsMsg *heartbeat = NULL;
    tc_status lost;
    if (!out.failed && tc_link_check(link, &lost) &&
        !natsMsg_Create(&heartbeat, tc_link_subject(link, "beacon").text, NULL, out.bytes,
                        (int)out.size) &&
        !natsMsgHeader_Set(heartbeat, FORMAT_HEADER, format) &&
        !(full && natsMsgHeader_Set(heartbeat, FULL_HEADER, "1"))) {
        natsConnection_PublishMsg(link->connection, heartbeat);
    }
    natsMsg_Destroy(heartbeat);
    tc_buffer_free(&out);
}

static bool read_heartbeat(tc_peers *peers, natsMsg *message, tc_peer *peer) {
    const tc_link *link = peers->link;
    tc_arena arena = {0};
    tc_status fault;
    tc_wire_reader in = tc_message_reader(message, &arena, &fault);
    tc_decode_protocol(&in);
    *peer = (tc_peer){.node = tc_decode_u64(&in), .heard_at = tc_clock_seconds()};
    peer->shard = tc_decode_u32(&in);
    snprintf(peer->node_name, sizeof peer->node_name, "%s",
             tc_decode_required_string(&in, sizeof peer->node_name));
    peer->progress.state = tc_decode_u8(&in, TC_PEER_LEFT);
    peer->progress.applied = tc_decode_u64(&in);
    peer->progress.stored = tc_decode_u64(&in);
    peer->reconnects = tc_decode_u64(&in);
    uint64_t format = tc_message_header_number(message, FORMAT_HEADER);
    peer->format = format ? (unsigned)format : TC_FORMAT_1;
    tc_arena_free(&arena);
    if (!tc_wire_end(&in) && peer->heard_at >= peers->next_warning) {
        tc_log(link->logger, TC_LOG_WARN, "ignoring a node: %s", fault.message);
        peers->next_warning = peer->heard_at + FORGET_SECONDS;
    }
    return !in.failed && peer->shard < link->options->shards && peer->node != link->node;
}

static tc_peer *find_peer(tc_peers *peers, uint64_t node) {
    for (size_t i = 0; i < peers->count; i++) {
        if (peers->others[i].node == node) {
            return &peers->others[i];
        }
    }
    return NULL;
}

/* Returns whether the peer is new. */
static bool note_peer(tc_peers *peers, tc_peer heard) {
    pthread_mutex_lock(&peers->lock);
    tc_peer *known = find_peer(peers, heard.node);
    tc_peer *grown = known ? NULL : realloc(peers->others, (peers->count + 1) * sizeof *grown);
    if (known) {
        bool reconnected = heard.reconnects != known->reconnects;
        heard.reconnected_at = reconnected ? heard.heard_at : known->reconnected_at;
        *known = heard;
    } else if (grown) {
        peers->others = grown;
        peers->others[peers->count++] = heard;
    }
    pthread_mutex_unlock(&peers->lock);
    return grown != NULL;
}

/* Returns whether there is news of this node that should not wait. */
static bool refresh(tc_peers *peers, double now) {
    tc_log_progress progress = peers->report(peers->context);
    bool connected = tc_link_check(peers->link, &(tc_status){0});
    uint64_t reconnects = tc_link_reconnects(peers->link);
    pthread_mutex_lock(&peers->lock);
    bool changed =
        progress.state != peers->self.progress.state || reconnects != peers->self.reconnects;
    peers->connected_since = reconnects == peers->self.reconnects ? peers->connected_since : now;
    peers->self.progress = progress;
    peers->self.reconnects = reconnects;
    /* After a pause of our own, the others' heartbeats are still waiting to be read. */
    if (now - peers->refreshed_at > 2 * HEARTBEAT_SECONDS) {
        peers->listening_since = now;
    }
    peers->refreshed_at = now;
    for (size_t i = peers->count; i-- > 0;) {
        tc_peer *peer = &peers->others[i];
        if (connected && now - fmax(peer->heard_at, peers->connected_since) > FORGET_SECONDS) {
            *peer = peers->others[--peers->count];
        } else if (now - fmax(peer->heard_at, peers->listening_since) > TC_SILENCE_SECONDS &&
                   peer->progress.state != TC_PEER_LEFT) {
            peer->progress.state = TC_PEER_SILENT;
        }
    }
    pthread_mutex_unlock(&peers->lock);
    return changed;
}

static void *exchange_heartbeats(void *context) {
    tc_peers *peers = context;
    double next_heartbeat = 0;
    while (!peers->stopping) {
        double now = tc_clock_seconds();
        if (refresh(peers, now) || now >= next_heartbeat) {
            send_heartbeat(peers);
            next_heartbeat = now + HEARTBEAT_SECONDS;
        }
        natsMsg *message = tc_link_next(peers->heartbeats);
        tc_peer heard;
        if (message && read_heartbeat(peers, message, &heard) && note_peer(peers, heard)) {
            next_heartbeat = 0; /* a newcomer learns of everyone at once */
        }
        /* This node hears its own heartbeats too. */
        if (message && tc_message_header_number(message, FULL_HEADER)) {
            pthread_mutex_lock(&peers->lock);
            peers->full_until = now + TC_SILENCE_SECONDS;
            pthread_mutex_unlock(&peers->lock);
        }
        natsMsg_Destroy(message);
    }
    return NULL;
}

static void free_peers(tc_peers *peers) {
    pthread_mutex_destroy(&peers->lock);
    free(peers->others);
    free(peers);
}

tc_peers *tc_peers_start(tc_link *link, tc_log_progress (*report)(void *context), void *context,
                         tc_status *status) {
    tc_peers *peers = malloc(sizeof *peers);
    if (!peers) {
        tc_fail_memory(status);
        return NULL;
    }
    *peers = (tc_peers){
        .link = link,
        .report = report,
        .context = context,
        .started_at = tc_clock_seconds(),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .self = {.node = link->node, .shard = link->options->shard, .format = TC_FORMAT_VERSION},
        .connected_since = tc_clock_seconds()};
    if (link->options->node_name) {
        snprintf(peers->self.node_name, sizeof peers->self.node_name, "%s",
                 link->options->node_name);
    } else {
        gethostname(peers->self.node_name, sizeof peers->self.node_name - 1);
    }
    peers->heartbeats = tc_link_subscribe(link, tc_link_subject(link, "beacon").text, status);
    if (!peers->heartbeats ||
        !tc_thread_start(&peers->thread, exchange_heartbeats, peers, status)) {
        free_peers(peers);
        return NULL;
    }
    return peers;
}

void tc_peers_stop(tc_peers *peers) {
    if (peers) {
        peers->stopping = true;
        pthread_join(peers->thread, NULL);
        peers->self.progress.state = TC_PEER_LEFT;
        send_heartbeat(peers);
        free_peers(peers);
    }
}

static int compare_peers(const void *left, const void *right) {
    const tc_peer *a = left, *b = right;
    if (a->shard != b->shard) {
        return a->shard < b->shard ? -1 : 1;
    }
    return (a->node > b->node) - (a->node < b->node);
}

tc_peer *tc_peers_list(tc_peers *peers, tc_arena *arena, size_t *count, tc_status *status) {
    tc_log_progress own = peers->report(peers->context);
    pthread_mutex_lock(&peers->lock);
    *count = peers->count + 1;
    tc_peer *list = tc_arena_alloc(arena, *count, sizeof *list, status);
    for (size_t i = 0; list && i < *count; i++) {
        list[i] = i == 0 ? peers->self : peers->others[i - 1];
    }
    pthread_mutex_unlock(&peers->lock);
    if (list) {
        list[0].progress = own;
        qsort(list, *count, sizeof *list, compare_peers);
    }
    return list;
}

size_t tc_peers_replicas(tc_peers *peers, uint32_t shard, uint64_t *nodes, size_t max) {
    /* Heartbeats lag, so replicas that are not ready are worth a try too: they refuse at once. */
    static const tc_peer_state preference[] = {TC_PEER_READY, TC_PEER_CATCHING_UP, TC_PEER_JOINING,
                                               TC_PEER_STUCK, TC_PEER_SILENT};
    size_t count = 0, ready = 0;
    pthread_mutex_lock(&peers->lock);
    for (size_t rank = 0; rank < sizeof preference / sizeof *preference; rank++) {
        for (size_t i = 0; i < peers->count && count < max; i++) {
            const tc_peer *peer = &peers->others[i];
            if (peer->shard == shard && peer->progress.state == preference[rank]) {
                nodes[count++] = peer->node;
            }
        }
        ready = rank == 0 ? count : ready;
    }
    /* At random, since round robin could fall in step with the number of shards. */
    size_t front = ready > 1 ? tc_random_next(&peers->random) % ready : 0;
    pthread_mutex_unlock(&peers->lock);
    if (front > 0) {
        uint64_t first = nodes[0];
        nodes[0] = nodes[front];
        nodes[front] = first;
    }
    return count;
}

void tc_peers_await(tc_peers *peers, uint32_t shard) {
    uint64_t any;
    while (tc_clock_seconds() - peers->started_at < TC_SILENCE_SECONDS &&
           tc_peers_replicas(peers, shard, &any, 1) == 0) {
        tc_sleep(TC_POLL_SECONDS / 10);
    }
}

static bool is_running(const tc_peer *peer) {
    return peer->progress.state != TC_PEER_LEFT && peer->progress.state != TC_PEER_SILENT;
}

bool tc_peers_reachable_since(tc_peers *peers, uint64_t node, double since) {
    pthread_mutex_lock(&peers->lock);
    const tc_peer *peer = find_peer(peers, node);
    bool reachable = peer ? is_running(peer) && peer->reconnected_at <= since
                          : tc_clock_seconds() - since < TC_SILENCE_SECONDS;
    pthread_mutex_unlock(&peers->lock);
    return reachable;
}

tc_log_progress tc_peers_min_progress(tc_peers *peers, uint32_t shard, bool with_joining) {
    pthread_mutex_lock(&peers->lock);
    tc_log_progress min = peers->self.progress;
    for (size_t i = 0; i < peers->count; i++) {
        const tc_peer *peer = &peers->others[i];
        const tc_log_progress *own = &peer->progress;
        if (peer->shard == shard && is_running(peer) && own->state != TC_PEER_STUCK &&
            (with_joining || own->state != TC_PEER_JOINING)) {
            min.applied = own->applied < min.applied ? own->applied : min.applied;
            min.stored = own->stored < min.stored ? own->stored : min.stored;
        }
    }
    pthread_mutex_unlock(&peers->lock);
    return min;
}

unsigned tc_peers_format(tc_peers *peers) {
    pthread_mutex_lock(&peers->lock);
    double early =
        peers->connected_since + HEARTBEAT_SECONDS + TC_POLL_SECONDS - tc_clock_seconds();
    if (early > 0) {
        pthread_mutex_unlock(&peers->lock);
        tc_sleep(early);
        pthread_mutex_lock(&peers->lock);
    }
    unsigned min = TC_FORMAT_VERSION;
    for (size_t i = 0; i < peers->count; i++) {
        const tc_peer *peer = &peers->others[i];
        tc_peer_state state = peer->progress.state;
        if (state != TC_PEER_LEFT && state != TC_PEER_STUCK && peer->format < min) {
            min = peer->format;
        }
    }
    pthread_mutex_unlock(&peers->lock);
    return min;
}

unsigned tc_peers_format_of(tc_peers *peers, uint64_t node) {
    pthread_mutex_lock(&peers->lock);
    const tc_peer *peer = find_peer(peers, node);
    unsigned format = peer ? peer->format : TC_FORMAT_VERSION;
    pthread_mutex_unlock(&peers->lock);
    return format;
}

bool tc_peers_store_is_full(tc_peers *peers) {
    pthread_mutex_lock(&peers->lock);
    bool full = tc_clock_seconds() < peers->full_until;
    pthread_mutex_unlock(&peers->lock);
    return full;
}
