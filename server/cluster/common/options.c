#include "server/cluster/common/options.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_BYTES = 32 };

void tc_cluster_add_flags(tc_command_line *line, tc_cluster_options *options) {
    *options =
        (tc_cluster_options){.name = "taxicab", .retention_seconds = 3600, .timeout_seconds = 60};
    const tc_flag flags[] = {
        {"nats", "URL[,URL...]", "join a cluster through these NATS servers",
         .text = &options->nats},
        {"shard", "I/N", "hold shard I of N, counted from 0", .text = &options->shard_text},
        {"cluster", "NAME", "the cluster's name, which its streams start with",
         .text = &options->name},
        {"node-name", "NAME", "what the cluster calls this node, if not by its host",
         .text = &options->node_name},
        {"cluster-timeout", "SECONDS", "the longest wait for a replica that is alive but busy",
         .count = &options->timeout_seconds, .min = 1, .max = 86400},
        {"stream-replicas", "N", "copies of each new stream, if not 3 (or 1 on a lone NATS server)",
         .count = &options->stream_replicas, .min = 1, .max = 5},
        {"stream-retention", "SECONDS", "how long a write stays in its stream, at least",
         .count = &options->retention_seconds, .min = 1},
        {"resume-from", "ENTRY",
         "if the stream has lost entries, go on from this data, which holds ENTRY",
         .count = &options->resume_from, .given = &options->resumes},
        {"nats-credentials", "FILE", "a NATS .creds file; or put a password or token in the URL",
         .text = &options->credentials},
        {"nats-ca", "FILE", "use TLS to NATS, and trust these certificates alone",
         .text = &options->ca},
        {"nats-cert", "FILE", "the certificate to show NATS", .text = &options->certificate},
        {"nats-key", "FILE", "its private key", .text = &options->key},
    };
    TC_FLAGS_ADD(line, flags);
}

static bool parse_shard(tc_cluster_options *options, tc_status *status) {
    const char *digits = "0123456789", *text = options->shard_text;
    size_t before = strspn(text, digits);
    size_t after = text[before] == '/' ? strspn(text + before + 1, digits) : 0;
    if (before > 0 && after > 0 && text[before + 1 + after] == '\0') {
        unsigned long shard = strtoul(text, NULL, 10);
        unsigned long shards = strtoul(text + before + 1, NULL, 10);
        if (shard < shards && shards <= TC_MAX_SHARDS) {
            options->shard = (uint32_t)shard;
            options->shards = (uint32_t)shards;
            return true;
        }
    }
    return tc_fail(status, TC_INVALID_REQUEST,
                   "--shard: expected I/N with I from 0 to N - 1 and N at most %d, got \"%s\"",
                   TC_MAX_SHARDS, text);
}

/* The name goes into subjects and into the names of streams, where '_' separates it from the
 * rest. */
static bool check_name(const char *name, tc_status *status) {
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-");
    if (length == 0 || length > MAX_NAME_BYTES || name[length] != '\0') {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "--cluster: expected 1 to %d of a-z, 0-9 and '-', got \"%s\"",
                       MAX_NAME_BYTES, name);
    }
    return true;
}

bool tc_cluster_check(tc_cluster_options *options, tc_status *status) {
    if (!options->nats) {
        return (!options->shard_text && !options->resumes) ||
               tc_fail(status, TC_INVALID_REQUEST, "--%s needs --nats",
                       options->shard_text ? "shard" : "resume-from");
    }
    /* libnats would fall back on a server of its own choosing. */
    if (options->nats[strspn(options->nats, ", ")] == '\0') {
        return tc_fail(status, TC_INVALID_REQUEST, "--nats: expected a URL");
    }
    if (!options->shard_text) {
        return tc_fail(status, TC_INVALID_REQUEST, "--nats needs --shard I/N, such as 0/2");
    }
    if (!options->certificate != !options->key) {
        return tc_fail(status, TC_INVALID_REQUEST, "--nats-cert and --nats-key go together");
    }
    if (options->node_name && strlen(options->node_name) > TC_MAX_NODE_NAME_BYTES) {
        return tc_fail(status, TC_INVALID_REQUEST, "--node-name: expected at most %d bytes",
                       TC_MAX_NODE_NAME_BYTES);
    }
    return parse_shard(options, status) && check_name(options->name, status);
}
