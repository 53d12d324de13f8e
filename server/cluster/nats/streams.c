#include "server/cluster/nats/streams.h"

#include <stdarg.h>
#include <xxhash.h>

#include "core/util/clock.h"
#include "server/cluster/nats/capacity.h"
#include "server/cluster/protocol/wire.h"

enum { REQUEST_MS = 1000, ADMIN_MS = 2000, CHECK_BITS = 20, DEFAULT_STREAM_REPLICAS = 3 };

/* Time enough to move to another server, if only ours is gone. */
#define RECONNECT_SECONDS 1.0

tc_subject tc_stream_name(const tc_link *link, uint32_t stream) {
    tc_subject name;
    if (stream == TC_CATALOG) {
        snprintf(name.text, sizeof name.text, "%s_catalog", link->options->name);
    } else {
        snprintf(name.text, sizeof name.text, "%s_shard_%" PRIu32, link->options->name, stream);
    }
    return name;
}

static tc_subject subject_of(const tc_link *link, uint32_t stream, const char *leaf) {
    return stream == TC_CATALOG ? tc_link_subject(link, "log.catalog.%s", leaf)
                                : tc_link_subject(link, "log.%" PRIu32 ".%s", stream, leaf);
}

static const char *const LEAVES[] = {[TC_ENTRIES] = "entry", [TC_PARTS] = "part"};

static bool fail_stream(const tc_link *link, uint32_t stream, natsStatus error, tc_status *status) {
    tc_subject name = tc_stream_name(link, stream);
    if (error == NATS_NO_RESPONDERS || error == NATS_TIMEOUT) {
        return tc_fail(status, TC_UNAVAILABLE, "JetStream does not answer for the stream %s",
                       name.text);
    }
    tc_fail_nats(status, error, name.text);
    return tc_fail_within(status, "the stream ");
}

bool tc_stream_inspect(tc_link *link, uint32_t stream, tc_stream_state *state, tc_status *status) {
    if (!tc_link_check(link, status)) {
        return false;
    }
    jsStreamInfo *info = NULL;
    jsErrCode code = 0;
    natsStatus error = js_GetStreamInfo(&info, link->jetstream, tc_stream_name(link, stream).text,
                                        &(jsOptions){.Wait = REQUEST_MS}, &code);
    *state = (tc_stream_state){.exists = error == NATS_OK};
    if (state->exists) {
        state->first = info->State.FirstSeq;
        state->last = info->State.LastSeq;
        state->bytes = info->State.Bytes;
        state->replicas = info->Config->Replicas;
    }
    jsStreamInfo_Destroy(info);
    return state->exists || code == JSStreamNotFoundErr || fail_stream(link, stream, error, status);
}

static bool add_stream(tc_link *link, uint32_t stream, tc_status *status) {
    tc_subject name = tc_stream_name(link, stream), subjects = subject_of(link, stream, "*");
    uint64_t replicas = link->options->stream_replicas;
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = name.text;
    config.Subjects = (const char *[]){subjects.text};
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.Discard = js_DiscardNew; /* a limit must refuse writes, not drop unread ones */
    config.AllowDirect = true;
    config.Replicas = replicas ? (int64_t)replicas : DEFAULT_STREAM_REPLICAS;

    jsOptions patience = {.Wait = ADMIN_MS};
    jsErrCode code = 0;
    natsStatus error = js_AddStream(NULL, link->jetstream, &config, &patience, &code);
    if (code == JSStreamReplicasNotSupportedErr && !replicas) {
        config.Replicas = 1;
        error = js_AddStream(NULL, link->jetstream, &config, &patience, &code);
    }
    if (error == NATS_OK) {
        return true;
    }
    fail_stream(link, stream, error, status);
    if (code == JSStreamReplicasNotSupportedErr || code == JSStreamSubjectOverlapErr) {
        status->code = TC_CONFLICT;
    } else if (code == JSClusterNoPeersErr) {
        tc_status_set(status, TC_UNAVAILABLE,
                      "%s; JetStream needs %d servers for it. If they all run, restart them",
                      status->message, (int)config.Replicas);
    }
    return false;
}

