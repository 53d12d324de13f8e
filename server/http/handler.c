#include "server/http/handler.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "core/util/clock.h"
#include "server/http/request.h"

enum {
    /* A refused body up to this size is read first, which keeps the connection open. */
    SMALL_BODY_BYTES = 64 << 10,
    /* A longer answer goes out in blocks of this size, so that a slow reader shows progress. */
    BLOCK_BYTES = 128 << 10,
};

typedef struct {
    tc_http_request request;
    struct MHD_Connection *socket;
    tc_connection *connection;
    double started;
    bool has_slot;
    bool answered, body_unread; /* answered with the body still to come */
    const char *authority;      /* of a target in absolute form, or NULL */
    char target[];              /* the path and query string, and then the authority */
} request_state;

/* A target in absolute form, "http://host/path", is what clients send through a proxy. */
static void set_target(request_state *self, const char *target) {
    size_t scheme = strncasecmp(target, "http://", 7) == 0    ? 7
                    : strncasecmp(target, "https://", 8) == 0 ? 8
                                                              : 0;
    size_t length = scheme ? strcspn(target + scheme, "/?") : 0;
    const char *path = target + scheme + length;
    char *end = stpcpy(stpcpy(self->target, scheme && *path != '/' ? "/" : ""), path);
    if (scheme) {
        self->authority = end + 1;
        *(char *)mempcpy(end + 1, target + scheme, length) = '\0';
    }
}

