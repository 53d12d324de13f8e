/* The cluster's command-line flags, and the options that they set. */
#ifndef TC_SERVER_CLUSTER_COMMON_OPTIONS_H
#define TC_SERVER_CLUSTER_COMMON_OPTIONS_H

#include "server/flags.h"

enum { TC_MAX_SHARDS = 1024, TC_MAX_NODE_NAME_BYTES = 255 };

/* The strings are borrowed for as long as the node lives. */
typedef struct {
    const char *nats;       /* URLs with commas between; NULL for no cluster */
    const char *shard_text; /* "I/N", from which tc_cluster_check sets the next two */
    uint32_t shard, shards;
    const char *name;      /* of the cluster, and so of its streams and subjects */
    const char *node_name; /* what other nodes call this one; NULL for the host's name */
    const char *credentials, *ca, *certificate, *key; /* files, or NULL */
    uint64_t stream_replicas; /* 0 for 3 if NATS is itself a cluster, else 1 */
    uint64_t retention_seconds;
    uint64_t timeout_seconds;
    bool resumes;         /* whether --resume-from was given: see replica/resume.h */
    uint64_t resume_from; /* the entry that this node's data must stand at for a resumption */
} tc_cluster_options;

/* Sets `options` to the defaults, and adds the flags that change them. `line` points into
 * `options` until it has been parsed. */
void tc_cluster_add_flags(tc_command_line *line, tc_cluster_options *options);

/* Checks the parsed flags, and sets `shard` and `shards`. TC_INVALID_REQUEST for wrong usage. */
bool tc_cluster_check(tc_cluster_options *options, tc_status *status);

#endif