bool tc_stream_create(tc_link *link, uint32_t stream, tc_status *status) {
    tc_stream_state state;
    tc_status refusal;
    if (!tc_stream_inspect(link, stream, &state, status)) {
        return false;
    }
    if (state.exists || add_stream(link, stream, &refusal)) {
        return true;
    }
    /* Of two nodes that make it at once, one may be told that it overlaps with itself. */
    return tc_stream_inspect(link, stream, &state, status) &&
           (state.exists || tc_fail(status, refusal.code, "%s", refusal.message));
}

/* NATS empties the stream for a sequence past its end, for 0, and before 2.10.4 for 1. */
bool tc_stream_trim(tc_link *link, uint32_t stream, uint64_t sequence, tc_status *status) {
    tc_stream_state state;
    if (!tc_stream_inspect(link, stream, &state, status)) {
        return false;
    }
    if (sequence <= 1 || sequence <= state.first || sequence > state.last) {
        return true;
    }
    jsOptions options = {.Wait = REQUEST_MS, .Stream.Purge.Sequence = sequence};
    natsStatus error =
        js_PurgeStream(link->jetstream, tc_stream_name(link, stream).text, &options, NULL);
    return error == NATS_OK || fail_stream(link, stream, error, status);
}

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
    natsStatus error =
        js_Publish(&ack, link->jetstream, subject_of(link, message->stream, message->leaf).text,
                   message->bytes, (int)message->size,
                   &(jsPubOptions){.MaxWait = REQUEST_MS, .MsgId = message->id}, &code);
    *sequence = error == NATS_OK ? ack->Sequence : 0;
    jsPubAck_Destroy(ack);
    if (code == JSInsufficientResourcesErr || code == JSAccountResourcesExceededErr ||
        code == JSStorageResourcesExceededErr) {
        link->refused_for_room = true;
        return fail_full(status);
    }
    return *sequence > 0 || fail_stream(link, message->stream, error, status);
}

static bool has_room(tc_link *link, const publication *message) {
    tc_stream_state state;
    tc_status ignored; /* publishing will meet the same fault */
    if (link->batches_wait) {
        return false;
    }
    if (message->stream == TC_CATALOG || tc_capacity_take(link, message->stream, message->size) ||
        !tc_stream_inspect(link, message->stream, &state, &ignored) ||
        tc_capacity_check(link, message->stream, state.bytes + message->size, state.replicas)) {
        return true;
    }
    link->refused_for_room = true;
    return false;
}

/* The tries end long before JetStream forgets the id, which takes two minutes. They count from
 * `*since`, which becomes the start of the last. */
static bool publish(tc_link *link, const publication *message, double *since, uint64_t *sequence,
                    tc_status *status) {
    if (!has_room(link, message)) {
        return fail_full(status);
    }
    double first = *since, patience = TC_APPEND_SECONDS;
    tc_status failure;
    tc_status_set(&failure, TC_UNAVAILABLE, "the batch took too long to send");
    while ((*since = tc_clock_seconds()) - first < patience) {
        if (publish_once(link, message, sequence, &failure)) {
            return true;
        }
        patience = tc_link_check(link, &failure) ? TC_APPEND_SECONDS : RECONNECT_SECONDS;
        tc_sleep(TC_POLL_SECONDS);
    }
    *status = failure;
    return false;
}

static uint32_t check_of(const char *bytes, size_t size) {
    return (uint32_t)(XXH3_64bits(bytes, size) >> (64 - CHECK_BITS));
}

/* `message` lacks only its bytes. */
static bool offer(tc_link *link, publication message, const tc_entry *entry, tc_position *position,
                  tc_status *status) {
    tc_buffer out = {0};
    tc_encode_entry(&out, entry);
    message.bytes = out.bytes;
    message.size = out.size;
    position->check = check_of(out.bytes, out.size);
    bool ok = out.failed ? tc_fail_memory(status)
                         : publish_once(link, &message, &position->sequence, status);
    tc_buffer_free(&out);
    return ok;
}

bool tc_stream_offer(tc_link *link, uint32_t stream, const tc_entry *entry, tc_position *position,
                     tc_status *status) {
    return offer(link, (publication){stream, .leaf = LEAVES[TC_ENTRIES]}, entry, position, status);
}

static tc_subject resumption_leaf(const tc_link *link) {
    tc_subject leaf;
    snprintf(leaf.text, sizeof leaf.text, "resume-%" PRIu32, link->options->shard);
    return leaf;
}

