/* A keep-alive client for a server on loopback. It shares the cores with that server, so it does
 * as little as it can: requests are written beforehand, and only the ids of an answer are read. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/json/write.h"
#include "api/names.h"
#include "bench/native/stopwatch.h"

enum { ANSWER_BYTES = 64 * 1024 };

typedef struct {
    tc_buffer requests;
    size_t *starts; /* of each request, and the end of the last */
    int sockets[BENCH_MAX_CALLERS];
    size_t socket_count;
} client;

static bool fail_socket(const char *doing, tc_status *status) {
    return tc_fail(status, TC_UNAVAILABLE, "cannot %s the server: %s", doing, strerror(errno));
}

static bool write_requests(client *self, const bench_session *session, tc_arena *arena,
                           tc_status *status) {
    const tc_point *queries = bench_dataset_points(&session->queries, arena, status);
    self->starts = tc_arena_zeroed(arena, session->queries.count + 1, sizeof(size_t), status);
    if (!queries || !self->starts) {
        return false;
    }
    tc_buffer body = {0};
    for (size_t i = 0; i < session->queries.count; i++) {
        tc_buffer_truncate(&body, 0);
        tc_put_object(&body, NULL);
        if (queries[i].text) {
            tc_put_string(&body, "text", queries[i].text);
        } else {
            tc_put_floats(&body, "vector", queries[i].vector.values, queries[i].vector.count);
        }
        tc_put_string(&body, "mode", tc_mode_names[session->options.mode]);
        tc_put_double(&body, "recall", session->options.recall);
        tc_put_object_end(&body);
        tc_buffer_printf(&self->requests,
                         "POST /v1/collections/" BENCH_COLLECTION "/query HTTP/1.1\r\n"
                         "Host: 127.0.0.1:%u\r\nContent-Type: application/json\r\n"
                         "Content-Length: %zu\r\n\r\n",
                         (unsigned)session->options.port, body.size);
        tc_buffer_append(&self->requests, body.bytes, body.size);
        self->starts[i + 1] = self->requests.size;
    }
    bool ok = !(body.failed || self->requests.failed) || tc_fail_memory(status);
    tc_buffer_free(&body);
    return ok;
}

static bool add_connection(client *self, uint16_t port, tc_status *status) {
    struct sockaddr_in address = {AF_INET, htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection >= 0) {
        self->sockets[self->socket_count++] = connection;
    }
    return (connection >= 0 &&
            setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0 &&
            connect(connection, (struct sockaddr *)&address, sizeof address) == 0) ||
           fail_socket("reach", status);
}

/* Reads one answer into `text`, and returns its body. */
static const char *receive(int connection, char text[ANSWER_BYTES], tc_status *status) {
    static const char length_name[] = "\r\nContent-Length:";
    for (size_t size = 0; size < ANSWER_BYTES - 1;) {
        ssize_t got = recv(connection, text + size, ANSWER_BYTES - 1 - size, 0);
        if (got <= 0) {
            errno = got == 0 ? ECONNRESET : errno;
            fail_socket("hear", status);
            return NULL;
        }
        size += (size_t)got;
        text[size] = '\0';
        const char *gap = strstr(text, "\r\n\r\n"), *length = strstr(text, length_name);
        if (gap && length &&
            text + size >= gap + 4 + strtoul(length + strlen(length_name), NULL, 10)) {
            return gap + 4;
        }
    }
    tc_status_set(status, TC_TOO_LARGE, "the server's answer is too long");
    return NULL;
}

static bool search_server(void *context, unsigned caller, size_t first, size_t count,
                          int32_t *found, tc_status *status) {
    static const char id_name[] = "\"id\":\"", success[] = "HTTP/1.1 200";
    (void)count;
    const client *self = context;
    size_t size = self->starts[first + 1] - self->starts[first];
    if (send(self->sockets[caller], self->requests.bytes + self->starts[first], size,
             MSG_NOSIGNAL) != (ssize_t)size) {
        return fail_socket("write to", status);
    }
    char text[ANSWER_BYTES];
    const char *next = receive(self->sockets[caller], text, status);
    if (!next) {
        return false;
    }
    if (strncmp(text, success, strlen(success)) != 0) {
        return tc_fail(status, TC_INTERNAL, "the server answered %s", next);
    }
    for (size_t i = 0; i < BENCH_LIMIT && (next = strstr(next, id_name)); i++) {
        next += strlen(id_name);
        found[i] = (int32_t)strtol(next, NULL, 10);
    }
    return true;
}

bool bench_http(bench_session *session, tc_status *status) {
    const bench_options *options = &session->options;
    client self = {0};
    tc_arena arena = {0};
    bool ok = (options->batch == 1 || tc_fail(status, TC_INVALID_REQUEST, "http has no --batch")) &&
              bench_dataset_open(&session->queries, options->queries, "--queries", status) &&
              write_requests(&self, session, &arena, status);
    while (ok && self.socket_count < options->callers) {
        ok = add_connection(&self, (uint16_t)options->port, status);
    }
    ok = ok && bench_time(session, search_server, &self, status);
    for (size_t i = 0; i < self.socket_count; i++) {
        close(self.sockets[i]);
    }
    tc_buffer_free(&self.requests);
    tc_arena_free(&arena);
    return ok;
}
