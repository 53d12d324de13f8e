#include "server/cluster/nats/stream_trim.h"

#include "server/cluster/nats/stream_read.h"

/* Some sequences must not be sent, since NATS would empty the whole stream: one past its end, 0,
 * and before 2.10.4 also 1. */
bool tc_stream_trim(tc_link *link, uint32_t stream, uint64_t sequence, tc_status *status) {
    tc_stream_state state;
    if (!tc_stream_inspect(link, stream, &state, status)) {
        return false;
    }
    if (sequence <= 1 || sequence <= state.first || sequence > state.last) {
        return true;
    }
    jsOptions options = {.Wait = TC_STREAM_REQUEST_MS, .Stream.Purge.Sequence = sequence};
    natsStatus error =
        js_PurgeStream(link->jetstream, tc_stream_name(link, stream).text, &options, NULL);
    return error == NATS_OK || tc_fail_stream(link, stream, error, status);
}

/* One by one, since nats-server 2.9.10 goes on counting what a purge by subject has freed. */
bool tc_stream_remove_parts(tc_link *link, uint32_t stream, uint64_t first, uint64_t last,
                            tc_status *status) {
    for (uint64_t sequence = first; sequence <= last; sequence++) {
        natsMsg *part;
        if (!tc_stream_get_next(link, stream, TC_PARTS, sequence, &part, status)) {
            return false;
        }
        sequence = part ? tc_message_sequence(part) : last + 1;
        natsMsg_Destroy(part);
        jsErrCode code = 0;
        natsStatus error =
            sequence > last
                ? NATS_OK
                : js_DeleteMsg(link->jetstream, tc_stream_name(link, stream).text, sequence,
                               &(jsOptions){.Wait = TC_STREAM_REQUEST_MS}, &code);
        /* Another replica may have been quicker. */
        if (error != NATS_OK && code != JSStreamMsgDeleteFailed && code != JSSequenceNotFoundErr) {
            return tc_fail_stream(link, stream, error, status);
        }
    }
    return true;
}
