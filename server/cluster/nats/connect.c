#include "server/cluster/nats/connect.h"

#include <string.h>
#include <unistd.h>

enum { MAX_CHUNK_BYTES = 256 * 1024, MIN_MESSAGE_LIMIT = 128 * 1024 };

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

static bool fail_file_flag(tc_status *status, natsStatus error, const char *flag) {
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
            return fail_file_flag(status, error, "--nats-credentials");
        }
    }
    if (options->ca || options->certificate) {
        error = natsOptions_SetSecure(settings, true);
    }
    if (error == NATS_OK && options->ca) {
        error = natsOptions_LoadCATrustedCertificates(settings, options->ca);
    }
    if (error != NATS_OK) {
        return fail_file_flag(status, error, "--nats-ca");
    }
    if (options->certificate) {
        error = natsOptions_LoadCertificatesChain(settings, options->certificate, options->key);
    }
    return error == NATS_OK || fail_file_flag(status, error, "--nats-cert or --nats-key");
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

static bool fail_connection(tc_status *status, natsStatus error) {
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

static bool open_connection(tc_link *link, tc_status *status) {
    natsOptions *settings = NULL;
    if (natsOptions_Create(&settings) != NATS_OK) {
        return tc_fail_memory(status);
    }
    bool ok = set_servers(settings, link->options->nats, status) &&
              set_security(settings, link->options, status) &&
              set_behaviour(settings, link, status);
    if (ok) {
        natsStatus error = natsConnection_Connect(&link->connection, settings);
        ok = error == NATS_OK || fail_connection(status, error);
    }
    natsOptions_Destroy(settings);
    return ok;
}

bool tc_link_connect(tc_link *link, tc_status *status) {
    if (link->jetstream) {
        return true;
    }
    if (!link->connection && !open_connection(link, status)) {
        return false;
    }
    int64_t max_payload = natsConnection_GetMaxPayload(link->connection);
    if (max_payload < MIN_MESSAGE_LIMIT) {
        return tc_fail(status, TC_CONFLICT,
                       "NATS has a max_payload of %" PRId64 " bytes, and a cluster needs %d",
                       max_payload, MIN_MESSAGE_LIMIT);
    }
    /* Half, which leaves space for headers and for an entry's list of parts. */
    link->chunk_bytes = max_payload / 2 < MAX_CHUNK_BYTES ? max_payload / 2 : MAX_CHUNK_BYTES;
    return natsConnection_JetStream(&link->jetstream, link->connection, NULL) == NATS_OK ||
           tc_fail_memory(status);
}
