/* The table of routes, and finding a request in it. */
#ifndef TC_API_ROUTER_H
#define TC_API_ROUTER_H

#include "api/routes/handlers.h"

enum {
    TC_ROUTE_WRITES = 1,
    TC_ROUTE_JSON = 2, /* the handler gets call->body; no body at all counts as {} */
    TC_ROUTE_FIND = 4, /* tc_call_find comes before the handler */
    TC_ROUTE_NPY = 8,  /* the body may be an .npy file instead of JSON; call->body is then NULL */
};

typedef struct {
    const char *method, *pattern;
    unsigned flags;
    tc_route_handler *handle;
    tc_names params;                 /* that `handle` takes, or NULL for none */
    const tc_upload_handler *upload; /* in place of `handle` */
} tc_route;

/* Finds the route of call->request, and sets the call's name, id and params. NULL on failure; for
 * TC_METHOD_NOT_ALLOWED, call->response.allow is set. */
const tc_route *tc_route_call(tc_call *call, tc_status *status);

#endif
