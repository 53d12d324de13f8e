/* The routes that are about the server rather than its data. All are GET or HEAD. */
#ifndef TC_SERVER_HTTP_ADMIN_ROUTES_H
#define TC_SERVER_HTTP_ADMIN_ROUTES_H

#include "server/http/service.h"

typedef struct {
    const char *pattern; /* its path; the console's files share one */
    tc_right right;
    bool probe;         /* answered even when the server is full or stopping */
    const char *policy; /* the Content-Security-Policy of a page, or NULL */
    /* Fills a zeroed `response`, but for its status. The caller frees it even after a failure. */
    bool (*answer)(tc_service *service, const char *target, tc_response *response,
                   tc_status *status);
} tc_admin_route;

/* The route of a target, which may have a query string; or NULL. */
const tc_admin_route *tc_admin_route_find(const char *target);

#endif
