#include "server/cluster/nats/stream_read.h"

#include <stdarg.h>
#include <xxhash.h>

#include "server/cluster/nats/inbox.h"
#include "server/cluster/protocol/wire.h"

/* A direct get, which any server with a copy of the stream answers. `which` is its JSON. */
__attribute__((format(printf, 5, 6))) static bool direct_get(tc_link *link, uint32_t stream,
                                                             natsMsg **message, tc_status *status,
                                                             const char *which, ...) {
    enum { NOT_FOUND = 404 };
    char subject[sizeof(tc_subject) + 32], body[sizeof(tc_subject) + 64];
    snprintf(subject, sizeof subject, "$JS.API.DIRECT.GET.%s", tc_stream_name(link, stream).text);
    va_list arguments;
    va_start(arguments, which);
    vsnprintf(body, sizeof body, which, arguments);
    va_end(arguments);
    natsStatus error = tc_link_request(link, subject, body, TC_STREAM_REQUEST_MS / 1000.0, message);
    if (error != NATS_OK) {
        return tc_link_check(link, status) && tc_fail_stream(link, stream, error, status);
    }
    if (tc_message_sequence(*message) > 0) {
        return true;
    }
    uint64_t refusal = tc_message_header_number(*message, "Status");
    natsMsg_Destroy(*message);
    *message = NULL;
    return refusal == NOT_FOUND ||
           tc_fail(status, TC_UNAVAILABLE, "the stream %s refuses a read with status %" PRIu64,
                   tc_stream_name(link, stream).text, refusal);
}

bool tc_stream_get(tc_link *link, uint32_t stream, uint64_t sequence, natsMsg **message,
                   tc_status *status) {
    return direct_get(link, stream, message, status, "{\"seq\":%" PRIu64 "}", sequence);
}

bool tc_stream_get_next(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t sequence,
                        natsMsg **message, tc_status *status) {
    return direct_get(link, stream, message, status,
                      "{\"seq\":%" PRIu64 ",\"next_by_subj\":\"%s\"}", sequence,
                      tc_stream_subject(link, stream, tc_stream_leaf(kind)).text);
}

bool tc_stream_last(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t *sequence,
                    tc_status *status) {
    natsMsg *message;
    bool ok = direct_get(link, stream, &message, status, "{\"last_by_subj\":\"%s\"}",
                         tc_stream_subject(link, stream, tc_stream_leaf(kind)).text);
    *sequence = message ? tc_message_sequence(message) : 0;
    natsMsg_Destroy(message);
    return ok;
}

bool tc_stream_get_resumption(tc_link *link, tc_entry *entry, uint64_t *sequence,
                              tc_status *status) {
    tc_subject subject = tc_stream_subject(link, TC_CATALOG, tc_stream_resumption_leaf(link).text);
    natsMsg *message = NULL;
    natsStatus error =
        js_GetLastMsg(&message, link->jetstream, tc_stream_name(link, TC_CATALOG).text,
                      subject.text, &(jsOptions){.Wait = TC_STREAM_REQUEST_MS}, NULL);
    *sequence = 0;
    if (error != NATS_OK) {
        return error == NATS_NOT_FOUND || tc_fail_stream(link, TC_CATALOG, error, status);
    }
    tc_arena arena = {0};
    bool ok = tc_stream_read_entry(message, &arena, entry, status);
    *sequence = ok && entry->kind == TC_ENTRY_RESUME ? natsMsg_GetSequence(message) : 0;
    tc_arena_free(&arena);
    natsMsg_Destroy(message);
    return ok;
}

bool tc_stream_read_entry(const natsMsg *message, tc_arena *arena, tc_entry *entry,
                          tc_status *status) {
    return tc_entry_read(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message), arena,
                         entry, status);
}

static bool get_part(tc_link *link, uint32_t stream, uint64_t sequence, tc_buffer *body,
                     tc_status *status) {
    natsMsg *part;
    tc_stream_state state;
    if (!tc_stream_get(link, stream, sequence, &part, status)) {
        return false;
    }
    if (!part) {
        return tc_stream_inspect(link, stream, &state, status) &&
               tc_fail(status, state.first > sequence ? TC_CONFLICT : TC_UNAVAILABLE,
                       "its part %" PRIu64 " is not in the stream", sequence);
    }
    tc_buffer_append(body, natsMsg_GetData(part), (size_t)natsMsg_GetDataLength(part));
    natsMsg_Destroy(part);
    return true;
}

bool tc_stream_get_batch(tc_link *link, uint32_t stream, const tc_entry *entry, tc_arena *arena,
                         tc_batch *batch, tc_status *status) {
    tc_buffer body = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < entry->part_count; i++) {
        ok = get_part(link, stream, entry->parts[i], &body, status);
    }
    tc_buffer_append(&body, entry->tail, entry->tail_size);
    ok = ok && (!body.failed || tc_fail_memory(status));
    if (ok) {
        tc_wire_reader in = tc_wire_over(body.bytes, body.size, arena, status);
        tc_wire_expect(&in, XXH3_64bits(body.bytes, body.size) == entry->checksum, "checksum");
        tc_decode_batch(&in, batch);
        ok = tc_wire_end(&in);
    }
    tc_buffer_free(&body);
    return ok;
}

uint64_t tc_message_sequence(natsMsg *message) {
    return tc_message_header_number(message, JSSequence);
}

tc_position tc_message_position(natsMsg *message) {
    return (tc_position){
        tc_message_sequence(message),
        tc_position_hash(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message))};
}
