/* This node's connection to NATS. Every subject starts with the cluster's name. Between
 * tc_link_init and tc_link_close, any thread may make any call. */
#ifndef TC_SERVER_CLUSTER_NATS_LINK_H
#define TC_SERVER_CLUSTER_NATS_LINK_H

#include <nats/nats.h>
#include <pthread.h>
#include <stdatomic.h>

#include "server/cluster/common/options.h"
#include "server/cluster/protocol/entry.h"
#include "server/log.h"

typedef struct {
    char text[128];
} tc_subject;

typedef struct tc_inbox tc_inbox;

typedef enum { TC_HAS_ROOM, TC_NO_ROOM, TC_ROOM_UNKNOWN } tc_room;

/* What is known of the space in JetStream's store: see capacity.h. */
typedef struct {
    _Atomic int64_t allowances[TC_MAX_SHARDS]; /* bytes that may be sent before the next check */
    pthread_mutex_t lock;                      /* of the rest */
    bool prepared;        /* the probe stream is there, and applies to the logs */
    int64_t limit;        /* the store holds at least this many bytes */
    tc_room beyond_limit; /* what the last probe for more found */
    unsigned unanswered;  /* probes in a row */
    double next_probe;
} tc_capacity;

typedef struct {
    const tc_cluster_options *options;
    const tc_logger *logger;
    uint64_t node;      /* this process, among all that ever join */
    size_t chunk_bytes; /* the most data that goes in one message */
    natsConnection *connection;
    jsCtx *jetstream;
    atomic_bool closing;         /* ends the waits for other nodes */
    atomic_bool refused_as_full; /* by JetStream, lately; the heartbeats pass it on */
    atomic_bool batches_paused;  /* until a full store is trimmed, they are refused unsent */
    tc_capacity capacity;

    pthread_mutex_t lock;    /* of the rest */
    tc_buffer subscriptions; /* a pointer to each that was ever made */
    tc_inbox *idle_inboxes;
    uint32_t inbox_count;
    uint64_t last_serial;
} tc_link;

/* Prepares a zeroed link, which borrows `options` and `logger`, and does not connect. It fails if
 * libnats cannot start. Close the link either way. */
bool tc_link_init(tc_link *link, const tc_cluster_options *options, const tc_logger *logger,
                  tc_status *status);

/* Disconnects, and frees every subscription and inbox. No other thread may be using the link. */
void tc_link_close(tc_link *link);

/* TC_UNAVAILABLE while there is no connection. */
bool tc_link_check(tc_link *link, tc_status *status);

/* How often the link has reconnected. When this changes, messages may have been lost. */
uint64_t tc_link_reconnects(tc_link *link);

/* TC_UNAVAILABLE, with what libnats says of the call that just failed on this thread. */
bool tc_fail_nats(tc_status *status, natsStatus error, const char *doing);

/* A subject of this cluster: its name, a dot, and the formatted text. */
tc_subject tc_link_subject(const tc_link *link, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Publishes a message, at most once: nothing is kept for after a reconnection. `reply` may be NULL.
 * TC_UNAVAILABLE on failure. */
bool tc_link_send(tc_link *link, const char *subject, const char *reply, const tc_buffer *message,
                  tc_status *status);

/* Subscribes, or returns NULL with TC_UNAVAILABLE. The link owns the subscription: the caller must
 * not destroy it, and may unsubscribe only from a subject that is this node's alone. nats-server
 * can count an unsubscribe twice when the connection closes just after it. It then tells the other
 * servers that nobody listens, and the nodes that still do hear no more from them. */
natsSubscription *tc_link_subscribe(tc_link *link, const char *subject, tc_status *status);

/* The next message, which the caller destroys; or NULL after TC_POLL_SECONDS. */
natsMsg *tc_link_next(natsSubscription *subscription);

/* As tc_link_next, with its own timeout. Sets `no_responders` if NATS says that a request of ours
 * had no subscriber. */
natsMsg *tc_link_next_within(natsSubscription *subscription, int milliseconds, bool *no_responders);

/* An inbox belongs to one thread, and gets only what is sent to its present address. */
struct tc_inbox {
    tc_inbox_address address;
    tc_subject subject;
    natsSubscription *subscription;
    tc_inbox *next_idle;
};

/* The number in a header of `message`, or 0. */
uint64_t tc_message_header_number(natsMsg *message, const char *name);

/* A reader of the message's bytes, which it borrows. */
static inline tc_wire_reader tc_message_reader(const natsMsg *message, tc_arena *arena,
                                               tc_status *status) {
    return tc_wire_over(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message), arena,
                        status);
}

#endif