bool tc_stream_append_resumption(tc_link *link, const tc_entry *entry, uint64_t previous,
                                 tc_status *status) {
    tc_subject leaf = resumption_leaf(link), id;
    snprintf(id.text, sizeof id.text, "%.32s-after-%" PRIu64, leaf.text, previous);
    return offer(link, (publication){TC_CATALOG, leaf.text, .id = id.text}, entry,
                 &(tc_position){0}, status);
}

bool tc_stream_get_resumption(tc_link *link, tc_entry *entry, uint64_t *sequence,
                              tc_status *status) {
    tc_subject subject = subject_of(link, TC_CATALOG, resumption_leaf(link).text);
    natsMsg *message = NULL;
    natsStatus error =
        js_GetLastMsg(&message, link->jetstream, tc_stream_name(link, TC_CATALOG).text,
                      subject.text, &(jsOptions){.Wait = REQUEST_MS}, NULL);
    *sequence = 0;
    if (error != NATS_OK) {
        return error == NATS_NOT_FOUND || fail_stream(link, TC_CATALOG, error, status);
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

static tc_subject message_id(const tc_address *sender, size_t index) {
    tc_subject id;
    snprintf(id.text, sizeof id.text, "%" PRIx64 "-%" PRIx64 "-%zx", sender->node, sender->serial,
             index);
    return id;
}

/* A large batch goes ahead in parts, which mean nothing until an entry lists them. So it is atomic,
 * whatever comes between the parts and wherever the sender dies. */
static bool append_parts(tc_link *link, uint32_t stream, const tc_buffer *body, tc_arena *arena,
                         double *since, tc_entry *entry, tc_status *status) {
    size_t piece = link->piece_bytes, count = (body->size - 1) / piece;
    if (count > TC_ENTRY_REACH / 2) {
        return tc_fail(status, TC_TOO_LARGE,
                       "%zu bytes for one shard are more than the limit of %zu", body->size,
                       piece * (TC_ENTRY_REACH / 2));
    }
    uint64_t *parts = tc_arena_alloc(arena, count, sizeof *parts, status);
    if (!parts) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        tc_subject id = message_id(&entry->sender, i);
        publication part = {stream, LEAVES[TC_PARTS], id.text, body->bytes + i * piece, piece};
        if (!publish(link, &part, since, &parts[i], status)) {
            return false;
        }
    }
    entry->parts = parts;
    entry->part_count = count;
    entry->tail = body->bytes + count * piece;
    entry->tail_size = body->size - count * piece;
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
        publication message = {stream, LEAVES[TC_ENTRIES], id.text, out.bytes, out.size};
        ok =
            out.failed ? tc_fail_memory(status) : publish(link, &message, &since, sequence, status);
    }
    tc_buffer_free(&out);
    tc_buffer_free(&body);
    tc_arena_free(&arena);
    return ok;
}

/* A direct get, which any server with a copy of the stream answers. `which` is its JSON. */
__attribute__((format(printf, 5, 6))) static bool
get(tc_link *link, uint32_t stream, natsMsg **message, tc_status *status, const char *which, ...) {
    enum { NOT_FOUND = 404 };
    char subject[sizeof(tc_subject) + 32], body[sizeof(tc_subject) + 64];
    snprintf(subject, sizeof subject, "$JS.API.DIRECT.GET.%s", tc_stream_name(link, stream).text);
    va_list arguments;
    va_start(arguments, which);
    vsnprintf(body, sizeof body, which, arguments);
    va_end(arguments);
    natsStatus error = tc_link_request(link, subject, body, REQUEST_MS / 1000.0, message);
    if (error != NATS_OK) {
        return tc_link_check(link, status) && fail_stream(link, stream, error, status);
    }
    if (tc_sequence_of(*message) > 0) {
        return true;
    }
    uint64_t refusal = tc_header_number(*message, "Status");
    natsMsg_Destroy(*message);
    *message = NULL;
    return refusal == NOT_FOUND ||
           tc_fail(status, TC_UNAVAILABLE, "the stream %s refuses a read with status %" PRIu64,
                   tc_stream_name(link, stream).text, refusal);
}

bool tc_stream_get(tc_link *link, uint32_t stream, uint64_t sequence, natsMsg **message,
                   tc_status *status) {
    return get(link, stream, message, status, "{\"seq\":%" PRIu64 "}", sequence);
}

