#include "server/cluster/nats/link.h"

#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "core/util/clock.h"

enum {
    MAX_PIECE_BYTES = 256 * 1024,
    MIN_MESSAGE_LIMIT = 128 * 1024,
    POLL_MS = (int)(TC_POLL_SECONDS * 1000),
    FIRST_REPEAT_MS = 10,
};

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
    pthread_mutex_init(&link->room.lock, NULL);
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
    while (link->idle_mailboxes) {
        tc_mailbox *mailbox = link->idle_mailboxes;
        link->idle_mailboxes = mailbox->next_idle;
        free(mailbox);
    }
    jsCtx_Destroy(link->jetstream);
    natsConnection_Destroy(link->connection);
    nats_CloseAndWait(2000);
    pthread_mutex_destroy(&link->lock);
    pthread_mutex_destroy(&link->room.lock);
}

bool tc_fail_nats(tc_status *status, natsStatus error, const char *doing) {
    natsStatus last;
    const char *detail = nats_GetLastError(&last);
    /* The detail starts with a place in the library's source. */
    const char *words = detail && last == error ? strstr(detail, "): ") : NULL;
    return tc_fail(status, TC_UNAVAILABLE, "%s: %s", doing,
                   words && words[3] ? words + 3 : natsStatus_GetText(error));
}

static void log_error(natsConnection *connection, natsSubscription *subscription, natsStatus error,
                      void *logger) {
    (void)connection, (void)subscription;
    tc_log(logger, TC_LOG_WARN, "NATS: %s", natsStatus_GetText(error));
}

/* A URL may hold a password, so no message quotes it. */
static bool set_servers(natsOptions *settings, const char *urls, tc_status *status) {
    enum { MAX_SERVERS = 32 };
    const char *servers[MAX_SERVERS];
    int count = 0;
    char *copy = strdup(urls), *rest = NULL;
    if (!copy) {
        return tc_fail_memory(status);
    }
    bool secure = false;
    for (char *url = strtok_r(copy, ", ", &rest); url && count < MAX_SERVERS;
         url = strtok_r(NULL, ", ", &rest)) {
        servers[count++] = url;
        secure |= strncasecmp(url, "tls://", strlen("tls://")) == 0;
    }
    bool ok = natsOptions_SetServers(settings, servers, count) == NATS_OK &&
              (!secure || natsOptions_SetSecure(settings, true) == NATS_OK);
    free(copy);
    return ok || tc_fail(status, TC_INVALID_REQUEST, "--nats: libnats does not take these URLs");
}

static bool refuse_file(tc_status *status, natsStatus error, const char *flag) {
    tc_fail_nats(status, error, flag);
    status->code = TC_INVALID_REQUEST;
    return false;
}

static bool set_security(natsOptions *settings, const tc_cluster_options *options,
                         tc_status *status) {
    natsStatus error = NATS_OK;
    if (options->credentials) {
        if (access(options->credentials, R_OK) != 0) {
            return tc_fail(status, TC_INVALID_REQUEST, "--nats-credentials: cannot read %s",
                           options->credentials);
        }
        error = natsOptions_SetUserCredentialsFromFiles(settings, options->credentials, NULL);
        if (error != NATS_OK) {
            return refuse_file(status, error, "--nats-credentials");
        }
    }
    if (options->ca || options->certificate) {
        error = natsOptions_SetSecure(settings, true);
    }
    if (error == NATS_OK && options->ca) {
        error = natsOptions_LoadCATrustedCertificates(settings, options->ca);
    }
    if (error != NATS_OK) {
        return refuse_file(status, error, "--nats-ca");
    }
    if (options->certificate) {
        error = natsOptions_LoadCertificatesChain(settings, options->certificate, options->key);
    }
    return error == NATS_OK || refuse_file(status, error, "--nats-cert or --nats-key");
}

static bool set_behaviour(natsOptions *settings, tc_link *link, tc_status *status) {
    /* Apart from memory, these fail only for values out of range. */
    bool failed =
        natsOptions_SetName(settings, "taxicab") ||
        natsOptions_SetCustomInboxPrefix(settings, tc_link_subject(link, "js").text) ||
        natsOptions_SetErrorHandler(settings, log_error, (void *)link->logger) ||
        /* Else each message waits a millisecond for others to join it. */
        natsOptions_SetSendAsap(settings, true) ||
        /* Else the library gives up after 60 tries. */
        natsOptions_SetMaxReconnect(settings, -1) || natsOptions_SetReconnectWait(settings, 200) ||
        natsOptions_SetFailRequestsOnDisconnect(settings, true) ||
        /* A server that hangs is left after seconds, not minutes. */
        natsOptions_SetPingInterval(settings, 1500) || natsOptions_SetMaxPingsOut(settings, 2) ||
        natsOptions_SetWriteDeadline(settings, 4000);
    return !failed || tc_fail_memory(status);
}

