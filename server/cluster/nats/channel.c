#include "server/cluster/nats/channel.h"

#include "core/util/clock.h"

tc_subject tc_channel_subject(const tc_link *link, uint64_t node) {
    return tc_link_subject(link, "node.%" PRIx64, node);
}

bool tc_channel_dial(tc_channel *channel, tc_link *link, tc_peers *peers, uint64_t node,
                     tc_status *status) {
    *channel = (tc_channel){.link = link,
                            .peers = peers,
                            .mailbox = tc_mailbox_open(link, status),
                            .peer = node,
                            .peer_subject = tc_channel_subject(link, node),
                            .opened_at = tc_clock_seconds(),
                            .reconnects = tc_link_reconnects(link)};
    return channel->mailbox != NULL;
}

bool tc_channel_accept(tc_channel *channel, tc_link *link, tc_peers *peers, natsMsg *opening,
                       tc_status *status) {
    /* The first piece says who calls. */
    bool ok = tc_channel_dial(channel, link, peers, 0, status);
    channel->opening = opening;
    return ok;
}

void tc_channel_close(tc_channel *channel) {
    natsMsg_Destroy(channel->opening);
    tc_mailbox_close(channel->link, channel->mailbox);
    *channel = (tc_channel){0};
}

static bool worth_waiting(tc_channel *channel, double since, tc_status *status) {
    tc_link *link = channel->link;
    if (link->closing) {
        return tc_fail(status, TC_UNAVAILABLE, "this node is stopping");
    }
    if (!tc_link_check(link, status)) {
        return false;
    }
    if (tc_link_reconnects(link) != channel->reconnects ||
        !tc_peers_steady(channel->peers, channel->peer, channel->opened_at)) {
        return tc_fail(status, TC_UNAVAILABLE, "node %016" PRIx64 " is out of reach",
                       channel->peer);
    }
    return tc_clock_seconds() - since < (double)link->options->timeout_seconds ||
           tc_fail(status, TC_UNAVAILABLE,
                   "node %016" PRIx64 " has not answered within --cluster-timeout", channel->peer);
}

static natsMsg *await_piece(tc_channel *channel, tc_status *status) {
    natsMsg *piece = channel->opening;
    channel->opening = NULL;
    double since = tc_clock_seconds();
    bool nobody = false;
    while (!piece && !(piece = tc_mailbox_next(channel->mailbox, &nobody))) {
        if (nobody) {
            tc_status_set(status, TC_UNAVAILABLE, "node %016" PRIx64 " is gone", channel->peer);
        }
        if (nobody || !worth_waiting(channel, since, status)) {
            return NULL;
        }
    }
    return piece;
}

static bool take_piece(tc_channel *channel, tc_buffer *into, bool *more, tc_status *status) {
    natsMsg *piece = await_piece(channel, status);
    if (!piece) {
        return false;
    }
    tc_wire in = tc_wire_of(piece, NULL, status);
    const char *reply = natsMsg_GetReply(piece);
    channel->peer = tc_decode_u64(&in);
    *more = tc_decode_bool(&in);
    bool ok = !in.failed && reply;
    if (ok) {
        snprintf(channel->peer_subject.text, sizeof channel->peer_subject.text, "%s", reply);
        tc_buffer_append(into, in.next, in.left);
    }
    natsMsg_Destroy(piece);
    return ok ? !into->failed || tc_fail_memory(status)
              : tc_fail(status, TC_UNAVAILABLE, "a message came that no node has sent");
}

bool tc_channel_put(tc_channel *channel, const char *bytes, size_t size, bool more,
                    tc_status *status) {
    tc_buffer piece = {0};
    tc_encode_u64(&piece, channel->link->node);
    tc_encode_u8(&piece, more);
    tc_buffer_append(&piece, bytes, size);
    bool ignored;
    bool ok = tc_link_send(channel->link, channel->peer_subject.text,
                           channel->mailbox->subject.text, &piece, status) &&
              (!more || take_piece(channel, &piece, &ignored, status));
    tc_buffer_free(&piece);
    return ok;
}

/* The acknowledgement is an empty piece. */
bool tc_channel_get(tc_channel *channel, tc_buffer *into, bool *more, tc_status *status) {
    return take_piece(channel, into, more, status) &&
           (!*more || tc_channel_put(channel, NULL, 0, false, status));
}

bool tc_channel_send(tc_channel *channel, const tc_buffer *message, tc_status *status) {
    if (message->failed) {
        return tc_fail_memory(status);
    }
    size_t piece = channel->link->piece_bytes, sent = 0;
    for (; message->size - sent > piece; sent += piece) {
        if (!tc_channel_put(channel, message->bytes + sent, piece, true, status)) {
            return false;
        }
    }
    return tc_channel_put(channel, message->bytes + sent, message->size - sent, false, status);
}

bool tc_channel_receive(tc_channel *channel, tc_buffer *message, tc_status *status) {
    for (bool more = true; more;) {
        if (!tc_channel_get(channel, message, &more, status)) {
            return false;
        }
    }
    return true;
}
