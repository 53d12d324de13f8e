/* `taxicab serve`. Other threads answer the requests; this one waits for a signal or a failed
 * store, times out slow clients, and at the end lets the requests in flight finish. */
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/kernels/kernels.h"
#include "core/util/clock.h"
#include "server/cli/commands.h"
#include "server/cli/serve_options.h"
#include "server/http/daemon.h"
#include "server/machine.h"

enum {
    OTHER_FILES = 128,  /* besides sockets: the store's, the cluster's, and imports' own */
    OTHER_READERS = 64, /* readers of the store, besides connections and graphs */
    TICK_MILLISECONDS = 250,
    TICKS_BETWEEN_TRIMS = 20,
    DRAIN_MILLISECONDS = 5,
};

/* Blocks the stop signals in this thread and so in all that it starts: they arrive only through
 * sigtimedwait. */
static sigset_t block_stop_signals(void) {
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    /* A closed socket and a file past its quota are errors to report, not reasons to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    return stops;
}

/* Closes the connections that have timed out, and says whether a stop was asked for in the time
 * given. */
static bool tick(tc_service *service, const sigset_t *stops, long milliseconds) {
    tc_connections_close_expired(&service->connections);
    return sigtimedwait(stops, NULL, &(struct timespec){.tv_nsec = milliseconds * 1000000}) > 0;
}

static void drain(tc_service *service, const sigset_t *stops, double seconds) {
    double deadline = tc_clock_seconds() + seconds;
    unsigned busy = tc_connections_count(&service->connections).busy;
    tc_log(&service->logger, TC_LOG_INFO, "stopping; requests in flight: %u", busy);
    while (busy > 0 && tc_clock_seconds() < deadline && !tick(service, stops, DRAIN_MILLISECONDS)) {
        busy = tc_connections_count(&service->connections).busy;
    }
    if (busy > 0) {
        tc_log(&service->logger, TC_LOG_WARN, "cutting off the requests in flight: %u", busy);
    }
}

static void announce(const tc_service *service, const tc_serve_options *options) {
    const tc_access *access = &service->access;
    const char *scheme = access->tls ? "https" : "http";
    tc_log(&service->logger, TC_LOG_INFO,
           "taxicab " TC_VERSION " started: url=%s://%s data=%s threads=%u kernel=%s", scheme,
           options->listener.authority, options->data, (unsigned)options->threads,
           tc_kernels()->name);
    if (!access->loopback && !tc_access_has_keys(access)) {
        tc_log(&service->logger, TC_LOG_WARN, "no key is set: anyone who can connect may write");
    } else if (!access->loopback && !access->tls) {
        tc_log(&service->logger, TC_LOG_WARN, "TLS is off: keys cross the network in the clear");
    }
    printf("Taxicab is listening on %s://%s\n", scheme, options->listener.authority);
    fflush(stdout);
    clearerr(stdout); /* it is no error if nobody reads stdout */
}

static bool serve(tc_service *service, const tc_serve_options *options, const sigset_t *stops,
                  tc_status *status) {
    tc_daemon *daemon = tc_daemon_start(service, options->listener.fd, options->certificate.bytes,
                                        options->private_key.bytes, status);
    if (!daemon) {
        return false;
    }
    announce(service, options);
    tc_store *store = service->node->store;
    for (unsigned ticks = 1;
         tc_store_is_usable(store, status) && !tick(service, stops, TICK_MILLISECONDS); ticks++) {
        if (ticks % TICKS_BETWEEN_TRIMS == 0) {
            tc_machine_return_memory();
        }
    }
    atomic_store(&service->stopping, true);
    tc_daemon_stop_listening(daemon);
    drain(service, stops, (double)options->drain_timeout);
    tc_daemon_stop(daemon);
    return tc_store_is_usable(store, status) &&
           (!atomic_load(&service->node->failed) ||
            tc_fail(status, TC_INTERNAL, "this node cannot go on in its cluster"));
}

static unsigned connection_limit(const tc_serve_options *options, const tc_logger *logger) {
    const uint64_t reserved = TC_SPARE_CONNECTIONS + OTHER_FILES;
    uint64_t files = tc_machine_allow_files(options->max_connections + reserved);
    unsigned limit = files > reserved ? (unsigned)(files - reserved) : 1;
    if (limit < options->max_connections) {
        tc_log(logger, TC_LOG_WARN, "the limit on open files lowers --max-connections to %u",
               limit);
    }
    return limit;
}

static bool open_node(tc_service *service, const tc_serve_options *options, tc_status *status) {
    service->api.pool = tc_pool_create((unsigned)options->threads, status);
    service->api.graph_pool = tc_pool_create((unsigned)options->threads, status);
    if (!service->api.pool || !service->api.graph_pool) {
        return false;
    }
    tc_store_options store = {
        .directory = options->data,
        .map_bytes = options->map_size,
        .max_readers = service->connections.limit + TC_SPARE_CONNECTIONS + OTHER_READERS +
                       tc_pool_threads(service->api.graph_pool),
        .pool = service->api.pool,
        .payloads = tc_api_payload_codec(),
    };
    service->node = tc_cluster_open(&options->cluster, &store, &service->logger, status);
    service->api.backend = service->node ? service->node->backend : NULL;
    return service->node != NULL;
}

static int run(tc_serve_options *options) {
    sigset_t stops = block_stop_signals();
    tc_service service = {
        .api = {.max_body_bytes = options->max_body, .scratch_directory = options->data},
        .access = options->access,
        .logger = {.level = (tc_log_level)options->log_level},
        .memory_budget = {.limit = options->request_memory},
    };
    tc_connections_init(&service.connections, connection_limit(options, &service.logger),
                        (double)options->timeout);
    tc_status status;
    service.metrics = tc_metrics_create(&status);
    bool ok = service.metrics && tc_kernels_select(getenv("TAXICAB_KERNEL"), &status) &&
              tc_listener_bind(&options->listener, &status) &&
              open_node(&service, options, &status) && serve(&service, options, &stops, &status);

    if (service.node) {
        service.node->close(service.node);
    }
    tc_pool_destroy(service.api.graph_pool);
    tc_pool_destroy(service.api.pool);
    if (options->listener.fd >= 0) {
        close(options->listener.fd);
    }
    tc_metrics_free(service.metrics);
    tc_connections_destroy(&service.connections);
    tc_log(&service.logger, ok ? TC_LOG_INFO : TC_LOG_ERROR, "%s", ok ? "stopped" : status.message);
    return ok ? TC_EXIT_DONE : TC_EXIT_FAILED;
}

int tc_command_serve(int argc, char **argv) {
    tc_serve_options options;
    int exit_code = TC_EXIT_DONE;
    if (tc_serve_options_parse(&options, argc, argv, &exit_code)) {
        exit_code = run(&options);
    }
    tc_serve_options_free(&options);
    return exit_code;
}
