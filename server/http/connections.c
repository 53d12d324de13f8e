#include "server/http/connections.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "core/util/clock.h"

/* A connection past the limit only has to stay long enough to be told so. */
static const double TIMEOUT_WITHOUT_SLOT = 5;

struct tc_connection {
    LIST_ENTRY(tc_connection) links;
    tc_connections *owner;
    int fd;
    bool has_slot;
    double time_budget;      /* as of the last change between working and waiting */
    _Atomic double deadline; /* infinite while the server works */
    atomic_bool busy;
};

void tc_connections_init(tc_connections *connections, unsigned limit, double timeout) {
    *connections = (tc_connections){.limit = limit, .timeout = timeout};
    pthread_mutex_init(&connections->lock, NULL);
    LIST_INIT(&connections->open);
}

void tc_connections_destroy(tc_connections *connections) {
    pthread_mutex_destroy(&connections->lock);
}

bool tc_connection_take_slot(tc_connection *connection) {
    if (!connection->has_slot) {
        tc_connections *connections = connection->owner;
        pthread_mutex_lock(&connections->lock);
        connection->has_slot = connections->slots_taken < connections->limit;
        connections->slots_taken += connection->has_slot;
        pthread_mutex_unlock(&connections->lock);
    }
    return connection->has_slot;
}

tc_connection *tc_connections_add(tc_connections *connections, int fd) {
    tc_connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        return NULL;
    }
    connection->owner = connections;
    connection->fd = fd;
    tc_connection_take_slot(connection);
    tc_connection_set_busy(connection, false);
    pthread_mutex_lock(&connections->lock);
    LIST_INSERT_HEAD(&connections->open, connection, links);
    pthread_mutex_unlock(&connections->lock);
    return connection;
}

void tc_connections_remove(tc_connections *connections, tc_connection *connection) {
    pthread_mutex_lock(&connections->lock);
    LIST_REMOVE(connection, links);
    connections->slots_taken -= connection->has_slot;
    pthread_mutex_unlock(&connections->lock);
    free(connection);
}

void tc_connections_close_expired(tc_connections *connections) {
    double now = tc_clock_seconds();
    pthread_mutex_lock(&connections->lock);
    for (tc_connection *each = LIST_FIRST(&connections->open); each;
         each = LIST_NEXT(each, links)) {
        double deadline = atomic_load(&each->deadline);
        if (deadline < now &&
            atomic_compare_exchange_strong(&each->deadline, &deadline, INFINITY)) {
            connections->timeouts += atomic_load(&each->busy);
            shutdown(each->fd, SHUT_RDWR);
        }
    }
    pthread_mutex_unlock(&connections->lock);
}

tc_connection_counts tc_connections_count(tc_connections *connections) {
    pthread_mutex_lock(&connections->lock);
    tc_connection_counts counts = {.timeouts = connections->timeouts};
    for (tc_connection *each = LIST_FIRST(&connections->open); each;
         each = LIST_NEXT(each, links)) {
        counts.open++;
        counts.busy += atomic_load(&each->busy);
    }
    pthread_mutex_unlock(&connections->lock);
    return counts;
}

void tc_connection_set_busy(tc_connection *connection, bool busy) {
    atomic_store(&connection->busy, busy);
    tc_connection_resume_clock(connection, SIZE_MAX);
}

void tc_connection_pause_clock(tc_connection *connection) {
    double deadline = atomic_exchange(&connection->deadline, INFINITY);
    if (isfinite(deadline)) {
        connection->time_budget = deadline - tc_clock_seconds();
    }
}

void tc_connection_resume_clock(tc_connection *connection, size_t moved) {
    double full = connection->owner->timeout;
    double earned = (double)moved / TC_SLOWEST_BYTES_PER_SECOND;
    connection->time_budget = fmin(connection->time_budget + earned,
                                   connection->has_slot ? full : fmin(full, TIMEOUT_WITHOUT_SLOT));
    atomic_store(&connection->deadline, tc_clock_seconds() + connection->time_budget);
}

void tc_connection_linger(tc_connection *connection) {
    char dropped[16 << 10];
    struct pollfd readable = {.fd = connection->fd, .events = POLLIN};
    double deadline = tc_clock_seconds() + connection->time_budget;
    shutdown(connection->fd, SHUT_WR);
    while (tc_clock_seconds() < deadline && poll(&readable, 1, -1) > 0) {
        ssize_t size = recv(connection->fd, dropped, sizeof dropped, MSG_DONTWAIT);
        if (size == 0 || (size < 0 && errno != EAGAIN)) {
            break;
        }
    }
}
