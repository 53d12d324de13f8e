/* One request, as the handler of its route sees it. It lives as long as the exchange. */
#ifndef TC_API_CALL_H
#define TC_API_CALL_H

#include "api/api.h"
#include "api/json/parse.h"
#include "api/params.h"

typedef struct {
    const tc_api *api;
    tc_arena arena;
    tc_request request;
    tc_params params;
    const char *name, *id;    /* from the path, decoded and checked; or NULL */
    tc_collection collection; /* see tc_call_find */
    tc_buffer text;           /* the body, for a route that takes JSON */
    const tc_json *body;      /* the tree of `text` */
    double started;           /* by tc_clock_seconds, once the body had come */

    tc_response response;    /* starts as an empty 200 of JSON; dropped if the handler fails */
    tc_buffer error_members; /* if it fails, these join "code" and "message": use tc_put_... */
} tc_call;

/* The time since `started`, to a microsecond. */
double tc_call_milliseconds(const tc_call *call);

/* Sets `collection` from the backend's `find`. If `name` is an alias, it becomes the collection's
 * own name, so the rest of the request keeps to that collection whatever becomes of the alias. */
bool tc_call_find(tc_call *call, tc_status *status);

/* The same for a request that may create the collection: it is no failure if there is none. One
 * that came by an alias must create nothing, since its collection may be dropped meanwhile. */
bool tc_call_resolve(tc_call *call, bool *is_alias, tc_status *status);

/* Calls the backend's `write`. If that fails with the fate of some ids unknown, they are added to
 * the error as "in_doubt". What `outcome` points to is in `arena`. */
bool tc_call_write(tc_call *call, const tc_batch *batch, tc_arena *arena, tc_outcome *outcome,
                   tc_status *status);

/* The handler of a route whose body is streamed. Once `begin` has succeeded, `feed` gets the body
 * as it was sent, still in its Content-Encoding; `finish` follows unless a feed failed or the
 * client left; and `free` always ends it. The handler checks its own parameters, and finds
 * the collection itself. */
typedef struct {
    void *(*begin)(tc_call *call, tc_status *status); /* the state, or NULL on failure */
    bool (*feed)(void *state, const char *bytes, size_t size, tc_status *status);
    bool (*finish)(void *state, tc_status *status); /* writes call->response.body */
    void (*free)(void *state);
} tc_upload_handler;

#endif