bool tc_stream_get_next(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t sequence,
                        natsMsg **message, tc_status *status) {
    return get(link, stream, message, status, "{\"seq\":%" PRIu64 ",\"next_by_subj\":\"%s\"}",
               sequence, subject_of(link, stream, LEAVES[kind]).text);
}

/* One by one, since nats-server 2.9.10 goes on counting what a purge by subject has freed. */
bool tc_stream_remove_parts(tc_link *link, uint32_t stream, uint64_t first, uint64_t last,
                            tc_status *status) {
    for (uint64_t sequence = first; sequence <= last; sequence++) {
        natsMsg *part;
        if (!tc_stream_get_next(link, stream, TC_PARTS, sequence, &part, status)) {
            return false;
        }
        sequence = part ? tc_sequence_of(part) : last + 1;
        natsMsg_Destroy(part);
        jsErrCode code = 0;
        natsStatus error = sequence > last
                               ? NATS_OK
                               : js_DeleteMsg(link->jetstream, tc_stream_name(link, stream).text,
                                              sequence, &(jsOptions){.Wait = REQUEST_MS}, &code);
        /* Another replica may have been quicker. */
        if (error != NATS_OK && code != JSStreamMsgDeleteFailed && code != JSSequenceNotFoundErr) {
            return fail_stream(link, stream, error, status);
        }
    }
    return true;
}

bool tc_stream_last(tc_link *link, uint32_t stream, tc_message_kind kind, uint64_t *sequence,
                    tc_status *status) {
    natsMsg *message;
    bool ok = get(link, stream, &message, status, "{\"last_by_subj\":\"%s\"}",
                  subject_of(link, stream, LEAVES[kind]).text);
    *sequence = message ? tc_sequence_of(message) : 0;
    natsMsg_Destroy(message);
    return ok;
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
        tc_wire in = tc_wire_over(body.bytes, body.size, arena, status);
        tc_wire_expect(&in, XXH3_64bits(body.bytes, body.size) == entry->checksum, "checksum");
        tc_decode_batch(&in, batch);
        ok = tc_wire_end(&in);
    }
    tc_buffer_free(&body);
    return ok;
}

uint64_t tc_sequence_of(natsMsg *message) {
    return tc_header_number(message, JSSequence);
}

tc_position tc_position_of(natsMsg *message) {
    return (tc_position){tc_sequence_of(message), check_of(natsMsg_GetData(message),
                                                           (size_t)natsMsg_GetDataLength(message))};
}

uint64_t tc_position_pack(tc_position position) {
    return position.sequence << CHECK_BITS | position.check;
}

tc_position tc_position_unpack(uint64_t packed) {
    return (tc_position){packed >> CHECK_BITS, packed & ((1U << CHECK_BITS) - 1)};
}

bool tc_stream_fit(tc_link *link, uint32_t stream, tc_position position, tc_log_fit *fit,
                   tc_status *status) {
    natsMsg *message = NULL;
    if (position.sequence > 0 &&
        !tc_stream_get(link, stream, position.sequence, &message, status)) {
        return false;
    }
    /* Trimming takes a prefix: where the entry is, all after it are too. */
    if (message) {
        *fit = tc_position_of(message).check == position.check ? TC_LOG_CONTINUES : TC_LOG_DIVERGED;
        natsMsg_Destroy(message);
        return true;
    }
    tc_stream_state state;
    if (!tc_stream_inspect(link, stream, &state, status)) {
        return false;
    }
    if (state.exists && (position.sequence == 0 || state.first > position.sequence)) {
        *fit = state.first > position.sequence + 1 ? TC_LOG_TRIMMED : TC_LOG_CONTINUES;
        return true;
    }
    /* A server may only lag. The number that a new entry gets is proof. */
    tc_entry mark = {.kind = TC_ENTRY_MARK, .sender.node = link->node};
    tc_position next = {.sequence = UINT64_MAX};
    if (state.last < position.sequence && !tc_stream_offer(link, stream, &mark, &next, status)) {
        return false;
    }
    *fit = TC_LOG_DIVERGED;
    return next.sequence <= position.sequence || fail_stream(link, stream, NATS_TIMEOUT, status);
}

bool tc_fail_fit(const tc_link *link, tc_log_fit fit, tc_position position, tc_status *status) {
    tc_subject name = tc_stream_name(link, link->options->shard);
    if (fit == TC_LOG_TRIMMED) {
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
