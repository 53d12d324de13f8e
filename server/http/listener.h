/* The socket that the server listens on. */
#ifndef TC_SERVER_HTTP_LISTENER_H
#define TC_SERVER_HTTP_LISTENER_H

#include <netinet/in.h>
#include <stdint.h>
#include <sys/socket.h>

#include "core/util/status.h"

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } address;
    socklen_t address_size;
    bool loopback; /* only this machine can reach the address */
    int fd;        /* -1 until it is open; the caller closes it */
    char authority[INET6_ADDRSTRLEN + sizeof "[]:65535"]; /* once it is open: "[::1]:1729" */
} tc_listener;

/* Finds the address without opening anything. A name with both kinds of address gives IPv4.
 * TC_UNAVAILABLE if it has none, since a resolver that is starting may even deny the name. */
bool tc_listener_resolve(tc_listener *listener, const char *host, uint16_t port, tc_status *status);

/* Opens the socket, which still refuses connections. Port 0 takes a free one. */
bool tc_listener_bind(tc_listener *listener, tc_status *status);

#endif
