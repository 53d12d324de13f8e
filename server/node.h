/* The data behind a running server: a store alone, or a store that is part of a cluster. */
#ifndef TC_SERVER_NODE_H
#define TC_SERVER_NODE_H

#include <stdatomic.h>

#include "core/util/buffer.h"
#include "storage/store.h"

/* All but `close` may be called from any thread. A store alone leaves the optional calls NULL. */
typedef struct tc_node tc_node;
struct tc_node {
    tc_store *store;     /* this machine's data, for backups and metrics */
    tc_backend *backend; /* what the API reads and writes */
    atomic_bool failed;  /* set by a node that cannot go on, which then sends the process SIGTERM */

    /* Optional, for /readyz: TC_UNAVAILABLE with the reason while the node is not ready. */
    bool (*ready)(tc_node *self, tc_status *status);
    /* Optional: appends the JSON answer of GET /v1/cluster. */
    void (*describe)(tc_node *self, tc_buffer *json);
    /* Optional: appends whole metric families in the Prometheus text format. */
    void (*metrics)(tc_node *self, tc_buffer *text);
    /* Called once the last request is over. Closes the store too, and frees the node. */
    void (*close)(tc_node *self);
};

#endif
