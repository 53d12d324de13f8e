/* The open connections, and how long each may keep the server waiting.
 *
 * A plain idle timeout never catches a client that sends a byte now and then. So a connection has a
 * time budget, in seconds. Waiting for the client uses it up, each byte that moves adds to it, and
 * the time that the server works does not count. A connection is closed when its budget runs
 * out. */
#ifndef TC_SERVER_HTTP_CONNECTIONS_H
#define TC_SERVER_HTTP_CONNECTIONS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

/* At this rate, bytes add as much to the budget as waiting for them takes from it. */
enum { TC_SLOWEST_BYTES_PER_SECOND = 1024 };

typedef struct tc_connection tc_connection;

typedef struct {
    unsigned limit; /* of the connections that are served; any more are only told to come back */
    double timeout; /* a full time budget */

    pthread_mutex_t lock;
    LIST_HEAD(, tc_connection) open;
    unsigned slots_taken;
    uint64_t timeouts;
} tc_connections;

/* Makes the set empty. It cannot fail. */
void tc_connections_init(tc_connections *connections, unsigned limit, double timeout);

/* Destroys the lock. No connection may be left. */
void tc_connections_destroy(tc_connections *connections);

/* Starts timing a connection. `fd` must stay open until it is removed. NULL if memory runs out. */
tc_connection *tc_connections_add(tc_connections *connections, int fd);

/* Frees the connection and its slot. It does not close the socket. */
void tc_connections_remove(tc_connections *connections, tc_connection *connection);

/* Shuts down the sockets of the connections whose time budget has run out. */
void tc_connections_close_expired(tc_connections *connections);

typedef struct {
    unsigned open, busy;
    uint64_t timeouts; /* connections that were closed in the middle of a request */
} tc_connection_counts;

/* The counts, for the metrics and for draining. */
tc_connection_counts tc_connections_count(tc_connections *connections);

/* The rest is for the connection's own thread. */

/* Whether the connection is within the limit, or can get within it now. */
bool tc_connection_take_slot(tc_connection *connection);

/* Marks the start or the end of a request, and refills the time budget. */
void tc_connection_set_busy(tc_connection *connection, bool busy);

/* Stops the clock while the server works. */
void tc_connection_pause_clock(tc_connection *connection);

/* Starts the clock again, and adds time for `moved` bytes. SIZE_MAX refills the budget. */
void tc_connection_resume_clock(tc_connection *connection, size_t moved);

/* Reads and drops what the client still sends, until it closes or its time runs out. Closing a
 * socket with unread bytes resets it, and the client would lose the answer. */
void tc_connection_linger(tc_connection *connection);

#endif
