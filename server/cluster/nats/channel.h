/* A conversation between two nodes, in messages of any size. They go in chunks, and each chunk but
 * the last is acknowledged, so that NATS never has much to hold for a slow receiver.
 *
 * A wait lasts while the other node is alive, up to the cluster's timeout. Every failure is
 * TC_UNAVAILABLE, and ends the conversation. One thread uses a channel at a time. */
#ifndef TC_SERVER_CLUSTER_NATS_CHANNEL_H
#define TC_SERVER_CLUSTER_NATS_CHANNEL_H

#include "server/cluster/nats/inbox.h"
#include "server/cluster/nats/peers.h"

typedef struct {
    tc_link *link;
    tc_peers *peers;
    tc_inbox *inbox;
    uint64_t peer;
    tc_subject peer_subject;
    natsMsg *first_chunk; /* the caller's first chunk, until it is taken */
    double opened_at;
    uint64_t reconnects;
} tc_channel;

/* Where `node` listens for the first chunk of a conversation. */
tc_subject tc_channel_subject(const tc_link *link, uint64_t node);

/* Starts a conversation with `node`. It borrows `link` and `peers`. Close the channel whether or
 * not this succeeds. */
bool tc_channel_dial(tc_channel *channel, tc_link *link, tc_peers *peers, uint64_t node,
                     tc_status *status);

/* As tc_channel_dial, for the node that is called. It takes `first_chunk` over. */
bool tc_channel_accept(tc_channel *channel, tc_link *link, tc_peers *peers, natsMsg *first_chunk,
                       tc_status *status);

/* Frees what the channel holds. A zeroed or closed one is fine. */
void tc_channel_close(tc_channel *channel);

/* Sends at most link->chunk_bytes. If `more` is to follow, it waits for the acknowledgement. */
bool tc_channel_send_chunk(tc_channel *channel, const char *bytes, size_t size, bool more,
                           tc_status *status);

/* Appends the next chunk to `into`, and says whether `more` follow. */
bool tc_channel_receive_chunk(tc_channel *channel, tc_buffer *into, bool *more, tc_status *status);

/* Sends a whole message. */
bool tc_channel_send(tc_channel *channel, const tc_buffer *message, tc_status *status);

/* Appends a whole message to `message`. */
bool tc_channel_receive(tc_channel *channel, tc_buffer *message, tc_status *status);

#endif
