/* The flags of `taxicab serve`, and the files that they name. */
#ifndef TC_SERVER_CLI_SERVE_OPTIONS_H
#define TC_SERVER_CLI_SERVE_OPTIONS_H

#include "server/cluster/cluster.h"
#include "server/http/access.h"
#include "server/http/listener.h"

typedef struct {
    const char *data;
    uint64_t threads, map_size;
    uint64_t max_body, request_memory, max_connections;
    uint64_t timeout, drain_timeout; /* seconds */
    unsigned log_level;
    tc_listener listener; /* resolved, and not yet open */
    tc_access access;
    tc_buffer certificate, private_key; /* PEM text, or empty */
    tc_cluster_options cluster;
} tc_serve_options;

/* As tc_flags_parse. Free the options whatever it returns. */
bool tc_serve_options_parse(tc_serve_options *options, int argc, char **argv, int *exit_code);

/* Frees the certificate and the key. */
void tc_serve_options_free(tc_serve_options *options);

#endif
