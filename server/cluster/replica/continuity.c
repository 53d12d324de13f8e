#include "server/cluster/replica/continuity.h"

#include "server/cluster/nats/stream_append.h"
#include "server/cluster/nats/stream_read.h"

bool tc_find_continuity(tc_link *link, uint32_t stream, tc_position position,
                        tc_log_continuity *continuity, tc_status *status) {
    natsMsg *message = NULL;
    if (position.sequence > 0 &&
        !tc_stream_get(link, stream, position.sequence, &message, status)) {
        return false;
    }
    /* Trimming removes a prefix, so if this entry is there, all later ones are too. */
    if (message) {
        *continuity =
            tc_message_position(message).hash == position.hash ? TC_LOG_CONTINUES : TC_LOG_DIVERGED;
        natsMsg_Destroy(message);
        return true;
    }
    tc_stream_state state;
    if (!tc_stream_inspect(link, stream, &state, status)) {
        return false;
    }
    if (state.exists && (position.sequence == 0 || state.first > position.sequence)) {
        *continuity = state.first > position.sequence + 1 ? TC_LOG_TRIMMED : TC_LOG_CONTINUES;
        return true;
    }
    /* The server that answered may just be lagging. The number that a new entry gets proves where
     * the log really ends. */
    tc_entry noop = {.kind = TC_ENTRY_NOOP, .sender.node = link->node};
    tc_position next = {.sequence = UINT64_MAX};
    if (state.last < position.sequence &&
        !tc_stream_try_append(link, stream, &noop, &next, status)) {
        return false;
    }
    *continuity = TC_LOG_DIVERGED;
    return next.sequence <= position.sequence || tc_fail_stream(link, stream, NATS_TIMEOUT, status);
}

bool tc_fail_continuity(const tc_link *link, tc_log_continuity continuity, tc_position position,
                        tc_status *status) {
    tc_subject name = tc_stream_name(link, link->options->shard);
    if (continuity == TC_LOG_TRIMMED) {
        return tc_fail(status, TC_CONFLICT,
                       "the stream %s has been trimmed past entry %" PRIu64
                       ", so this node must start from another replica's snapshot",
                       name.text, position.sequence);
    }
    return tc_fail(status, TC_CONFLICT,
                   "this data holds entry %" PRIu64 " of the stream %s, which has another or none "
                   "there: the stream has lost entries or has been made anew",
                   position.sequence, name.text);
}
