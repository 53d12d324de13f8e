/* The open connections, and how long each may keep the server waiting.
 *
 * A plain idle timeout never catches a client that sends a byte now and then. So a connection has
 * patience, in seconds: waiting for the client uses it up, the bytes that move earn it back, and
 * the time that the server works does not count. A sweep closes those that have none left. */
#ifndef TC_SERVER_HTTP_CONNECTIONS_H
#define TC_SERVER_HTTP_CONNECTIONS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

/* The pace at which bytes earn back as much patience as waiting for them takes. */
enum { TC_SLOWEST_BYTES_PER_SECOND = 1024 };

typedef struct tc_connection tc_connection;

typedef struct {
    unsigned limit; /* of the connections that are served; any more are only told to come back */
    double timeout; /* full patience */

    pthread_mutex_t lock;
    LIST_HEAD(, tc_connection) open;
    unsigned slots_taken;
    uint64_t timeouts;
} tc_connections;

void tc_connections_init(tc_connections *connections, unsigned limit, double timeout);
void tc_connections_destroy(tc_connections *connections);

/* `fd` must stay open until the connection is removed. NULL when out of memory. */
tc_connection *tc_connections_add(tc_connections *connections, int fd);
void tc_connections_remove(tc_connections *connections, tc_connection *connection);

/* Shuts down the sockets of the connections that are out of patience. */
void tc_connections_close_expired(tc_connections *connections);

typedef struct {
    unsigned open, busy;
    uint64_t timeouts; /* connections that were closed in the middle of a request */
} tc_connection_counts;
tc_connection_counts tc_connections_count(tc_connections *connections);

/* The rest is for the connection's own thread. */

/* Whether the connection is within the limit, or can get within it now. */
bool tc_connection_take_slot(tc_connection *connection);

/* Marks the start or the end of a request, and waits with full patience. */
void tc_connection_set_busy(tc_connection *connection, bool busy);

/* Stops the clock while the server works. */
void tc_connection_pause_clock(tc_connection *connection);

/* Starts it again, with patience earned for `moved` bytes; SIZE_MAX fills it. */
void tc_connection_resume_clock(tc_connection *connection, size_t moved);

/* Reads and drops what the client still sends, until it closes or patience is over. Closing a
 * socket with unread bytes resets it, and the client would lose the answer. */
void tc_connection_linger(tc_connection *connection);

#endif
