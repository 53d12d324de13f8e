#include "server/http/request.h"

#include <string.h>

enum {
    /* A body is collected in a buffer that grows by doubling. */
    MEMORY_PER_BODY_BYTE = 2,
    /* What an import is reckoned to take, for the batches that it has under way. */
    MEMORY_PER_IMPORT = 64 << 20,
};

/* libmicrohttpd leaves out the body of an answer to HEAD. */
static const char *routed_method(const tc_http_request *call) {
    return strcmp(call->method, "HEAD") == 0 ? "GET" : call->method;
}

static tc_right needed_right(const tc_http_request *call) {
    if (call->admin_route) {
        return call->admin_route->right;
    }
    if (call->route.pattern && strcmp(call->route.pattern, "/openapi.json") == 0) {
        return TC_RIGHT_NONE;
    }
    return call->route.writes ? TC_RIGHT_WRITE : TC_RIGHT_READ;
}

static bool check_room(const tc_http_request *call, bool seated, tc_status *status) {
    if (call->admin_route && call->admin_route->probe) {
        return true;
    }
    if (atomic_load(&call->service->stopping)) {
        return tc_fail(status, TC_UNAVAILABLE, "the server is stopping");
    }
    return seated || tc_fail(status, TC_UNAVAILABLE,
                             "the server is busy: it serves %u connections (--max-connections)",
                             call->service->connections.limit);
}

static bool check_size(const tc_http_request *call, uint64_t size, const char *what,
                       tc_status *status) {
    size_t limit = call->service->api.max_body_bytes;
    return call->route.streams || size <= limit ||
           tc_fail(status, TC_TOO_LARGE,
                   "%s is larger than the limit of %zu bytes (--max-body); send smaller batches, "
                   "or import a file",
                   what, limit);
}

static bool hold(tc_http_request *call, uint64_t bytes, tc_status *status) {
    return tc_budget_hold(&call->service->budget, &call->memory, bytes, status);
}

static bool charge_memory(tc_memory_quota *quota, size_t bytes, tc_status *status) {
    tc_http_request *call = (tc_http_request *)((char *)quota - offsetof(tc_http_request, quota));
    if (!hold(call, call->decoded * MEMORY_PER_BODY_BYTE + call->allocated + bytes, status)) {
        return false;
    }
    call->allocated += bytes;
    return true;
}

static void release(tc_http_request *call) {
    tc_status cannot_fail;
    tc_exchange_free(call->exchange);
    tc_inflater_free(call->inflater);
    call->exchange = NULL;
    call->inflater = NULL;
    hold(call, 0, &cannot_fail);
}

/* Memory is charged as the bytes come, so that merely announcing a body takes none from others.
 * A false with TC_OK is the exchange's own failure, which it will explain. */
static bool deliver(void *context, const char *bytes, size_t size, tc_status *status) {
    tc_http_request *call = context;
    call->decoded += size;
    return check_size(call, call->decoded, "the inflated body", status) &&
           (call->route.streams || charge_memory(&call->quota, 0, status)) &&
           tc_exchange_feed(call->exchange, bytes, size);
}

static bool begin_exchange(tc_http_request *call, tc_status *status) {
    tc_request request = {
        .method = routed_method(call),
        .target = call->target,
        .idempotency_key = call->headers.idempotency_key,
        .content_type = call->headers.content_type,
        .quota = call->route.streams ? NULL : &call->quota,
    };
    call->quota.take = charge_memory;
    bool gzip = false;
    if (!tc_headers_gzip(&call->headers, &gzip, status)) {
        return false;
    }
    if (call->route.streams) {
        request.content_encoding = call->headers.content_encoding;
        if (!hold(call, MEMORY_PER_IMPORT, status)) {
            return false;
        }
    } else if (gzip) {
        call->inflater = tc_inflater_create(deliver, call, status);
        if (!call->inflater) {
            return false;
        }
    }
    call->exchange = tc_exchange_begin(&call->service->api, &request);
    return call->exchange || tc_fail_memory(status);
}

