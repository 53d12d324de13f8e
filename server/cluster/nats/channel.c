#include "server/cluster/nats/channel.h"

#include "core/util/clock.h"

tc_subject tc_channel_subject(const tc_link *link, uint64_t node) {
    return tc_link_subject(link, "node.%" PRIx64, node);
}

bool tc_channel_dial(tc_channel *channel, tc_link *link, tc_peers *peers, uint64_t node,
                     tc_status *status) {
    *channel = (tc_channel){.link = link,
                            .peers = peers,
                            .inbox = tc_inbox_open(link, status),
                            .peer = node,
                            .peer_subject = tc_channel_subject(link, node),
                            .opened_at = tc_clock_seconds(),
                            .reconnects = tc_link_reconnects(link)};
    return channel->inbox != NULL;
}

bool tc_channel_accept(tc_channel *channel, tc_link *link, tc_peers *peers, natsMsg *first_chunk,
                       tc_status *status) {
    /* The first chunk says who calls. */
    bool ok = tc_channel_dial(channel, link, peers, 0, status);
    channel->first_chunk = first_chunk;
    return ok;
}

void tc_channel_close(tc_channel *channel) {
    natsMsg_Destroy(channel->first_chunk);
    tc_inbox_close(channel->link, channel->inbox);
    *channel = (tc_channel){0};
}

static bool may_keep_waiting(tc_channel *channel, double since, tc_status *status) {
    tc_link *link = channel->link;
    if (link->closing) {
        return tc_fail(status, TC_UNAVAILABLE, "this node is stopping");
    }
    if (!tc_link_check(link, status)) {
        return false;
    }
    if (tc_link_reconnects(link) != channel->reconnects ||
        !tc_peers_reachable_since(channel->peers, channel->peer, channel->opened_at)) {
        return tc_fail(status, TC_UNAVAILABLE, "node %016" PRIx64 " is out of reach",
                       channel->peer);
    }
    return tc_clock_seconds() - since < (double)link->options->timeout_seconds ||
           tc_fail(status, TC_UNAVAILABLE,
                   "node %016" PRIx64 " has not answered within --cluster-timeout", channel->peer);
}

static natsMsg *await_chunk(tc_channel *channel, tc_status *status) {
    natsMsg *chunk = channel->first_chunk;
    channel->first_chunk = NULL;
    double since = tc_clock_seconds();
    bool no_responders = false;
    while (!chunk && !(chunk = tc_inbox_next(channel->inbox, &no_responders))) {
        if (no_responders) {
            tc_status_set(status, TC_UNAVAILABLE, "node %016" PRIx64 " is gone", channel->peer);
        }
        if (no_responders || !may_keep_waiting(channel, since, status)) {
            return NULL;
        }
    }
    return chunk;
}

static bool take_chunk(tc_channel *channel, tc_buffer *into, bool *more, tc_status *status) {
    natsMsg *chunk = await_chunk(channel, status);
    if (!chunk) {
        return false;
    }
    tc_wire_reader in = tc_message_reader(chunk, NULL, status);
    const char *reply = natsMsg_GetReply(chunk);
    channel->peer = tc_decode_u64(&in);
    *more = tc_decode_bool(&in);
    bool ok = !in.failed && reply;
    if (ok) {
        snprintf(channel->peer_subject.text, sizeof channel->peer_subject.text, "%s", reply);
        tc_buffer_append(into, in.next, in.left);
    }
    natsMsg_Destroy(chunk);
    return ok ? !into->failed || tc_fail_memory(status)
              : tc_fail(status, TC_UNAVAILABLE, "a message came that no node has sent");
}

bool tc_channel_send_chunk(tc_channel *channel, const char *bytes, size_t size, bool more,
                           tc_status *status) {
    tc_buffer chunk = {0};
    tc_encode_u64(&chunk, channel->link->node);
    tc_encode_u8(&chunk, more);
    tc_buffer_append(&chunk, bytes, size);
    bool ignored;
    bool ok = tc_link_send(channel->link, channel->peer_subject.text, channel->inbox->subject.text,
                           &chunk, status) &&
              (!more || take_chunk(channel, &chunk, &ignored, status));
    tc_buffer_free(&chunk);
    return ok;
}

/* The acknowledgement is an empty chunk. */
bool tc_channel_receive_chunk(tc_channel *channel, tc_buffer *into, bool *more, tc_status *status) {
    return take_chunk(channel, into, more, status) &&
           (!*more || tc_channel_send_chunk(channel, NULL, 0, false, status));
}

bool tc_channel_send(tc_channel *channel, const tc_buffer *message, tc_status *status) {
    if (message->failed) {
        return tc_fail_memory(status);
    }
    size_t chunk = channel->link->chunk_bytes, sent = 0;
    for (; message->size - sent > chunk; sent += chunk) {
        if (!tc_channel_send_chunk(channel, message->bytes + sent, chunk, true, status)) {
            return false;
        }
    }
    return tc_channel_send_chunk(channel, message->bytes + sent, message->size - sent, false,
                                 status);
}

bool tc_channel_receive(tc_channel *channel, tc_buffer *message, tc_status *status) {
    for (bool more = true; more;) {
        if (!tc_channel_receive_chunk(channel, message, &more, status)) {
            return false;
        }
    }
    return true;
}
