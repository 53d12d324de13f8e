/* The cluster's streams: a log for each shard, and the catalog, which orders the changes to
 * collections and is never trimmed.
 *
 * Messages are fetched by sequence number, with no consumer. The only record of how far a replica
 * has come is then in its own store, and there is no consumer to be lost, to start over or to jump
 * a gap. Failures are TC_UNAVAILABLE unless it says otherwise. */
#ifndef TC_SERVER_CLUSTER_NATS_STREAMS_H
#define TC_SERVER_CLUSTER_NATS_STREAMS_H

#include "server/cluster/nats/link.h"
#include "storage/batch.h"

/* A stream is known by its shard, or by this. */
#define TC_CATALOG UINT32_MAX

tc_subject tc_stream_name(const tc_link *link, uint32_t stream);

/* Does nothing if the stream is there. TC_CONFLICT if NATS cannot hold it as asked. */
bool tc_stream_create(tc_link *link, uint32_t stream, tc_status *status);

typedef struct {
    bool exists;
    uint64_t first, last; /* with no messages, `first` is 0 or past `last` */
    uint64_t bytes;
    int64_t replicas;
} tc_stream_state;
bool tc_stream_inspect(tc_link *link, uint32_t stream, tc_stream_state *state, tc_status *status);

/* A stream's messages are of these kinds, each under a subject of its own. */
typedef enum { TC_ENTRIES, TC_PARTS } tc_message_kind;

/* Removes the messages before `sequence`, unless the stream ends before it. */
bool tc_stream_trim(tc_link *link, uint32_t stream, uint64_t sequence, tc_status *status);

/* Removes the parts from `first` to `last`, and leaves the entries among them. */
bool tc_stream_remove_parts(tc_link *link, uint32_t stream, uint64_t first, uint64_t last,
                            tc_status *status);

/* How far a replica has read. The check tells the entry from another with the same number, which a
 * stream has after it has lost its end: JetStream acknowledges before it syncs. */
typedef struct {
    uint64_t sequence;
    uint32_t check;
} tc_position;

/* Appends an entry that is not a batch. It is tried once, and briefly. */
bool tc_stream_offer(tc_link *link, uint32_t stream, const tc_entry *entry, tc_position *position,
                     tc_status *status);

/* A batch is given up if this long passes between one of its messages and the next. */
#define TC_APPEND_SECONDS 4.0

/* Appends `entry` at most once, with `batch` if that is not NULL, and tries for some seconds. The
 * sender's address must be new to this stream. After a failure the entry may yet be there. */
bool tc_stream_append(tc_link *link, uint32_t stream, const tc_entry *entry, const tc_batch *batch,
                      uint64_t *sequence, tc_status *status);

/* These succeed with NULL if the server that answers has no such message: it may be trimmed, or
 * that server may lag. The caller destroys the message. */
bool tc_stream_get(tc_link *link, uint32_t stream, uint64_t sequence, natsMsg **message,
                   tc_status *status);
/* The first of a kind at `sequence` or later, which also passes over trimmed messages. */
bool tc_stream_get_next(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t sequence,
                        natsMsg **message, tc_status *status);

/* The number of the last message of a kind, or 0. The server that answers may lag. */
bool tc_stream_last(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t *sequence,
                    tc_status *status);

/* The catalog's last resumption of this node's shard, as its leader has it. The sequence is 0 if
 * there is none. Of two that are appended to follow the same `previous`, only the first is. */
bool tc_stream_get_resumption(tc_link *link, tc_entry *entry, uint64_t *sequence,
                              tc_status *status);
bool tc_stream_append_resumption(tc_link *link, const tc_entry *entry, uint64_t previous,
                                 tc_status *status);

/* As tc_entry_read. */
bool tc_stream_read_entry(const natsMsg *message, tc_arena *arena, tc_entry *entry,
                          tc_status *status);

/* Puts together the batch of an entry. TC_CORRUPT if it is not what was sent, and TC_CONFLICT if a
 * part has been trimmed. */
bool tc_stream_get_batch(tc_link *link, uint32_t stream, const tc_entry *entry, tc_arena *arena,
                         tc_batch *batch, tc_status *status);

/* Of a message that one of the calls above got. A position takes a hash of all its bytes. */
uint64_t tc_sequence_of(natsMsg *message);
tc_position tc_position_of(natsMsg *message);

/* To and from tc_batch.log_position. */
uint64_t tc_position_pack(tc_position position);
tc_position tc_position_unpack(uint64_t packed);

typedef enum {
    TC_LOG_CONTINUES,
    TC_LOG_TRIMMED,  /* messages after the position are gone */
    TC_LOG_DIVERGED, /* it is not the log that was read up to the position */
} tc_log_fit;
bool tc_stream_fit(tc_link *link, uint32_t stream, tc_position position, tc_log_fit *fit,
                   tc_status *status);

/* The refusal, TC_CONFLICT, for a log that does not continue. */
bool tc_fail_fit(const tc_link *link, tc_log_fit fit, tc_position position, tc_status *status);

#endif
