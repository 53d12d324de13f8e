#include "server/cluster/nats/stream_append.h"

#include <xxhash.h>

#include "core/util/clock.h"
#include "server/cluster/common/threads.h"
#include "server/cluster/nats/capacity.h"
#include "server/cluster/protocol/wire.h"

/* Time enough to move to another server, if only ours is gone. */
#define RECONNECT_SECONDS 1.0

typedef struct {
    uint32_t stream;
    const char *leaf; /* of the subject */
    const char *id;   /* by which JetStream drops a repeat; or NULL */
    const char *bytes;
    size_t size;
} publication;

static bool fail_full(tc_status *status) {
    return tc_fail(status, TC_UNAVAILABLE,
                   "JetStream's store is full, until --stream-retention lets it be trimmed");
}

static bool publish_once(tc_link *link, const publication *message, uint64_t *sequence,
                         tc_status *status) {
    if (!tc_link_check(link, status)) {
        return false;
    }
    jsPubAck *ack = NULL;
    jsErrCode code = 0;
    natsStatus error = js_Publish(
        &ack, link->jetstream, tc_stream_subject(link, message->stream, message->leaf).text,
        message->bytes, (int)message->size,
        &(jsPubOptions){.MaxWait = TC_STREAM_REQUEST_MS, .MsgId = message->id}, &code);
    *sequence = error == NATS_OK ? ack->Sequence : 0;
    jsPubAck_Destroy(ack);
    if (code == JSInsufficientResourcesErr || code == JSAccountResourcesExceededErr ||
        code == JSStorageResourcesExceededErr) {
        link->refused_as_full = true;
        return fail_full(status);
    }
    return *sequence > 0 || tc_fail_stream(link, message->stream, error, status);
}

/* Sets `status` to the reason for TC_ROOM_UNKNOWN. */
static tc_room room_for(tc_link *link, const publication *message, tc_status *status) {
    if (link->batches_paused) {
        return TC_NO_ROOM;
    }
    if (message->stream == TC_CATALOG || tc_capacity_take(link, message->stream, message->size)) {
        return TC_HAS_ROOM;
    }
    tc_stream_state state;
    if (!tc_stream_inspect(link, message->stream, &state, status)) {
        return TC_ROOM_UNKNOWN;
    }
    tc_room room =
        tc_capacity_check(link, message->stream, state.bytes + message->size, state.replicas);
    if (room == TC_NO_ROOM) {
        link->refused_as_full = true;
    } else if (room == TC_ROOM_UNKNOWN) {
        tc_status_set(status, TC_UNAVAILABLE, "JetStream does not say whether its store has room");
    }
    return room;
}

/* Retries end long before JetStream forgets the message id, which takes two minutes. Their time
 * limit counts from `*since`, which is then set to the start of the last try. */
static bool publish(tc_link *link, const publication *message, double *since, uint64_t *sequence,
                    tc_status *status) {
    double first = *since, timeout = TC_APPEND_SECONDS;
    tc_status failure;
    tc_status_set(&failure, TC_UNAVAILABLE, "the batch took too long to send");
    tc_room room = room_for(link, message, &failure);
    while (room != TC_NO_ROOM && (*since = tc_clock_seconds()) - first < timeout) {
        if (room == TC_HAS_ROOM && publish_once(link, message, sequence, &failure)) {
            return true;
        }
        timeout = tc_link_check(link, &failure) ? TC_APPEND_SECONDS : RECONNECT_SECONDS;
        tc_sleep(TC_POLL_SECONDS);
        room = room == TC_HAS_ROOM ? room : room_for(link, message, &failure);
    }
    if (room == TC_NO_ROOM) {
        return fail_full(status);
    }
    *status = failure;
    return false;
}

/* `message` lacks only its bytes. */
static bool publish_entry(tc_link *link, publication message, const tc_entry *entry,
                          tc_position *position, tc_status *status) {
    tc_buffer out = {0};
    tc_encode_entry(&out, entry);
    message.bytes = out.bytes;
    message.size = out.size;
    position->hash = tc_position_hash(out.bytes, out.size);
    bool ok = out.failed ? tc_fail_memory(status)
                         : publish_once(link, &message, &position->sequence, status);
    tc_buffer_free(&out);
    return ok;
}

bool tc_stream_try_append(tc_link *link, uint32_t stream, const tc_entry *entry,
                          tc_position *position, tc_status *status) {
    return publish_entry(link, (publication){stream, .leaf = tc_stream_leaf(TC_ENTRIES)}, entry,
                         position, status);
}

bool tc_stream_append_resumption(tc_link *link, const tc_entry *entry, uint64_t previous,
                                 tc_status *status) {
    tc_subject leaf = tc_stream_resumption_leaf(link), id;
    snprintf(id.text, sizeof id.text, "%.32s-after-%" PRIu64, leaf.text, previous);
    return publish_entry(link, (publication){TC_CATALOG, leaf.text, .id = id.text}, entry,
                         &(tc_position){0}, status);
}

static tc_subject message_id(const tc_inbox_address *sender, size_t index) {
    tc_subject id;
    snprintf(id.text, sizeof id.text, "%" PRIx64 "-%" PRIx64 "-%zx", sender->node, sender->serial,
             index);
    return id;
}

/* A large batch goes ahead in parts, which mean nothing until an entry lists them. So it is atomic,
 * whatever comes between the parts and wherever the sender dies. */
static bool append_parts(tc_link *link, uint32_t stream, const tc_buffer *body, tc_arena *arena,
                         double *since, tc_entry *entry, tc_status *status) {
    size_t chunk = link->chunk_bytes, count = (body->size - 1) / chunk;
    if (count > TC_MAX_PART_DISTANCE / 2) {
        return tc_fail(status, TC_TOO_LARGE,
                       "%zu bytes for one shard are more than the limit of %zu", body->size,
                       chunk * (TC_MAX_PART_DISTANCE / 2));
    }
    uint64_t *parts = tc_arena_alloc(arena, count, sizeof *parts, status);
    if (!parts) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        tc_subject id = message_id(&entry->sender, i);
        publication part = {stream, tc_stream_leaf(TC_PARTS), id.text, body->bytes + i * chunk,
                            chunk};
        if (!publish(link, &part, since, &parts[i], status)) {
            return false;
        }
    }
    entry->parts = parts;
    entry->part_count = count;
    entry->tail = body->bytes + count * chunk;
    entry->tail_size = body->size - count * chunk;
    entry->checksum = XXH3_64bits(body->bytes, body->size);
    return true;
}

bool tc_stream_append(tc_link *link, uint32_t stream, const tc_entry *entry, const tc_batch *batch,
                      uint64_t *sequence, tc_status *status) {
    tc_arena arena = {0};
    tc_buffer body = {0}, out = {0};
    tc_entry whole = *entry;
    if (batch) {
        whole.format = tc_batch_format(batch);
        tc_encode_batch(&body, batch);
    }
    double since = tc_clock_seconds();
    bool ok = body.failed
                  ? tc_fail_memory(status)
                  : !batch || append_parts(link, stream, &body, &arena, &since, &whole, status);
    if (ok) {
        tc_encode_entry(&out, &whole);
        tc_subject id = message_id(&whole.sender, whole.part_count);
        publication message = {stream, tc_stream_leaf(TC_ENTRIES), id.text, out.bytes, out.size};
        ok =
            out.failed ? tc_fail_memory(status) : publish(link, &message, &since, sequence, status);
    }
    tc_buffer_free(&out);
    tc_buffer_free(&body);
    tc_arena_free(&arena);
    return ok;
}