static bool refuse_connection(tc_status *status, natsStatus error) {
    switch (error) {
    case NATS_CONNECTION_AUTH_FAILED:
    case NATS_NOT_PERMITTED:
        return tc_fail(status, TC_UNAUTHORIZED, "NATS refused this node's credentials");
    case NATS_INVALID_ARG:
    case NATS_ADDRESS_MISSING:
        return tc_fail(status, TC_INVALID_REQUEST, "--nats: expected nats://HOST:PORT");
    case NATS_SECURE_CONNECTION_WANTED:
        return tc_fail(status, TC_FORBIDDEN, "this node asks for TLS, and NATS does not offer it");
    case NATS_SECURE_CONNECTION_REQUIRED:
    case NATS_SSL_ERROR:
        tc_fail_nats(status, error, "TLS to NATS");
        status->code = TC_FORBIDDEN;
        return false;
    case NATS_PROTOCOL_ERROR:
    case NATS_IO_ERROR:
    case NATS_CONNECTION_CLOSED:
        /* TLS 1.3 turns a client away only after the handshake, and libnats then sees no reason. */
        return tc_fail(
            status, TC_UNAVAILABLE,
            "the server broke off the greeting: it may be stopping, not be NATS, or want "
            "another TLS client certificate");
    default:
        return tc_fail(status, TC_UNAVAILABLE, "NATS is unreachable: %s",
                       natsStatus_GetText(error));
    }
}

static bool dial(tc_link *link, tc_status *status) {
    natsOptions *settings = NULL;
    if (natsOptions_Create(&settings) != NATS_OK) {
        return tc_fail_memory(status);
    }
    bool ok = set_servers(settings, link->options->nats, status) &&
              set_security(settings, link->options, status) &&
              set_behaviour(settings, link, status);
    if (ok) {
        natsStatus error = natsConnection_Connect(&link->connection, settings);
        ok = error == NATS_OK || refuse_connection(status, error);
    }
    natsOptions_Destroy(settings);
    return ok;
}

bool tc_link_connect(tc_link *link, tc_status *status) {
    if (link->jetstream) {
        return true;
    }
    if (!link->connection && !dial(link, status)) {
        return false;
    }
    int64_t max_payload = natsConnection_GetMaxPayload(link->connection);
    if (max_payload < MIN_MESSAGE_LIMIT) {
        return tc_fail(status, TC_CONFLICT,
                       "NATS has a max_payload of %" PRId64 " bytes, and a cluster needs %d",
                       max_payload, MIN_MESSAGE_LIMIT);
    }
    /* Half, which leaves room for headers and for an entry's list of parts. */
    link->piece_bytes = max_payload / 2 < MAX_PIECE_BYTES ? max_payload / 2 : MAX_PIECE_BYTES;
    return natsConnection_JetStream(&link->jetstream, link->connection, NULL) == NATS_OK ||
           tc_fail_memory(status);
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

bool tc_link_interrupted(void) {
    sigset_t pending;
    return sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1);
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

tc_subject tc_link_address(const tc_link *link, const tc_address *address) {
    return tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".%" PRIx64, address->node,
                           address->box, address->serial);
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
    /* Without memory to list it, it works all the same, and lasts until the process ends. */
    pthread_mutex_lock(&link->lock);
    tc_buffer_append(&link->subscriptions, &subscription, sizeof(natsSubscription *));
    pthread_mutex_unlock(&link->lock);
    return subscription;
}

static natsMsg *next_message(natsSubscription *subscription, int milliseconds, bool *nobody) {
    natsMsg *message = NULL;
    natsStatus error = natsSubscription_NextMsg(&message, subscription, milliseconds);
    *nobody = error == NATS_NO_RESPONDERS;
    if (error != NATS_OK && error != NATS_TIMEOUT && !*nobody) {
        tc_sleep(TC_POLL_SECONDS); /* a closed connection fails at once, and callers loop */
    }
    return error == NATS_OK ? message : NULL;
}

