/* Runs libmicrohttpd, with a thread for each connection: a request may block on the disk or on the
 * cores without holding up any other. */
#ifndef TC_SERVER_HTTP_DAEMON_H
#define TC_SERVER_HTTP_DAEMON_H

#include "server/http/service.h"

/* Accepted past the service's limit only to be told 503. Any more are reset. */
enum { TC_SPARE_CONNECTIONS = 128 };

typedef struct MHD_Daemon tc_daemon;

/* Listens on the bound socket `fd`, which stays the caller's and must outlive the daemon.
 * `certificate` and `key` are PEM text, or both NULL for plain HTTP. SIGPIPE must be ignored. NULL
 * if the daemon cannot start. */
tc_daemon *tc_daemon_start(tc_service *service, int fd, const char *certificate, const char *key,
                           tc_status *status);

/* Refuses new connections. The open ones go on. */
void tc_daemon_stop_listening(tc_daemon *daemon);

/* Call it after tc_daemon_stop_listening. Closes every connection and waits for its thread, and
 * frees the daemon. */
void tc_daemon_stop(tc_daemon *daemon);

#endif
