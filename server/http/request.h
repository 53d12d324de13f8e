/* One request, from its headers to its response: the guards and limits that stand before the API.
 * It knows nothing of sockets. */
#ifndef TC_SERVER_HTTP_REQUEST_H
#define TC_SERVER_HTTP_REQUEST_H

#include "server/http/admin_routes.h"
#include "server/http/headers.h"
#include "server/http/inflater.h"

/* The caller zeroes it and fills the first group. The strings must outlive it. */
typedef struct {
    tc_service *service;
    const char *method, *target;
    tc_headers headers;

    tc_route_info route;
    tc_framing framing;
    bool misframed;    /* where the body ends is not known */
    bool cross_origin; /* the Origin is foreign, and allowed */
    bool preflight;    /* a browser asks what that Origin may send */
    bool failed;       /* the rest of the body will be dropped */
    tc_response response;

    const tc_admin_route *admin_route;
    tc_exchange *exchange;
    tc_inflater *inflater;
    uint64_t received, decoded; /* bytes of the body, before and after inflating */
    tc_memory_quota quota;      /* told of what the exchange allocates */
    uint64_t allocated;         /* the sum of that */
    uint64_t budget_share;      /* its share of the budget */
    tc_status refusal;
} tc_http_request;

/* Decides all that the headers can. `has_slot` is false past the limit on connections. */
void tc_http_request_begin(tc_http_request *request, bool has_slot);

/* Takes the next chunk of the body, and may block. */
void tc_http_request_feed(tc_http_request *request, const char *bytes, size_t size);

/* Does the work, and fills `response`. A request that has failed need not be fed its body first. */
void tc_http_request_finish(tc_http_request *request);

/* Frees what it holds, the response too, at any stage. */
void tc_http_request_end(tc_http_request *request);

#endif
