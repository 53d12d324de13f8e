/* The life of a request: routing, taking in the body, calling the handler, and reporting errors. */
#include <stdlib.h>
#include <string.h>

#include "api/import/formats/sniff.h"
#include "api/json/write.h"
#include "api/router.h"
#include "core/util/clock.h"

enum { SMALL_BODY_BYTES = 64 << 10 };

static const char JSON_TYPE[] = "application/json";

struct tc_exchange {
    tc_call call;
    const tc_route *route;
    void *upload; /* the state of the route's upload handler */
    bool failed;
    tc_status status;
};

static bool copy_request(tc_call *call, const tc_request *request, tc_status *status) {
    tc_request *copy = &call->request;
    *copy = *request;
    const char **texts[] = {&copy->method, &copy->target, &copy->idempotency_key,
                            &copy->content_type, &copy->content_encoding};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        const char *text = *texts[i];
        if (text && !(*texts[i] = tc_arena_copy(&call->arena, text, strlen(text), status))) {
            return false;
        }
    }
    return true;
}

tc_exchange *tc_exchange_begin(const tc_api *api, const tc_request *request) {
    tc_exchange *self = calloc(1, sizeof *self);
    if (!self) {
        return NULL;
    }
    tc_call *call = &self->call;
    call->api = api;
    call->arena.quota = request->quota;
    call->response = (tc_response){.status = 200, .content_type = JSON_TYPE};
    self->failed = !copy_request(call, request, &self->status) ||
                   !(self->route = tc_route_call(call, &self->status));
    if (!self->failed && self->route->upload) {
        self->upload = self->route->upload->begin(call, &self->status);
        self->failed = !self->upload;
    }
    return self;
}

static bool collect(tc_call *call, const char *bytes, size_t size, tc_status *status) {
    if (size > call->api->max_body_bytes - call->text.size) {
        tc_buffer_free(&call->text);
        return tc_fail(status, TC_TOO_LARGE,
                       "the body is more than the limit of %zu bytes; send it in parts, or import "
                       "it as a file",
                       call->api->max_body_bytes);
    }
    tc_buffer_append(&call->text, bytes, size);
    return !call->text.failed || tc_fail_memory(status);
}

bool tc_exchange_feed(tc_exchange *exchange, const char *bytes, size_t size) {
    if (!exchange->failed) {
        tc_status *status = &exchange->status;
        exchange->failed =
            exchange->upload ? !exchange->route->upload->feed(exchange->upload, bytes, size, status)
                             : !collect(&exchange->call, bytes, size, status);
    }
    return !exchange->failed;
}

static bool parse_body(tc_call *call, tc_status *status) {
    static const tc_json empty = {.kind = TC_JSON_OBJECT};
    if (call->text.size == 0) {
        call->body = &empty;
        return true;
    }
    /* cJSON's memory is not counted in any quota, so a permit limits how many large trees exist at
     * once. */
    tc_pool *pool = call->text.size > SMALL_BODY_BYTES ? call->api->pool : NULL;
    tc_pool_acquire(pool);
    call->body = tc_json_parse(call->text.bytes, call->text.size, &call->arena, status);
    tc_pool_release(pool);
    return call->body != NULL;
}

static bool is_npy(const tc_buffer *body) {
    return body->size > 0 && strncmp(body->bytes, TC_NPY_MAGIC, strlen(TC_NPY_MAGIC)) == 0;
}

/* An alias is often repointed and its old collection dropped at once. A request that is caught
 * between the two has changed nothing, and starts again on the new collection. */
static bool run_handler(tc_call *call, const tc_route *route, const char *written_name,
                        tc_status *status) {
    while (!route->handle(call, status)) {
        const char *tried = call->name;
        tc_status ignored;
        call->name = written_name;
        if (status->code != TC_COLLECTION_NOT_FOUND || !(route->flags & TC_ROUTE_FIND) ||
            !tc_call_find(call, &ignored) || strcmp(call->name, tried) == 0) {
            return false;
        }
        tc_buffer_truncate(&call->response.body, 0);
    }
    return true;
}

static bool handle(tc_exchange *self, tc_status *status) {
    tc_call *call = &self->call;
    const tc_route *route = self->route;
    call->started = tc_clock_seconds();
    if (self->upload) {
        return route->upload->finish(self->upload, status);
    }
    /* Someone who sends a filter with a DELETE must not lose the whole collection. */
    if (!(route->flags & TC_ROUTE_JSON) && call->text.size > 0 &&
        !(parse_body(call, status) && call->body->count == 0 && call->body->length == 0)) {
        return tc_fail(status, TC_INVALID_REQUEST, "%s %s takes no body", route->method,
                       route->pattern);
    }
    bool parses =
        route->flags & TC_ROUTE_JSON && !(route->flags & TC_ROUTE_NPY && is_npy(&call->text));
    const char *written_name = call->name;
    return (!(route->flags & TC_ROUTE_FIND) || tc_call_find(call, status)) &&
           (!parses || parse_body(call, status)) && run_handler(call, route, written_name, status);
}

static void put_error(tc_response *response, const tc_status *status, const tc_buffer *members) {
    *response =
        (tc_response){.status = tc_error_http_status(status->code), .content_type = JSON_TYPE};
    tc_buffer *out = &response->body;
    tc_put_object(out, NULL);
    tc_put_object(out, "error");
    tc_put_string(out, "code", tc_error_code_name(status->code));
    tc_put_string(out, "message", status->message);
    if (members->size > 0 && !members->failed) {
        tc_put_raw(out, NULL, members->bytes, members->size);
    }
    tc_buffer_append_text(out, "}}\n");
    if (out->failed) {
        tc_buffer_free(out);
    }
}

void tc_response_error(tc_response *response, const tc_status *status) {
    put_error(response, status, &(tc_buffer){0});
}

/* A final newline keeps a shell's prompt off the answer. */
static bool end_body(tc_response *response, tc_status *status) {
    tc_buffer *body = &response->body;
    if (response->content_type == JSON_TYPE && body->size > 0 &&
        body->bytes[body->size - 1] != '\n') {
        tc_buffer_append(body, "\n", 1);
    }
    return !body->failed || tc_fail_memory(status);
}

void tc_exchange_finish(tc_exchange *exchange, tc_response *response) {
    tc_call *call = &exchange->call;
    tc_status *status = &exchange->status;
    if (!exchange->failed && handle(exchange, status) && end_body(&call->response, status)) {
        *response = call->response;
        call->response = (tc_response){0};
    } else {
        put_error(response, status, &call->error_members);
        memcpy(response->allow, call->response.allow, sizeof response->allow);
    }
    exchange->failed = true;
}

void tc_exchange_free(tc_exchange *exchange) {
    if (!exchange) {
        return;
    }
    if (exchange->upload) {
        exchange->route->upload->free(exchange->upload);
    }
    tc_call *call = &exchange->call;
    tc_buffer_free(&call->response.body);
    tc_buffer_free(&call->error_members);
    tc_buffer_free(&call->text);
    tc_arena_free(&call->arena);
    free(exchange);
}
