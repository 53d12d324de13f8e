/* The cluster's streams: a log for each shard, and the catalog, which orders the changes to
 * collections and is never trimmed.
 *
 * Messages are fetched by sequence number, with no consumer. The only record of how far a replica
 * has come is then in its own store, and there is no consumer to be lost, to start over or to jump
 * a gap. Failures are TC_UNAVAILABLE unless it says otherwise. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAMS_H
#define TC_SERVER_CLUSTER_NATS_STREAMS_H

#include "server/cluster/nats/link.h"

/* A stream is known by its shard, or by this. */
#define TC_CATALOG UINT32_MAX

/* The stream's name in JetStream, such as "taxicab_shard_0". */
tc_subject tc_stream_name(const tc_link *link, uint32_t stream);

/* Makes the stream, unless it exists. TC_CONFLICT if NATS cannot hold it as asked. */
bool tc_stream_create(tc_link *link, uint32_t stream, tc_status *status);

typedef struct {
    bool exists;
    uint64_t first, last; /* with no messages, `first` is 0 or past `last` */
    uint64_t bytes;
    int64_t replicas;
} tc_stream_state;

/* Asks JetStream for the stream's state. A missing stream is no failure. */
bool tc_stream_inspect(tc_link *link, uint32_t stream, tc_stream_state *state, tc_status *status);

/* A stream's messages are of these kinds, each under a subject of its own. */
typedef enum { TC_ENTRIES, TC_PARTS } tc_message_kind;

enum { TC_STREAM_REQUEST_MS = 1000 };

/* The subject of a stream that ends in the token `leaf`. */
tc_subject tc_stream_subject(const tc_link *link, uint32_t stream, const char *leaf);

/* The last token of the subject for a kind of message. It is static. */
const char *tc_stream_leaf(tc_message_kind kind);

/* The last token of the catalog's subject for resumptions of this node's shard. */
tc_subject tc_stream_resumption_leaf(const tc_link *link);

/* Sets TC_UNAVAILABLE for an error of libnats, naming the stream. Returns false. */
bool tc_fail_stream(const tc_link *link, uint32_t stream, natsStatus error, tc_status *status);

#endif
