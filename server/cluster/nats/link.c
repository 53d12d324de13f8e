#include "server/cluster/nats/link.h"

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"

#include <stdarg.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>

/* libnats always adds OpenSSL's default roots to those that it is given, and only these variables
 * say where they are. No other thread reads the environment yet. */
static bool trust_only(const char *file, tc_status *status) {
    if (getauxval(AT_SECURE)) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "--nats-ca cannot replace the system's certificates in a binary that is "
                       "setuid or has file capabilities");
    }
    return (setenv("SSL_CERT_FILE", file, 1) == 0 && setenv("SSL_CERT_DIR", "/dev/null", 1) == 0) ||
           tc_fail_memory(status);
}

bool tc_link_init(tc_link *link, const tc_cluster_options *options, const tc_logger *logger,
                  tc_status *status) {
    link->options = options;
    link->logger = logger;
    pthread_mutex_init(&link->lock, NULL);
    pthread_mutex_init(&link->capacity.lock, NULL);
    if (getrandom(&link->node, sizeof link->node, 0) != sizeof link->node) {
        return tc_fail(status, TC_INTERNAL, "the system gives no random numbers");
    }
    if (options->ca && !trust_only(options->ca, status)) {
        return false;
    }
    natsStatus error = nats_Open(0); /* no spinning on locks: the cores are for searching */
    return error == NATS_OK || tc_fail_nats(status, error, "starting libnats");
}

/* libnats 3.4 crashes in the connection's reading thread if a subscription is destroyed as its
 * message arrives (nats-io/nats.c#637). Closing the connection first ends that thread. */
void tc_link_close(tc_link *link) {
    natsConnection_Close(link->connection);
    natsSubscription **subscriptions = (natsSubscription **)link->subscriptions.bytes;
    for (size_t i = 0; i < link->subscriptions.size / sizeof(natsSubscription *); i++) {
        natsSubscription_Destroy(subscriptions[i]);
    }
    tc_buffer_free(&link->subscriptions);
    while (link->idle_inboxes) {
        tc_inbox *inbox = link->idle_inboxes;
        link->idle_inboxes = inbox->next_idle;
        free(inbox);
    }
    jsCtx_Destroy(link->jetstream);
    natsConnection_Destroy(link->connection);
    nats_CloseAndWait(2000);
    pthread_mutex_destroy(&link->lock);
    pthread_mutex_destroy(&link->capacity.lock);
}

bool tc_fail_nats(tc_status *status, natsStatus error, const char *doing) {
    natsStatus last;
    const char *detail = nats_GetLastError(&last);
    /* libnats starts the detail with a place in its own source, which is left out. */
    const char *words = detail && last == error ? strstr(detail, "): ") : NULL;
    return tc_fail(status, TC_UNAVAILABLE, "%s: %s", doing,
                   words && words[3] ? words + 3 : natsStatus_GetText(error));
}

bool tc_link_check(tc_link *link, tc_status *status) {
    return natsConnection_Status(link->connection) == NATS_CONN_STATUS_CONNECTED ||
           tc_fail(status, TC_UNAVAILABLE, "NATS is unreachable");
}

uint64_t tc_link_reconnects(tc_link *link) {
    natsStatistics *statistics = NULL;
    uint64_t reconnects = 0;
    if (natsStatistics_Create(&statistics) == NATS_OK &&
        natsConnection_GetStats(link->connection, statistics) == NATS_OK) {
        natsStatistics_GetCounts(statistics, NULL, NULL, NULL, NULL, &reconnects);
    }
    natsStatistics_Destroy(statistics);
    return reconnects;
}

tc_subject tc_link_subject(const tc_link *link, const char *format, ...) {
    tc_subject subject;
    size_t used = (size_t)snprintf(subject.text, sizeof subject.text, "%s.", link->options->name);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(subject.text + used, sizeof subject.text - used, format, arguments);
    va_end(arguments);
    return subject;
}

bool tc_link_send(tc_link *link, const char *subject, const char *reply, const tc_buffer *message,
                  tc_status *status) {
    if (message->failed) {
        return tc_fail_memory(status);
    }
    if (!tc_link_check(link, status)) {
        return false;
    }
    int size = (int)message->size;
    natsStatus error =
        reply
            ? natsConnection_PublishRequest(link->connection, subject, reply, message->bytes, size)
            : natsConnection_Publish(link->connection, subject, message->bytes, size);
    return error == NATS_OK || tc_fail_nats(status, error, "sending to NATS");
}

natsSubscription *tc_link_subscribe(tc_link *link, const char *subject, tc_status *status) {
    natsSubscription *subscription = NULL;
    natsStatus error = natsConnection_SubscribeSync(&subscription, link->connection, subject);
    if (error != NATS_OK) {
        tc_fail_nats(status, error, "subscribing to NATS");
        return NULL;
    }
    /* If the list cannot grow, the subscription still works, and leaks until the process ends. */
    pthread_mutex_lock(&link->lock);
    tc_buffer_append(&link->subscriptions, &subscription, sizeof(natsSubscription *));
    pthread_mutex_unlock(&link->lock);
    return subscription;
}

natsMsg *tc_link_next_within(natsSubscription *subscription, int milliseconds,
                             bool *no_responders) {
    natsMsg *message = NULL;
    natsStatus error = natsSubscription_NextMsg(&message, subscription, milliseconds);
    *no_responders = error == NATS_NO_RESPONDERS;
    if (error != NATS_OK && error != NATS_TIMEOUT && !*no_responders) {
        tc_sleep(TC_POLL_SECONDS); /* a closed connection fails at once, and callers loop */
    }
    return error == NATS_OK ? message : NULL;
}

natsMsg *tc_link_next(natsSubscription *subscription) {
    bool no_responders;
    return tc_link_next_within(subscription, TC_POLL_MS, &no_responders);
}

uint64_t tc_message_header_number(natsMsg *message, const char *name) {
    const char *text;
    return natsMsgHeader_Get(message, name, &text) == NATS_OK ? strtoull(text, NULL, 10) : 0;
}