static bool begin(tc_http_request *call, bool seated, tc_status *status) {
    const tc_access *access = &call->service->access;
    const tc_headers *headers = &call->headers;
    call->misframed = !tc_headers_framing(headers, &call->framing, status);
    if (call->misframed ||
        !tc_access_admit(access, headers->host, headers->origin, &call->shared, status)) {
        return false;
    }
    /* Browsers send no key with a preflight. */
    call->preflight =
        call->shared && headers->preflight_method && strcmp(call->method, "OPTIONS") == 0;
    return call->preflight ||
           (tc_access_authorize(access, headers->authorization, needed_right(call), status) &&
            check_room(call, seated, status) &&
            check_size(call, call->framing.length, "the body", status) &&
            (call->admin_route || begin_exchange(call, status)));
}

/* Frees the memory at once, since the rest of the body may be long in coming. */
static void fail(tc_http_request *call) {
    call->failed = true;
    if (call->refusal.code != TC_OK) {
        release(call);
    }
}

void tc_http_request_begin(tc_http_request *call, bool seated) {
    call->admin_route = tc_admin_route_find(call->target);
    call->route = call->admin_route ? (tc_route_info){.pattern = call->admin_route->pattern}
                                    : tc_api_route(routed_method(call), call->target);
    if (!begin(call, seated, &call->refusal)) {
        fail(call);
    }
}

static bool feed(tc_http_request *call, const char *bytes, size_t size, tc_status *status) {
    call->received += size;
    if (!check_size(call, call->received, "the body", status)) {
        return false;
    }
    if (call->inflater) {
        return tc_inflater_feed(call->inflater, bytes, size, status);
    }
    return !call->exchange || deliver(call, bytes, size, status);
}

void tc_http_request_feed(tc_http_request *call, const char *bytes, size_t size) {
    if (!call->failed && !feed(call, bytes, size, &call->refusal)) {
        fail(call);
    }
}

static void free_response(tc_response *response) {
    tc_buffer_free(&response->body);
    if (response->stream.read) {
        response->stream.close(response->stream.context);
    }
    *response = (tc_response){0};
}

static bool answer(tc_http_request *call, tc_status *status) {
    tc_response *response = &call->response;
    if (call->preflight) {
        response->status = 204;
        return true;
    }
    if (call->admin_route) {
        response->status = 200;
        return strcmp(routed_method(call), "GET") == 0
                   ? call->admin_route->answer(call->service, call->target, response, status)
                   : tc_fail(status, TC_METHOD_NOT_ALLOWED, "%s takes GET",
                             call->admin_route->pattern);
    }
    if (call->inflater && !call->failed && call->received > 0 &&
        !tc_inflater_finish(call->inflater, status)) {
        return false;
    }
    tc_exchange_finish(call->exchange, response);
    return true;
}

/* The answer stays in memory until the client has read it. That to a write is never turned into a
 * refusal, which would say that nothing had changed. */
static bool keep_answer(tc_http_request *call, tc_status *status) {
    const tc_buffer *body = &call->response.body;
    bool essential = call->route.writes || (call->admin_route && call->admin_route->probe);
    return (!body->failed || tc_fail_memory(status)) &&
           (essential || hold(call, body->size + call->response.stream.held_bytes, status));
}

void tc_http_request_finish(tc_http_request *call) {
    tc_status *status = &call->refusal;
    bool answered = status->code == TC_OK && answer(call, status);
    release(call);
    if (!answered || !keep_answer(call, status)) {
        free_response(&call->response);
        tc_response_error(&call->response, status);
        if (status->code == TC_METHOD_NOT_ALLOWED) {
            snprintf(call->response.allow, sizeof call->response.allow, "GET, HEAD");
        }
    }
}

void tc_http_request_end(tc_http_request *call) {
    free_response(&call->response);
    release(call);
}
