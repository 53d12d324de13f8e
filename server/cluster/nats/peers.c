#include "server/cluster/nats/peers.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "core/util/clock.h"
#include "core/util/random.h"
#include "server/cluster/protocol/wire.h"

#define BEACON_SECONDS 0.5
#define FORGET_SECONDS 60.0

/* What a beacon has gained since the first release goes in headers, which that passes over. */
#define FORMAT_HEADER "Taxicab-Format"
#define FULL_HEADER "Taxicab-Store-Full"

struct tc_roster {
    tc_link *link;
    tc_log_progress (*report)(void *context);
    void *context;
    natsSubscription *beacons;
    pthread_t thread;
    atomic_bool stopping;
    double started_at;

    pthread_mutex_t lock; /* of the rest, which only the thread changes but for `turn` */
    tc_peer self;
    tc_peer *others;
    size_t count;
    uint64_t turn;
    double refreshed_at;
    double listening_since; /* without a pause of this process */
    double connected_since;
    double full_until;  /* that JetStream's store is taken to be full */
    double quiet_until; /* about beacons that cannot be read */
};

static void send_beacon(tc_roster *roster) {
    const tc_peer *self = &roster->self;
    tc_buffer out = {0};
    tc_encode_u8(&out, TC_PROTOCOL);
    tc_encode_u64(&out, self->node);
    tc_encode_u32(&out, self->shard);
    tc_encode_string(&out, self->label);
    tc_encode_u8(&out, self->progress.state);
    tc_encode_u64(&out, self->progress.applied);
    tc_encode_u64(&out, self->progress.stored);
    tc_encode_u64(&out, self->reconnects);
    tc_link *link = roster->link;
    const char format[] = {(char)('0' + self->format), '\0'};
    bool full = link->refused_for_room;
    natsMsg *beacon = NULL;
    tc_status lost;
    if (!out.failed && tc_link_check(link, &lost) &&
        !natsMsg_Create(&beacon, tc_link_subject(link, "beacon").text, NULL, out.bytes,
                        (int)out.size) &&
        !natsMsgHeader_Set(beacon, FORMAT_HEADER, format) &&
        !(full && natsMsgHeader_Set(beacon, FULL_HEADER, "1"))) {
        natsConnection_PublishMsg(link->connection, beacon);
    }
    natsMsg_Destroy(beacon);
    tc_buffer_free(&out);
}

static bool read_beacon(tc_roster *roster, natsMsg *message, tc_peer *peer) {
    const tc_link *link = roster->link;
    tc_arena arena = {0};
    tc_status fault;
    tc_wire in = tc_wire_of(message, &arena, &fault);
    tc_decode_protocol(&in);
    *peer = (tc_peer){.node = tc_decode_u64(&in), .heard_at = tc_clock_seconds()};
    peer->shard = tc_decode_u32(&in);
    snprintf(peer->label, sizeof peer->label, "%s", tc_decode_required(&in, sizeof peer->label));
    peer->progress.state = tc_decode_u8(&in, TC_PEER_LEFT);
    peer->progress.applied = tc_decode_u64(&in);
    peer->progress.stored = tc_decode_u64(&in);
    peer->reconnects = tc_decode_u64(&in);
    uint64_t format = tc_header_number(message, FORMAT_HEADER);
    peer->format = format ? (unsigned)format : TC_FORMAT_1;
    tc_arena_free(&arena);
    if (!tc_wire_end(&in) && peer->heard_at >= roster->quiet_until) {
        tc_log(link->logger, TC_LOG_WARN, "ignoring a node: %s", fault.message);
        roster->quiet_until = peer->heard_at + FORGET_SECONDS;
    }
    return !in.failed && peer->shard < link->options->shards && peer->node != link->node;
}

static tc_peer *find_peer(tc_roster *roster, uint64_t node) {
    for (size_t i = 0; i < roster->count; i++) {
        if (roster->others[i].node == node) {
            return &roster->others[i];
        }
    }
    return NULL;
}

/* Returns whether the peer is new. */
static bool note_peer(tc_roster *roster, tc_peer heard) {
    pthread_mutex_lock(&roster->lock);
    tc_peer *known = find_peer(roster, heard.node);
    tc_peer *grown = known ? NULL : realloc(roster->others, (roster->count + 1) * sizeof *grown);
    if (known) {
        bool reconnected = heard.reconnects != known->reconnects;
        heard.reconnected_at = reconnected ? heard.heard_at : known->reconnected_at;
        *known = heard;
    } else if (grown) {
        roster->others = grown;
        roster->others[roster->count++] = heard;
    }
    pthread_mutex_unlock(&roster->lock);
    return grown != NULL;
}

