/* What all the requests of one server share. */
#ifndef TC_SERVER_HTTP_SERVICE_H
#define TC_SERVER_HTTP_SERVICE_H

#include "api/api.h"
#include "server/http/access.h"
#include "server/http/connections.h"
#include "server/http/memory_budget.h"
#include "server/http/metrics.h"
#include "server/log.h"
#include "server/node.h"

typedef struct {
    tc_api api;
    tc_node *node;
    tc_access access;
    tc_logger logger;
    tc_connections connections;
    tc_memory_budget memory_budget;
    tc_metrics *metrics;
    atomic_bool started, stopping, backing_up;
} tc_service;

#endif
