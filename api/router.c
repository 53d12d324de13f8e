#include "api/router.h"

#include <stdio.h>
#include <string.h>

#include "api/routes/paging.h"
#include "api/routes/search_fields.h"
#include "api/schema/point_json.h"

#define COLLECTION "/v1/collections/{name}"
enum {
    WRITES = TC_ROUTE_WRITES,
    JSON = TC_ROUTE_JSON,
    FIND = TC_ROUTE_FIND,
    NPY = TC_ROUTE_NPY,
};

static const char *const matrix_params[] = {"format", "condensed", NULL};
static const char *const graph_params[] = {"format", NULL};
/* All but the first are fields of a query, for the rows of an .npy body. */
static const char *const batch_params[] = {"format",       TC_SEARCH_FIELD_NAMES, "confidence",
                                           "with_payload", "with_vector",         "with_estimate",
                                           "partial",      TC_PAGING_FIELD_NAMES, NULL};

/* The busiest come first. The method tells a point called "list" from the route of that name. */
static const tc_route routes[] = {
    {"POST", COLLECTION "/query", JSON | FIND, .handle = tc_handle_query},
    {"POST", COLLECTION "/query/batch", JSON | NPY | FIND, .handle = tc_handle_query_batch,
     batch_params},
    {"PUT", COLLECTION "/points", WRITES | JSON | FIND, .handle = tc_handle_put_points},
    {"POST", COLLECTION "/points/update", WRITES | JSON | FIND, .handle = tc_handle_update_points},
    {"POST", COLLECTION "/points/delete", WRITES | JSON | FIND, .handle = tc_handle_delete_points},
    {"POST", COLLECTION "/points/list", JSON | FIND, .handle = tc_handle_list_points},
    {"POST", COLLECTION "/points/count", JSON | FIND, .handle = tc_handle_count_points},
    {"GET", COLLECTION "/points/{id}", FIND, .handle = tc_handle_get_point},
    {"DELETE", COLLECTION "/points/{id}", WRITES | FIND, .handle = tc_handle_delete_point},
    {"POST", COLLECTION "/distance", JSON | FIND, .handle = tc_handle_distance},
    {"POST", COLLECTION "/matrix", JSON | FIND, .handle = tc_handle_matrix, matrix_params},
    {"POST", COLLECTION "/graph", JSON | FIND, .handle = tc_handle_graph, graph_params},
    {"POST", COLLECTION "/import", WRITES, .upload = &tc_import_handler},
    {"GET", COLLECTION "/export", FIND, .handle = tc_handle_export},
    {"GET", COLLECTION, FIND, .handle = tc_handle_get_collection},
    {"PUT", COLLECTION, WRITES | JSON, .handle = tc_handle_put_collection},
    {"PATCH", COLLECTION, WRITES | JSON | FIND, .handle = tc_handle_patch_collection},
    {"DELETE", COLLECTION, WRITES, .handle = tc_handle_delete_collection},
    {"GET", "/v1/collections", 0, .handle = tc_handle_list_collections},
    {"GET", "/v1/aliases", 0, .handle = tc_handle_list_aliases},
    {"PUT", "/v1/aliases/{alias}", WRITES | JSON, .handle = tc_handle_put_alias},
    {"DELETE", "/v1/aliases/{alias}", WRITES, .handle = tc_handle_delete_alias},
    {"POST", "/v1/plan", JSON, .handle = tc_handle_plan},
    {"GET", "/openapi.json", 0, .handle = tc_handle_openapi},
};
enum { ROUTE_COUNT = sizeof routes / sizeof *routes };

/* The parts of a path that match {name} or {alias}, and {id}, still percent-encoded. */
typedef struct {
    const char *start[2];
    size_t length[2];
    size_t count;
} captures;

static bool path_matches(const char *pattern, const char *target, captures *found) {
    found->count = 0;
    while (*pattern) {
        if (*pattern != '{') {
            if (*pattern++ != *target++) {
                return false;
            }
            continue;
        }
        size_t length = strcspn(target, "/?");
        if (length == 0) {
            return false;
        }
        found->start[found->count] = target;
        found->length[found->count++] = length;
        target += length;
        pattern = strchr(pattern, '}') + 1;
    }
    return *target == '\0' || *target == '?';
}

static const tc_route *find_route(const char *method, const char *target, captures *found) {
    for (const tc_route *route = routes; route < routes + ROUTE_COUNT; route++) {
        if (strcmp(route->method, method) == 0 && path_matches(route->pattern, target, found)) {
            return route;
        }
    }
    return NULL;
}

tc_route_info tc_api_route(const char *method, const char *target) {
    captures found;
    const tc_route *route = find_route(method, target, &found);
    return route ? (tc_route_info){route->pattern, route->flags & WRITES, route->upload != NULL}
                 : (tc_route_info){0};
}

static void refuse_route(tc_call *call, tc_status *status) {
    const char *target = call->request.target;
    char *allow = call->response.allow;
    for (const tc_route *route = routes; route < routes + ROUTE_COUNT; route++) {
        captures found;
        size_t used = strlen(allow);
        if (path_matches(route->pattern, target, &found)) {
            snprintf(allow + used, sizeof call->response.allow - used, "%s%s%s", used ? ", " : "",
                     route->method, strcmp(route->method, "GET") == 0 ? ", HEAD" : "");
        }
    }
    size_t length = strcspn(target, "?");
    int shown = (int)(length < 400 ? length : 400);
    if (allow[0]) {
        tc_status_set(status, TC_METHOD_NOT_ALLOWED, "%.*s takes %s, not %.20s", shown, target,
                      allow, call->request.method);
    } else {
        tc_status_set(status, TC_ROUTE_NOT_FOUND, "there is no route %.*s; see /openapi.json",
                      shown, target);
    }
}

static bool read_path(tc_call *call, const captures *found, tc_status *status) {
    if (found->count > 0) {
        call->name = tc_decode_segment(found->start[0], found->length[0], &call->arena, status);
        if (!call->name || !tc_check_collection_name(call->name, status)) {
            return false;
        }
    }
    if (found->count > 1) {
        call->id = tc_decode_segment(found->start[1], found->length[1], &call->arena, status);
        return call->id && tc_check_id(call->id, strlen(call->id), status);
    }
    return true;
}

static bool read_params(tc_call *call, const tc_route *route, tc_status *status) {
    static const char *const none[] = {NULL};
    const char *query = strchr(call->request.target, '?');
    return !query ||
           (tc_params_parse(query + 1, &call->arena, &call->params, status) &&
            (route->upload ||
             tc_params_check(&call->params, route->params ? route->params : none, status)));
}

const tc_route *tc_route_call(tc_call *call, tc_status *status) {
    captures found;
    const tc_route *route = find_route(call->request.method, call->request.target, &found);
    if (!route) {
        refuse_route(call, status);
        return NULL;
    }
    return read_path(call, &found, status) && read_params(call, route, status) ? route : NULL;
}