/* Returns whether there is news of this node that should not wait. */
static bool refresh(tc_roster *roster, double now) {
    tc_log_progress progress = roster->report(roster->context);
    bool connected = tc_link_check(roster->link, &(tc_status){0});
    uint64_t reconnects = tc_link_reconnects(roster->link);
    pthread_mutex_lock(&roster->lock);
    bool news =
        progress.state != roster->self.progress.state || reconnects != roster->self.reconnects;
    roster->connected_since = reconnects == roster->self.reconnects ? roster->connected_since : now;
    roster->self.progress = progress;
    roster->self.reconnects = reconnects;
    /* After a pause of our own, the others' beacons are still waiting to be read. */
    if (now - roster->refreshed_at > 2 * BEACON_SECONDS) {
        roster->listening_since = now;
    }
    roster->refreshed_at = now;
    for (size_t i = roster->count; i-- > 0;) {
        tc_peer *peer = &roster->others[i];
        if (connected && now - fmax(peer->heard_at, roster->connected_since) > FORGET_SECONDS) {
            *peer = roster->others[--roster->count];
        } else if (now - fmax(peer->heard_at, roster->listening_since) > TC_SILENCE_SECONDS &&
                   peer->progress.state != TC_PEER_LEFT) {
            peer->progress.state = TC_PEER_SILENT;
        }
    }
    pthread_mutex_unlock(&roster->lock);
    return news;
}

static void *exchange_beacons(void *context) {
    tc_roster *roster = context;
    double next_beacon = 0;
    while (!roster->stopping) {
        double now = tc_clock_seconds();
        if (refresh(roster, now) || now >= next_beacon) {
            send_beacon(roster);
            next_beacon = now + BEACON_SECONDS;
        }
        natsMsg *message = tc_link_next(roster->beacons);
        tc_peer heard;
        if (message && read_beacon(roster, message, &heard) && note_peer(roster, heard)) {
            next_beacon = 0; /* a newcomer learns of everyone at once */
        }
        /* This node hears its own beacons too. */
        if (message && tc_header_number(message, FULL_HEADER)) {
            pthread_mutex_lock(&roster->lock);
            roster->full_until = now + TC_SILENCE_SECONDS;
            pthread_mutex_unlock(&roster->lock);
        }
        natsMsg_Destroy(message);
    }
    return NULL;
}

static void free_roster(tc_roster *roster) {
    natsSubscription_Unsubscribe(roster->beacons);
    pthread_mutex_destroy(&roster->lock);
    free(roster->others);
    free(roster);
}

tc_roster *tc_roster_start(tc_link *link, tc_log_progress (*report)(void *context), void *context,
                           tc_status *status) {
    tc_roster *roster = malloc(sizeof *roster);
    if (!roster) {
        tc_fail_memory(status);
        return NULL;
    }
    *roster = (tc_roster){
        .link = link,
        .report = report,
        .context = context,
        .started_at = tc_clock_seconds(),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .self = {.node = link->node, .shard = link->options->shard, .format = TC_FORMAT_VERSION},
        .connected_since = tc_clock_seconds()};
    if (link->options->label) {
        snprintf(roster->self.label, sizeof roster->self.label, "%s", link->options->label);
    } else {
        gethostname(roster->self.label, sizeof roster->self.label - 1);
    }
    roster->beacons = tc_link_subscribe(link, tc_link_subject(link, "beacon").text, status);
    if (!roster->beacons || !tc_thread_start(&roster->thread, exchange_beacons, roster, status)) {
        free_roster(roster);
        return NULL;
    }
    return roster;
}

void tc_roster_stop(tc_roster *roster) {
    if (roster) {
        roster->stopping = true;
        pthread_join(roster->thread, NULL);
        roster->self.progress.state = TC_PEER_LEFT;
        send_beacon(roster);
        free_roster(roster);
    }
}

static int compare_peers(const void *left, const void *right) {
    const tc_peer *a = left, *b = right;
    if (a->shard != b->shard) {
        return a->shard < b->shard ? -1 : 1;
    }
    return (a->node > b->node) - (a->node < b->node);
}

tc_peer *tc_roster_list(tc_roster *roster, tc_arena *arena, size_t *count, tc_status *status) {
    tc_log_progress own = roster->report(roster->context);
    pthread_mutex_lock(&roster->lock);
    *count = roster->count + 1;
    tc_peer *peers = tc_arena_alloc(arena, *count, sizeof *peers, status);
    for (size_t i = 0; peers && i < *count; i++) {
        peers[i] = i == 0 ? roster->self : roster->others[i - 1];
    }
    pthread_mutex_unlock(&roster->lock);
    if (peers) {
        peers[0].progress = own;
        qsort(peers, *count, sizeof *peers, compare_peers);
    }
    return peers;
}

