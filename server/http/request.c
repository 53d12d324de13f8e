#include "server/http/request.h"

#include <string.h>

enum {
    /* A body is collected in a buffer that grows by doubling. */
    MEMORY_PER_BODY_BYTE = 2,
    /* What an import is reckoned to take, for the batches that it has under way. */
    MEMORY_PER_IMPORT = 64 << 20,
};

/* libmicrohttpd leaves out the body of an answer to HEAD. */
static const char *routed_method(const tc_http_request *request) {
    return strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
}

static tc_right needed_right(const tc_http_request *request) {
    if (request->admin_route) {
        return request->admin_route->right;
    }
    if (request->route.pattern && strcmp(request->route.pattern, "/openapi.json") == 0) {
        return TC_RIGHT_NONE;
    }
    return request->route.writes ? TC_RIGHT_WRITE : TC_RIGHT_READ;
}

static bool check_capacity(const tc_http_request *request, bool has_slot, tc_status *status) {
    if (request->admin_route && request->admin_route->probe) {
        return true;
    }
    if (atomic_load(&request->service->stopping)) {
        return tc_fail(status, TC_UNAVAILABLE, "the server is stopping");
    }
    return has_slot || tc_fail(status, TC_UNAVAILABLE,
                               "the server is busy: it serves %u connections (--max-connections)",
                               request->service->connections.limit);
}

static bool check_size(const tc_http_request *request, uint64_t size, const char *what,
                       tc_status *status) {
    size_t limit = request->service->api.max_body_bytes;
    return request->route.streams || size <= limit ||
           tc_fail(status, TC_TOO_LARGE,
                   "%s is larger than the limit of %zu bytes (--max-body); send smaller batches, "
                   "or import a file",
                   what, limit);
}

static bool hold_memory(tc_http_request *request, uint64_t bytes, tc_status *status) {
    return tc_memory_budget_hold(&request->service->memory_budget, &request->budget_share, bytes,
                                 status);
}

static bool charge_memory(tc_memory_quota *quota, size_t bytes, tc_status *status) {
    tc_http_request *request =
        (tc_http_request *)((char *)quota - offsetof(tc_http_request, quota));
    if (!hold_memory(request, request->decoded * MEMORY_PER_BODY_BYTE + request->allocated + bytes,
                     status)) {
        return false;
    }
    request->allocated += bytes;
    return true;
}

static void release(tc_http_request *request) {
    tc_status cannot_fail;
    tc_exchange_free(request->exchange);
    tc_inflater_free(request->inflater);
    request->exchange = NULL;
    request->inflater = NULL;
    hold_memory(request, 0, &cannot_fail);
}

/* Memory is charged as the bytes come, so that merely announcing a body takes none from others. It
 * returns false with TC_OK if the exchange failed, since the exchange makes its own error
 * response. */
static bool deliver(void *context, const char *bytes, size_t size, tc_status *status) {
    tc_http_request *request = context;
    request->decoded += size;
    return check_size(request, request->decoded, "the inflated body", status) &&
           (request->route.streams || charge_memory(&request->quota, 0, status)) &&
           tc_exchange_feed(request->exchange, bytes, size);
}

static bool begin_exchange(tc_http_request *request, tc_status *status) {
    tc_request api_request = {
        .method = routed_method(request),
        .target = request->target,
        .idempotency_key = request->headers.idempotency_key,
        .content_type = request->headers.content_type,
        .quota = request->route.streams ? NULL : &request->quota,
    };
    request->quota.take = charge_memory;
    bool gzip = false;
    if (!tc_headers_gzip(&request->headers, &gzip, status)) {
        return false;
    }
    if (request->route.streams) {
        api_request.content_encoding = request->headers.content_encoding;
        if (!hold_memory(request, MEMORY_PER_IMPORT, status)) {
            return false;
        }
    } else if (gzip) {
        request->inflater = tc_inflater_create(deliver, request, status);
        if (!request->inflater) {
            return false;
        }
    }
    request->exchange = tc_exchange_begin(&request->service->api, &api_request);
    return request->exchange || tc_fail_memory(status);
}

