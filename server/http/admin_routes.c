#include "server/http/admin_routes.h"

#include <string.h>

#include "server/console/console.h"
#include "server/http/backup_stream.h"

static const char JSON[] = "application/json";

static bool answer_health(tc_service *service, const char *target, tc_response *response,
                          tc_status *status) {
    (void)target;
    response->content_type = JSON;
    tc_buffer_append_text(&response->body, "{\"status\":\"ok\"}\n");
    return tc_store_is_usable(service->node->store, status);
}

static bool answer_readiness(tc_service *service, const char *target, tc_response *response,
                             tc_status *status) {
    (void)target;
    tc_node *node = service->node;
    if (atomic_load(&service->stopping)) {
        return tc_fail(status, TC_UNAVAILABLE, "the server is stopping");
    }
    response->content_type = JSON;
    tc_buffer_append_text(&response->body, "{\"status\":\"ready\"}\n");
    return tc_store_is_usable(node->store, status) && (!node->ready || node->ready(node, status));
}

static bool answer_metrics(tc_service *service, const char *target, tc_response *response,
                           tc_status *status) {
    (void)target;
    tc_buffer *out = &response->body;
    tc_connection_counts counts = tc_connections_count(&service->connections);
    response->content_type = "text/plain; version=0.0.4; charset=utf-8";
    tc_metrics_write_process(service->metrics, out);
    tc_metrics_write_requests(service->metrics, out);
    tc_metrics_write_one(out, "taxicab_http_connections", "gauge", "Open connections.",
                         counts.open);
    tc_metrics_write_one(out, "taxicab_http_requests_in_flight", "gauge",
                         "Requests that have begun and not ended.", counts.busy);
    tc_metrics_write_one(out, "taxicab_http_request_memory_bytes", "gauge",
                         "The part of --request-memory that is taken.",
                         (double)atomic_load(&service->memory_budget.used));
    tc_metrics_write_one(out, "taxicab_http_timeouts_total", "counter",
                         "Requests cut off because the client was too slow.",
                         (double)counts.timeouts);
    if (service->node->metrics) {
        service->node->metrics(service->node, out);
    }
    return tc_metrics_write_store(service->node->store, out, status);
}

static bool answer_cluster(tc_service *service, const char *target, tc_response *response,
                           tc_status *status) {
    (void)target;
    if (!service->node->describe) {
        return tc_fail(status, TC_ROUTE_NOT_FOUND, "this server is not part of a cluster");
    }
    response->content_type = JSON;
    service->node->describe(service->node, &response->body);
    return true;
}

static bool answer_backup(tc_service *service, const char *target, tc_response *response,
                          tc_status *status) {
    (void)target;
    response->content_type = "application/octet-stream";
    return tc_backup_stream_open(service, &response->stream, status);
}

static bool answer_console(tc_service *service, const char *target, tc_response *response,
                           tc_status *status) {
    (void)service, (void)status;
    const tc_console_file *file = tc_console_find(target);
    response->content_type = file->content_type;
    tc_buffer_append(&response->body, file->bytes, *file->size);
    return true;
}

static const tc_admin_route CONSOLE = {"/console", TC_RIGHT_NONE, .policy = TC_CONSOLE_POLICY,
                                       .answer = answer_console};

/* A backup needs the key that writes: it holds a snapshot, during which the file can only grow. */
static const tc_admin_route ROUTES[] = {
    {"/healthz", TC_RIGHT_NONE, .probe = true, .answer = answer_health},
    {"/readyz", TC_RIGHT_NONE, .probe = true, .answer = answer_readiness},
    {"/metrics", TC_RIGHT_READ, .probe = true, .answer = answer_metrics},
    {"/v1/cluster", TC_RIGHT_READ, .answer = answer_cluster},
    {"/v1/backup", TC_RIGHT_WRITE, .answer = answer_backup},
};

const tc_admin_route *tc_admin_route_find(const char *target) {
    size_t size = strcspn(target, "?");
    for (size_t i = 0; i < sizeof ROUTES / sizeof *ROUTES; i++) {
        if (strlen(ROUTES[i].pattern) == size && memcmp(target, ROUTES[i].pattern, size) == 0) {
            return &ROUTES[i];
        }
    }
    return tc_console_find(target) ? &CONSOLE : NULL;
}
