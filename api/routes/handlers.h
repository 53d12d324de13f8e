/* The handler of each route, and what they share. A handler writes call->response, or fails. */
#ifndef TC_API_ROUTES_HANDLERS_H
#define TC_API_ROUTES_HANDLERS_H

#include "api/call.h"

typedef bool tc_handler(tc_call *call, tc_status *status);

tc_handler tc_handle_plan, tc_handle_list_collections, tc_handle_put_collection,
    tc_handle_get_collection, tc_handle_patch_collection, tc_handle_delete_collection;
tc_handler tc_handle_put_points, tc_handle_update_points, tc_handle_get_point,
    tc_handle_list_points, tc_handle_delete_point, tc_handle_delete_points;
tc_handler tc_handle_query, tc_handle_query_batch;
tc_handler tc_handle_distance, tc_handle_matrix;
tc_handler tc_handle_export, tc_handle_openapi;

/* What the stored points that one request computes with may take. */
#define TC_MAX_OPERAND_BYTES ((size_t)1 << 30)

/* Reads all of `selection`: TC_POINT_NOT_FOUND names a missing id, and TC_TOO_LARGE is past
 * TC_MAX_OPERAND_BYTES. A page may still have `more`, if it has selection.count points. */
bool tc_fetch_points(tc_call *call, tc_selection selection, tc_arena *arena, tc_page *page,
                     tc_status *status);

/* TC_NEEDS_VECTORS, placed at `field`, unless the collection keeps its vectors. */
bool tc_require_vectors(const tc_call *call, const tc_json *field, tc_status *status);

/* Fields that several routes have. An absent one is NULL, and gives the default. */
bool tc_read_with(const tc_call *call, const tc_json *with_payload, const tc_json *with_vector,
                  unsigned *with, tc_status *status);
bool tc_read_estimator(const tc_call *call, const tc_json *value, tc_estimator *estimator,
                       tc_status *status);
bool tc_read_confidence(const tc_json *value, double *confidence, tc_status *status);
/* This one leaves the default in `mode`. */
bool tc_read_mode(const tc_call *call, const tc_json *value, tc_mode *mode, tc_status *status);

/* With no more digits than a distance of that mode has. */
void tc_put_distance(tc_buffer *out, const char *key, const tc_settings *settings, tc_mode mode,
                     double distance);

#endif