static bool begin(tc_http_request *request, bool has_slot, tc_status *status) {
    const tc_access *access = &request->service->access;
    const tc_headers *headers = &request->headers;
    request->misframed = !tc_headers_framing(headers, &request->framing, status);
    if (request->misframed ||
        !tc_access_admit(access, headers->host, headers->origin, &request->cross_origin, status)) {
        return false;
    }
    /* Browsers send no key with a preflight. */
    request->preflight = request->cross_origin && headers->preflight_method &&
                         strcmp(request->method, "OPTIONS") == 0;
    return request->preflight ||
           (tc_access_authorize(access, headers->authorization, needed_right(request), status) &&
            check_capacity(request, has_slot, status) &&
            check_size(request, request->framing.length, "the body", status) &&
            (request->admin_route || begin_exchange(request, status)));
}

/* Frees the memory at once, since the rest of the body may be long in coming. */
static void fail(tc_http_request *request) {
    request->failed = true;
    if (request->refusal.code != TC_OK) {
        release(request);
    }
}

void tc_http_request_begin(tc_http_request *request, bool has_slot) {
    request->admin_route = tc_admin_route_find(request->target);
    request->route = request->admin_route
                         ? (tc_route_info){.pattern = request->admin_route->pattern}
                         : tc_api_route(routed_method(request), request->target);
    if (!begin(request, has_slot, &request->refusal)) {
        fail(request);
    }
}

static bool feed(tc_http_request *request, const char *bytes, size_t size, tc_status *status) {
    request->received += size;
    if (!check_size(request, request->received, "the body", status)) {
        return false;
    }
    if (request->inflater) {
        return tc_inflater_feed(request->inflater, bytes, size, status);
    }
    return !request->exchange || deliver(request, bytes, size, status);
}

void tc_http_request_feed(tc_http_request *request, const char *bytes, size_t size) {
    if (!request->failed && !feed(request, bytes, size, &request->refusal)) {
        fail(request);
    }
}

static void free_response(tc_response *response) {
    tc_buffer_free(&response->body);
    if (response->stream.read) {
        response->stream.close(response->stream.context);
    }
    *response = (tc_response){0};
}

static bool answer(tc_http_request *request, tc_status *status) {
    tc_response *response = &request->response;
    if (request->preflight) {
        response->status = 204;
        return true;
    }
    if (request->admin_route) {
        response->status = 200;
        return strcmp(routed_method(request), "GET") == 0
                   ? request->admin_route->answer(request->service, request->target, response,
                                                  status)
                   : tc_fail(status, TC_METHOD_NOT_ALLOWED, "%s takes GET",
                             request->admin_route->pattern);
    }
    if (request->inflater && !request->failed && request->received > 0 &&
        !tc_inflater_finish(request->inflater, status)) {
        return false;
    }
    tc_exchange_finish(request->exchange, response);
    return true;
}

/* The answer stays in memory until the client has read it. The answer to a write is never refused
 * for lack of memory, since the client would think that nothing had changed. */
static bool charge_for_response(tc_http_request *request, tc_status *status) {
    const tc_buffer *body = &request->response.body;
    bool essential = request->route.writes || (request->admin_route && request->admin_route->probe);
    return (!body->failed || tc_fail_memory(status)) &&
           (essential ||
            hold_memory(request, body->size + request->response.stream.held_bytes, status));
}

void tc_http_request_finish(tc_http_request *request) {
    tc_status *status = &request->refusal;
    bool answered = status->code == TC_OK && answer(request, status);
    release(request);
    if (!answered || !charge_for_response(request, status)) {
        free_response(&request->response);
        tc_response_error(&request->response, status);
        if (status->code == TC_METHOD_NOT_ALLOWED) {
            snprintf(request->response.allow, sizeof request->response.allow, "GET, HEAD");
        }
    }
}

void tc_http_request_end(tc_http_request *request) {
    free_response(&request->response);
    release(request);
}