void *tc_http_on_target(void *context, const char *target, struct MHD_Connection *socket) {
    tc_connection *connection =
        MHD_get_connection_info(socket, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    request_state *self = connection && target ? malloc(sizeof *self + strlen(target) + 1) : NULL;
    if (!self) {
        return NULL;
    }
    *self = (request_state){
        .request = {.service = context, .target = self->target},
        .socket = socket,
        .connection = connection,
        .started = tc_clock_seconds(),
        .has_slot = tc_connection_take_slot(connection),
    };
    set_target(self, target);
    tc_connection_set_busy(connection, true);
    return self;
}

static ssize_t read_block(void *context, uint64_t position, char *bytes, size_t size) {
    request_state *self = context;
    const tc_response *response = &self->request.response;
    ssize_t made = 0;
    tc_connection_pause_clock(self->connection);
    if (response->stream.read) {
        made = response->stream.read(response->stream.context, bytes, size);
    } else {
        size_t left = response->body.size - position;
        made = (ssize_t)(size < left ? size : left);
        memcpy(bytes, response->body.bytes + position, (size_t)made);
    }
    tc_connection_resume_clock(self->connection, made > 0 ? (size_t)made : 0);
    return made > 0    ? made
           : made == 0 ? MHD_CONTENT_READER_END_OF_STREAM
                       : MHD_CONTENT_READER_END_WITH_ERROR;
}

/* The body is not copied: the request owns it, and outlives the sending. */
static struct MHD_Response *create_reply(request_state *self) {
    tc_response *response = &self->request.response;
    if (!response->stream.read && response->body.size <= BLOCK_BYTES) {
        return MHD_create_response_from_buffer(response->body.size, response->body.bytes,
                                               MHD_RESPMEM_PERSISTENT);
    }
    uint64_t size = response->stream.read ? response->stream.size : response->body.size;
    struct MHD_Response *reply = MHD_create_response_from_callback(
        size ? size : MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_block, self, NULL);
    /* libmicrohttpd 0.9.75 ends a chunked answer with a last chunk even for HEAD, which a client
     * takes for the start of the next answer. This turns chunks off, and keep-alive with them. */
    if (reply && size == 0 && strcmp(self->request.method, "HEAD") == 0) {
        MHD_set_response_options(reply, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    }
    return reply;
}

static bool add_headers(const request_state *self, struct MHD_Response *reply) {
    const tc_http_request *request = &self->request;
    const tc_response *response = &request->response;
    bool last = self->body_unread || !self->has_slot || atomic_load(&request->service->stopping);
    const char *policy = request->admin_route ? request->admin_route->policy : NULL;
    const struct {
        bool wanted;
        const char *name, *value;
    } headers[] = {
        {response->content_type != NULL, "Content-Type", response->content_type},
        {true, "X-Content-Type-Options", "nosniff"},
        {policy != NULL, "Content-Security-Policy", policy},
        {policy != NULL, "Cache-Control", "no-cache"},
        /* It tells the console whether to ask for /v1/cluster. */
        {policy != NULL && request->service->node->describe, "Taxicab-Cluster", "true"},
        {last, "Connection", "close"},
        {response->allow[0] != '\0', "Allow", response->allow},
        {response->status == MHD_HTTP_UNAUTHORIZED, "WWW-Authenticate", "Bearer"},
        {response->status == MHD_HTTP_SERVICE_UNAVAILABLE, "Retry-After", "1"},
        {request->service->access.origins.count > 0, "Vary", "Origin"},
        {request->cross_origin, "Access-Control-Allow-Origin", request->headers.origin},
        {request->cross_origin, "Access-Control-Expose-Headers", "Retry-After"},
        {request->preflight, "Access-Control-Allow-Methods", "GET, PUT, POST, PATCH, DELETE"},
        {request->preflight, "Access-Control-Allow-Headers",
         "Authorization, Content-Type, Content-Encoding, Idempotency-Key"},
        {request->preflight, "Access-Control-Max-Age", "600"},
    };
    for (size_t i = 0; i < sizeof headers / sizeof *headers; i++) {
        if (headers[i].wanted &&
            MHD_add_response_header(reply, headers[i].name, headers[i].value) != MHD_YES) {
            return false;
        }
    }
    return true;
}

static tc_log_level level_of(unsigned status) {
    if (status == MHD_HTTP_UNAUTHORIZED || status == MHD_HTTP_FORBIDDEN ||
        status == MHD_HTTP_SERVICE_UNAVAILABLE) {
        return TC_LOG_WARN;
    }
    return status >= MHD_HTTP_INTERNAL_SERVER_ERROR ? TC_LOG_ERROR : TC_LOG_DEBUG;
}

/* The query string is left out, in case someone has put a key there. */
static void log_answer(const request_state *self, double seconds) {
    const tc_http_request *request = &self->request;
    const tc_response *response = &request->response;
    tc_log_level level = level_of(response->status);
    if (!tc_log_wants(&request->service->logger, level)) {
        return;
    }
    char client[NI_MAXHOST] = "unknown";
    const struct sockaddr *address =
        MHD_get_connection_info(self->socket, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    getnameinfo(address,
                address->sa_family == AF_INET ? sizeof(struct sockaddr_in)
                                              : sizeof(struct sockaddr_in6),
                client, sizeof client, NULL, 0, NI_NUMERICHOST);
    bool explained = response->status >= MHD_HTTP_BAD_REQUEST && response->body.size > 0;
    const char *error = explained ? response->body.bytes : "";
    tc_log(&request->service->logger, level, "%s %.16s %.*s %u %.3fms%s%.*s", client,
           request->method, (int)strcspn(request->target, "?"), request->target, response->status,
           seconds * 1e3, explained ? " " : "", (int)strcspn(error, "\n"), error);
}

static enum MHD_Result answer(request_state *self) {
    tc_http_request *request = &self->request;
    tc_http_request_finish(request);
    self->answered = true;
    double seconds = tc_clock_seconds() - self->started;
    tc_metrics_count(request->service->metrics, request->method, request->route.pattern,
                     request->response.status, seconds);
    log_answer(self, seconds);

    struct MHD_Response *reply = create_reply(self);
    if (!reply) {
        return MHD_NO;
    }
    enum MHD_Result result = add_headers(self, reply)
                                 ? MHD_queue_response(self->socket, request->response.status, reply)
                                 : MHD_NO;
    MHD_destroy_response(reply);
    tc_connection_resume_clock(self->connection, SIZE_MAX);
    return result;
}

static enum MHD_Result add_header(void *headers, enum MHD_ValueKind kind, const char *name,
                                  const char *value) {
    (void)kind;
    tc_headers_add(headers, name, value ? value : "");
    return MHD_YES;
}

/* An answer can be queued only now or after the whole body, and one queued now ends the
 * connection. So only the refusal of a body that is long, or not yet sent, goes out now. */
static enum MHD_Result begin(request_state *self, const char *method) {
    tc_http_request *request = &self->request;
    request->method = method;
    MHD_get_connection_values(self->socket, MHD_HEADER_KIND, add_header, &request->headers);
    request->headers.host =
        self->authority ? self->authority : request->headers.host; /* RFC 9112 */
    tc_http_request_begin(request, self->has_slot);
    self->body_unread =
        request->failed && (request->misframed || request->headers.expect ||
                            request->framing.chunked || request->framing.length > SMALL_BODY_BYTES);
    if (self->body_unread) {
        return answer(self);
    }
    tc_connection_resume_clock(self->connection, SIZE_MAX);
    return MHD_YES;
}

enum MHD_Result tc_http_on_request(void *context, struct MHD_Connection *socket, const char *path,
                                   const char *method, const char *version, const char *chunk,
                                   size_t *chunk_size, void **state) {
    (void)context, (void)socket, (void)path, (void)version;
    request_state *self = *state;
    if (!self || self->answered) {
        return MHD_NO;
    }
    tc_connection_pause_clock(self->connection);
    if (!self->request.method) {
        return begin(self, method);
    }
    if (*chunk_size == 0) {
        return answer(self);
    }
    tc_http_request_feed(&self->request, chunk, *chunk_size);
    /* The bytes of a refused body add nothing to the time budget, or it could go on for ever. A
     * failed import is the exception, since its client needs the answer that says how many rows
     * were kept. */
    bool dropped = self->request.failed && !self->request.route.streams;
    tc_connection_resume_clock(self->connection, dropped ? 0 : *chunk_size);
    *chunk_size = 0;
    return MHD_YES;
}

void tc_http_on_completed(void *context, struct MHD_Connection *socket, void **state,
                          enum MHD_RequestTerminationCode reason) {
    (void)context, (void)socket;
    request_state *self = *state;
    if (!self) {
        return;
    }
    tc_http_request_end(&self->request);
    tc_connection_set_busy(self->connection, false);
    if (self->body_unread && reason == MHD_REQUEST_TERMINATED_COMPLETED_OK) {
        tc_connection_linger(self->connection);
    }
    free(self);
    *state = NULL;
}
