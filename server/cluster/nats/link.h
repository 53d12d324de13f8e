/* This node's connection to NATS, and the mailboxes where its threads wait for replies.
 * Every subject starts with the cluster's name. Any thread may make any call. */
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

/* What is known of the room in JetStream's store: see room.h. */
typedef struct {
    _Atomic int64_t allowances[TC_MAX_SHARDS]; /* bytes that may be sent before the next check */
    pthread_mutex_t lock;                      /* of the rest */
    bool prepared; /* the probe stream is there, and can tell the room */
    int64_t limit; /* the store holds at least this many bytes */
    bool refused;  /* whether the last probe, for more, was */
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
    atomic_bool refused_as_full; /* by JetStream, lately; the beacons say so */
    atomic_bool batches_paused;  /* for room in JetStream's store: they are refused unsent */
    tc_capacity capacity;

    pthread_mutex_t lock;    /* of the rest */
    tc_buffer subscriptions; /* a pointer to each that was ever made */
    tc_inbox *idle_inboxes;
    uint32_t inbox_count;
    uint64_t last_serial;
} tc_link;

/* `link` starts zeroed, and is closed whether or not it ever connects. */
bool tc_link_init(tc_link *link, const tc_cluster_options *options, const tc_logger *logger,
                  tc_status *status);
void tc_link_close(tc_link *link);

/* TC_UNAVAILABLE while there is no connection. */
bool tc_link_check(tc_link *link, tc_status *status);

/* When this changes, messages may have been lost. */
uint64_t tc_link_reconnects(tc_link *link);

/* TC_UNAVAILABLE, with what libnats says of the call that just failed on this thread. */
bool tc_fail_nats(tc_status *status, natsStatus error, const char *doing);

tc_subject tc_link_subject(const tc_link *link, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Sends at most once, and never later: nothing is kept for after a reconnection. `reply` may be
 * NULL. */
bool tc_link_send(tc_link *link, const char *subject, const char *reply, const tc_buffer *message,
                  tc_status *status);

/* The link owns the subscription. The caller may unsubscribe, but must not destroy it. */
natsSubscription *tc_link_subscribe(tc_link *link, const char *subject, tc_status *status);

/* The next message, which the caller destroys; or NULL after TC_POLL_SECONDS. */
natsMsg *tc_link_next(natsSubscription *subscription);
natsMsg *tc_link_next_within(natsSubscription *subscription, int milliseconds, bool *no_responders);

/* A mailbox belongs to one thread, and gets only what is sent to its present address. */
struct tc_inbox {
    tc_inbox_address address;
    tc_subject subject;
    natsSubscription *subscription;
    tc_inbox *next_idle;
};

/* The number in a header of `message`, or 0. */
uint64_t tc_message_header_number(natsMsg *message, const char *name);

static inline tc_wire_reader tc_message_reader(const natsMsg *message, tc_arena *arena,
                                               tc_status *status) {
    return tc_wire_over(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message), arena,
                        status);
}

#endif
