#include "server/http/daemon.h"

#include <errno.h>
#include <string.h>

#include "server/http/handler.h"

/* Holds the headers, and in its other half a chunk of the body. It is cleared for every request, so
 * more would slow down the small ones. */
enum { CONNECTION_MEMORY_BYTES = 64 << 10 };

static void track_connection(void *context, struct MHD_Connection *socket, void **connection,
                             enum MHD_ConnectionNotificationCode event) {
    tc_service *service = context;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        int fd = MHD_get_connection_info(socket, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        *connection = tc_connections_add(&service->connections, fd);
        if (!*connection) {
            shutdown(fd, SHUT_RDWR);
        }
    } else if (*connection) {
        tc_connections_remove(&service->connections, *connection);
    }
}

/* Once it has started, the library mostly reports clients that went away. */
__attribute__((format(printf, 2, 0))) static void log_library(void *context, const char *format,
                                                              va_list arguments) {
    tc_service *service = context;
    char message[512];
    vsnprintf(message, sizeof message, format, arguments);
    tc_log(&service->logger, atomic_load(&service->started) ? TC_LOG_DEBUG : TC_LOG_ERROR,
           "libmicrohttpd: %.*s", (int)strcspn(message, "\n"), message);
}

tc_daemon *tc_daemon_start(tc_service *service, int fd, const char *certificate, const char *key,
                           tc_status *status) {
    if (listen(fd, SOMAXCONN) != 0) {
        tc_status_set(status, TC_UNAVAILABLE, "cannot listen: %s", strerror(errno));
        return NULL;
    }
    struct MHD_OptionItem tls[] = {
        {certificate ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, (void *)certificate},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     MHD_USE_ERROR_LOG | (certificate ? MHD_USE_TLS : 0);
    /* clang-format off */
    tc_daemon *daemon = MHD_start_daemon(flags, 0, NULL, NULL, tc_http_on_request, service,
        MHD_OPTION_EXTERNAL_LOGGER, log_library, service,
        MHD_OPTION_LISTEN_SOCKET, fd,
        MHD_OPTION_CONNECTION_LIMIT, service->connections.limit + TC_SPARE_CONNECTIONS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY_BYTES,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
        MHD_OPTION_NOTIFY_CONNECTION, track_connection, service,
        MHD_OPTION_URI_LOG_CALLBACK, tc_http_on_target, service,
        MHD_OPTION_NOTIFY_COMPLETED, tc_http_on_completed, service,
        MHD_OPTION_ARRAY, tls,
        MHD_OPTION_END);
    /* clang-format on */
    if (!daemon) {
        tc_status_set(status, TC_INTERNAL, "cannot start the HTTP server%s",
                      certificate ? ": are --tls-cert and --tls-key a matching pair in PEM?" : "");
    }
    atomic_store(&service->started, true);
    return daemon;
}

/* The socket may not be closed while the library's thread runs, but it may be shut down. */
void tc_daemon_stop_listening(tc_daemon *daemon) {
    shutdown(MHD_quiesce_daemon(daemon), SHUT_RDWR);
}

void tc_daemon_stop(tc_daemon *daemon) {
    MHD_stop_daemon(daemon);
}
