/* The handler of each route; api/router.c lists their methods and paths. A handler fills
 * call->response, or fails and leaves the error response to api/exchange.c. */
#ifndef TC_API_ROUTES_HANDLERS_H
#define TC_API_ROUTES_HANDLERS_H

#include "api/call.h"

typedef bool tc_route_handler(tc_call *call, tc_status *status);

tc_route_handler tc_handle_plan, tc_handle_list_collections, tc_handle_put_collection,
    tc_handle_get_collection, tc_handle_patch_collection, tc_handle_delete_collection;
tc_route_handler tc_handle_put_points, tc_handle_update_points, tc_handle_get_point,
    tc_handle_list_points, tc_handle_count_points, tc_handle_delete_point, tc_handle_delete_points;
tc_route_handler tc_handle_list_aliases, tc_handle_put_alias, tc_handle_delete_alias;
tc_route_handler tc_handle_query, tc_handle_query_batch;
tc_route_handler tc_handle_distance, tc_handle_matrix, tc_handle_graph;
tc_route_handler tc_handle_export, tc_handle_openapi;

/* POST /v1/collections/{name}/import. */
extern const tc_upload_handler tc_import_handler;

#endif