size_t tc_roster_replicas(tc_roster *roster, uint32_t shard, uint64_t *nodes, size_t most) {
    /* Beacons are a little old, so the others are worth a try: they refuse at once. */
    static const tc_peer_state preference[] = {TC_PEER_READY, TC_PEER_CATCHING_UP, TC_PEER_JOINING,
                                               TC_PEER_STUCK, TC_PEER_SILENT};
    size_t count = 0, ready = 0;
    pthread_mutex_lock(&roster->lock);
    for (size_t rank = 0; rank < sizeof preference / sizeof *preference; rank++) {
        for (size_t i = 0; i < roster->count && count < most; i++) {
            const tc_peer *peer = &roster->others[i];
            if (peer->shard == shard && peer->progress.state == preference[rank]) {
                nodes[count++] = peer->node;
            }
        }
        ready = rank == 0 ? count : ready;
    }
    /* Drawn, since a plain count would fall in step with the number of shards. */
    size_t front = ready > 1 ? tc_random_next(&roster->turn) % ready : 0;
    pthread_mutex_unlock(&roster->lock);
    if (front > 0) {
        uint64_t first = nodes[0];
        nodes[0] = nodes[front];
        nodes[front] = first;
    }
    return count;
}

void tc_roster_await(tc_roster *roster, uint32_t shard) {
    uint64_t any;
    while (tc_clock_seconds() - roster->started_at < TC_SILENCE_SECONDS &&
           tc_roster_replicas(roster, shard, &any, 1) == 0) {
        tc_sleep(TC_POLL_SECONDS / 10);
    }
}

static bool is_there(const tc_peer *peer) {
    return peer->progress.state != TC_PEER_LEFT && peer->progress.state != TC_PEER_SILENT;
}

bool tc_roster_steady(tc_roster *roster, uint64_t node, double since) {
    pthread_mutex_lock(&roster->lock);
    const tc_peer *peer = find_peer(roster, node);
    bool steady = peer ? is_there(peer) && peer->reconnected_at <= since
                       : tc_clock_seconds() - since < TC_SILENCE_SECONDS;
    pthread_mutex_unlock(&roster->lock);
    return steady;
}

tc_log_progress tc_roster_least_progress(tc_roster *roster, uint32_t shard, bool with_joining) {
    pthread_mutex_lock(&roster->lock);
    tc_log_progress least = roster->self.progress;
    for (size_t i = 0; i < roster->count; i++) {
        const tc_peer *peer = &roster->others[i];
        const tc_log_progress *own = &peer->progress;
        if (peer->shard == shard && is_there(peer) && own->state != TC_PEER_STUCK &&
            (with_joining || own->state != TC_PEER_JOINING)) {
            least.applied = own->applied < least.applied ? own->applied : least.applied;
            least.stored = own->stored < least.stored ? own->stored : least.stored;
        }
    }
    pthread_mutex_unlock(&roster->lock);
    return least;
}

unsigned tc_roster_format(tc_roster *roster) {
    pthread_mutex_lock(&roster->lock);
    double early = roster->connected_since + BEACON_SECONDS + TC_POLL_SECONDS - tc_clock_seconds();
    if (early > 0) {
        pthread_mutex_unlock(&roster->lock);
        tc_sleep(early);
        pthread_mutex_lock(&roster->lock);
    }
    unsigned least = TC_FORMAT_VERSION;
    for (size_t i = 0; i < roster->count; i++) {
        const tc_peer *peer = &roster->others[i];
        tc_peer_state state = peer->progress.state;
        if (state != TC_PEER_LEFT && state != TC_PEER_STUCK && peer->format < least) {
            least = peer->format;
        }
    }
    pthread_mutex_unlock(&roster->lock);
    return least;
}

unsigned tc_roster_format_of(tc_roster *roster, uint64_t node) {
    pthread_mutex_lock(&roster->lock);
    const tc_peer *peer = find_peer(roster, node);
    unsigned format = peer ? peer->format : TC_FORMAT_VERSION;
    pthread_mutex_unlock(&roster->lock);
    return format;
}

bool tc_roster_store_is_full(tc_roster *roster) {
    pthread_mutex_lock(&roster->lock);
    bool full = tc_clock_seconds() < roster->full_until;
    pthread_mutex_unlock(&roster->lock);
    return full;
}
