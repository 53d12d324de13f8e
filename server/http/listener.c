#include "server/http/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>

bool tc_listener_resolve(tc_listener *listener, const char *host, uint16_t port,
                         tc_status *status) {
    *listener = (tc_listener){.fd = -1};
    char service[sizeof "65535"];
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int error = getaddrinfo(host, service, &hints, &found);
    if (error || !found) {
        return tc_fail(status, TC_UNAVAILABLE, "--host %s: %s", host, gai_strerror(error));
    }
    const struct addrinfo *chosen = found;
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        if (each->ai_family == AF_INET && chosen->ai_family != AF_INET) {
            chosen = each;
        }
    }
    memcpy(&listener->address, chosen->ai_addr, chosen->ai_addrlen);
    listener->address_size = chosen->ai_addrlen;
    listener->loopback = chosen->ai_family == AF_INET
                             ? ntohl(listener->address.v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                             : IN6_IS_ADDR_LOOPBACK(&listener->address.v6.sin6_addr);
    freeaddrinfo(found);
    return true;
}

static void name_address(tc_listener *listener) {
    char host[INET6_ADDRSTRLEN];
    if (listener->address.any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &listener->address.v4.sin_addr, host, sizeof host);
        snprintf(listener->authority, sizeof listener->authority, "%s:%u", host,
                 ntohs(listener->address.v4.sin_port));
    } else {
        inet_ntop(AF_INET6, &listener->address.v6.sin6_addr, host, sizeof host);
        snprintf(listener->authority, sizeof listener->authority, "[%s]:%u", host,
                 ntohs(listener->address.v6.sin6_port));
    }
}

bool tc_listener_bind(tc_listener *listener, tc_status *status) {
    const int on = 1;
    struct sockaddr *address = &listener->address.any;
    name_address(listener);
    int fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    listener->fd = fd;
    /* Connections inherit TCP_NODELAY. SO_REUSEADDR lets a restart have the port at once. */
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        bind(fd, address, listener->address_size) != 0 ||
        getsockname(fd, address, &listener->address_size) != 0) {
        return tc_fail(status, TC_UNAVAILABLE, "cannot listen on %s: %s", listener->authority,
                       strerror(errno));
    }
    name_address(listener);
    return true;
}