natsMsg *tc_link_next(natsSubscription *subscription) {
    bool nobody;
    return next_message(subscription, POLL_MS, &nobody);
}

static tc_mailbox *make_mailbox(tc_link *link, uint32_t box, tc_status *status) {
    tc_mailbox *mailbox = calloc(1, sizeof *mailbox);
    if (!mailbox) {
        tc_fail_memory(status);
        return NULL;
    }
    mailbox->address = (tc_address){.node = link->node, .box = box};
    tc_subject every_serial =
        tc_link_subject(link, "box.%" PRIx64 ".%" PRIx32 ".*", link->node, box);
    mailbox->subscription = tc_link_subscribe(link, every_serial.text, status);
    if (!mailbox->subscription) {
        free(mailbox);
        return NULL;
    }
    return mailbox;
}

/* Mailboxes are used again, since each new subscription is announced to every NATS server. */
tc_mailbox *tc_mailbox_open(tc_link *link, tc_status *status) {
    pthread_mutex_lock(&link->lock);
    tc_mailbox *mailbox = link->idle_mailboxes;
    link->idle_mailboxes = mailbox ? mailbox->next_idle : NULL;
    uint32_t box = mailbox ? 0 : link->mailbox_count++;
    uint64_t serial = ++link->last_serial;
    pthread_mutex_unlock(&link->lock);

    mailbox = mailbox ? mailbox : make_mailbox(link, box, status);
    if (!mailbox) {
        return NULL;
    }
    mailbox->address.serial = serial;
    mailbox->subject = tc_link_address(link, &mailbox->address);
    uint64_t stale = 0;
    natsSubscription_QueuedMsgs(mailbox->subscription, &stale);
    for (; stale > 0; stale--) {
        natsMsg_Destroy(tc_link_next(mailbox->subscription));
    }
    return mailbox;
}

void tc_mailbox_close(tc_link *link, tc_mailbox *mailbox) {
    if (mailbox) {
        pthread_mutex_lock(&link->lock);
        mailbox->next_idle = link->idle_mailboxes;
        link->idle_mailboxes = mailbox;
        pthread_mutex_unlock(&link->lock);
    }
}

static natsMsg *next_mail(tc_mailbox *mailbox, int milliseconds, bool *nobody) {
    natsMsg *message;
    while ((message = next_message(mailbox->subscription, milliseconds, nobody))) {
        if (strcmp(natsMsg_GetSubject(message), mailbox->subject.text) == 0) {
            *nobody = natsMsg_IsNoResponders(message);
            break;
        }
        natsMsg_Destroy(message);
    }
    if (*nobody) {
        natsMsg_Destroy(message);
        return NULL;
    }
    return message;
}

natsMsg *tc_mailbox_next(tc_mailbox *mailbox, bool *nobody) {
    return next_mail(mailbox, POLL_MS, nobody);
}

natsStatus tc_link_request(tc_link *link, const char *subject, const char *body, double seconds,
                           natsMsg **reply) {
    tc_status ignored;
    tc_mailbox *mailbox = tc_mailbox_open(link, &ignored);
    double deadline = tc_clock_seconds() + seconds;
    natsStatus error = mailbox ? NATS_OK : NATS_NO_MEMORY;
    *reply = NULL;
    for (int wait = FIRST_REPEAT_MS; error == NATS_OK && !*reply;
         wait = 2 * wait < POLL_MS ? 2 * wait : POLL_MS) {
        bool nobody = false;
        error = tc_clock_seconds() < deadline && tc_link_check(link, &ignored)
                    ? natsConnection_PublishRequestString(link->connection, subject,
                                                          mailbox->subject.text, body)
                    : NATS_TIMEOUT;
        *reply = error == NATS_OK ? next_mail(mailbox, wait, &nobody) : NULL;
        error = nobody ? NATS_NO_RESPONDERS : error;
    }
    tc_mailbox_close(link, mailbox);
    return error;
}

uint64_t tc_header_number(natsMsg *message, const char *name) {
    const char *text;
    return natsMsgHeader_Get(message, name, &text) == NATS_OK ? strtoull(text, NULL, 10) : 0;
}

void tc_sleep(double seconds) {
    time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)((seconds - (double)whole) * 1e9)}, NULL);
}

bool tc_thread_start(pthread_t *thread, void *(*run)(void *), void *context, tc_status *status) {
    return pthread_create(thread, NULL, run, context) == 0 ||
           tc_fail(status, TC_UNAVAILABLE, "the system has no room for another thread");
}
