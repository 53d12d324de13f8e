#include "server/cluster/replica/responder.h"

#include "server/cluster/common/threads.h"
#include "server/cluster/protocol/rpc.h"
#include "server/cluster/replica/snapshot.h"

struct tc_responder {
    tc_member *member;
    natsSubscription *calls;
    pthread_mutex_t receive_lock; /* held by the one idle worker that waits for a call */

    pthread_mutex_t lock; /* of the rest */
    pthread_t workers[TC_MAX_RPC_WORKERS];
    size_t count, busy;
    atomic_bool stopping;
};

/* `format` is the newest that the caller reads. */
static bool check_readable(const tc_collection *collection, unsigned format, tc_status *status) {
    return tc_settings_format(&collection->settings) <= format ||
           tc_fail(status, TC_UNAVAILABLE,
                   "collection \"%s\" needs a later release: upgrade the node that was asked",
                   collection->name);
}

static bool answer_list(tc_backend *local, unsigned format, bool extended, tc_wire_reader *in,
                        tc_buffer *out) {
    tc_collection *collections;
    size_t count;
    if (!tc_wire_end(in) || !local->list(local, in->arena, &collections, &count, in->status)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (!check_readable(&collections[i], format, in->status)) {
            return false;
        }
    }
    tc_encode_collections(out, collections, count);
    tc_encode_description_extras(out, collections, extended ? count : 0);
    return true;
}

static bool answer_lookup(tc_backend *local, tc_rpc_header header, unsigned format,
                          tc_wire_reader *in, tc_buffer *out) {
    const char *name = tc_decode_required_string(in, TC_MAX_NAME_BYTES);
    tc_collection collection = {0};
    if (!tc_wire_end(in) ||
        !(header.method == TC_RPC_FIND
              ? local->find(local, name, &collection, in->status)
              : local->describe(local, name, in->arena, &collection, in->status)) ||
        !check_readable(&collection, format, in->status)) {
        return false;
    }
    tc_encode_collection(out, &collection);
    tc_encode_description_extras(out, &collection, header.extended);
    return true;
}

static bool answer_aliases(tc_backend *local, tc_wire_reader *in, tc_buffer *out) {
    tc_alias *aliases;
    size_t count;
    if (!tc_wire_end(in) || !local->aliases(local, in->arena, &aliases, &count, in->status)) {
        return false;
    }
    tc_encode_aliases(out, aliases, count);
    return true;
}

static bool answer_read(tc_backend *local, tc_wire_reader *in, tc_buffer *out) {
    tc_collection collection;
    tc_selection selection;
    tc_page page;
    tc_decode_collection(in, &collection);
    tc_decode_selection(in, &selection);
    if (!tc_wire_end(in) ||
        !local->read(local, &collection, &selection, in->arena, &page, in->status)) {
        return false;
    }
    tc_encode_page(out, &page);
    return true;
}

static bool answer_count(tc_backend *local, tc_wire_reader *in, tc_buffer *out) {
    tc_collection collection;
    uint64_t count;
    tc_decode_collection(in, &collection);
    const tc_filter *filter = tc_decode_filter(in);
    if (!tc_wire_end(in) || !local->count(local, &collection, filter, &count, in->status)) {
        return false;
    }
    tc_encode_u64(out, count);
    return true;
}

static bool answer_search(tc_backend *local, bool extended, tc_wire_reader *in, tc_buffer *out) {
    tc_collection collection;
    size_t count;
    tc_decode_collection(in, &collection);
    const tc_query *queries = tc_decode_queries(in, &collection.settings, &count);
    if (!tc_wire_end(in)) {
        return false;
    }
    tc_answer *answers = tc_arena_zeroed(in->arena, count, sizeof *answers, in->status);
    if (!answers ||
        !local->search(local, &collection, queries, count, in->arena, answers, in->status)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        tc_encode_answer(out, &answers[i], extended);
    }
    return true;
}

static bool answer_dry_run(tc_backend *local, tc_wire_reader *in) {
    tc_batch batch;
    tc_outcome outcome;
    tc_decode_batch(in, &batch);
    batch.dry_run = true;
    return tc_wire_end(in) && local->write(local, &batch, in->arena, &outcome, in->status);
}

static bool dispatch(tc_member *member, tc_channel *channel, tc_wire_reader *in, tc_buffer *out) {
    tc_rpc_header header = tc_rpc_read_header(in);
    tc_wire_expect(in, channel || header.method != TC_RPC_SNAPSHOT, "method");
    if (in->failed || !tc_replica_admit_read(&member->replica, header.catalog, in->status)) {
        return false;
    }
    unsigned format =
        channel ? tc_peers_format_of(member->peers, channel->peer) : TC_FORMAT_VERSION;
    switch (header.method) {
    case TC_RPC_LIST:
        return answer_list(member->local, format, header.extended, in, out);
    case TC_RPC_DESCRIBE:
    case TC_RPC_FIND:
        return answer_lookup(member->local, header, format, in, out);
    case TC_RPC_ALIASES:
        return answer_aliases(member->local, in, out);
    case TC_RPC_READ:
        return answer_read(member->local, in, out);
    case TC_RPC_COUNT:
        return answer_count(member->local, in, out);
    case TC_RPC_SEARCH:
        return answer_search(member->local, header.extended, in, out);
    case TC_RPC_DRY_RUN:
        return answer_dry_run(member->local, in);
    default:
        return tc_snapshot_transfer_send(member, channel, in->status);
    }
}

static void answer(tc_member *member, tc_channel *channel, const tc_buffer *request,
                   tc_buffer *reply) {
    tc_arena arena = {0};
    tc_status failure;
    tc_wire_reader in = tc_wire_over(request->bytes, request->size, &arena, &failure);
    tc_encode_status(reply, NULL);
    if (!dispatch(member, channel, &in, reply) || (reply->failed && !tc_fail_memory(&failure))) {
        tc_buffer_free(reply);
        tc_encode_status(reply, &failure);
    }
    tc_arena_free(&arena);
}

void tc_responder_answer(tc_member *member, const tc_buffer *request, tc_buffer *reply) {
    answer(member, NULL, request, reply);
}

static void serve_call(tc_member *member, natsMsg *first_chunk) {
    tc_channel channel;
    tc_buffer request = {0}, reply = {0};
    tc_status failure;
    bool ok = tc_channel_accept(&channel, &member->link, member->peers, first_chunk, &failure) &&
              tc_channel_receive(&channel, &request, &failure);
    if (ok) {
        answer(member, &channel, &request, &reply);
        ok = tc_channel_send(&channel, &reply, &failure);
    }
    if (!ok) {
        tc_log(member->logger, TC_LOG_DEBUG, "a call was broken off: %s", failure.message);
    }
    tc_buffer_free(&reply);
    tc_buffer_free(&request);
    tc_channel_close(&channel);
}

static void *work(void *context);

/* Marks a worker as busy or idle, and starts another if none is left for the next call. */
static void set_busy(tc_responder *responder, bool busy) {
    tc_status ignored; /* calls then wait for a worker that is there */
    pthread_mutex_lock(&responder->lock);
    responder->busy = busy ? responder->busy + 1 : responder->busy - 1;
    if (responder->busy == responder->count && responder->count < TC_MAX_RPC_WORKERS &&
        !responder->stopping &&
        tc_thread_start(&responder->workers[responder->count], work, responder, &ignored)) {
        responder->count++;
    }
    pthread_mutex_unlock(&responder->lock);
}

static void *work(void *context) {
    tc_responder *responder = context;
    for (;;) {
        natsMsg *first_chunk = NULL;
        pthread_mutex_lock(&responder->receive_lock);
        while (!first_chunk && !responder->stopping) {
            first_chunk = tc_link_next(responder->calls);
        }
        pthread_mutex_unlock(&responder->receive_lock);
        if (!first_chunk) {
            return NULL;
        }
        set_busy(responder, true);
        serve_call(responder->member, first_chunk);
        set_busy(responder, false);
    }
}

tc_responder *tc_responder_start(tc_member *member, tc_status *status) {
    tc_responder *responder = malloc(sizeof *responder);
    if (!responder) {
        tc_fail_memory(status);
        return NULL;
    }
    *responder = (tc_responder){.member = member,
                                .receive_lock = PTHREAD_MUTEX_INITIALIZER,
                                .lock = PTHREAD_MUTEX_INITIALIZER};
    tc_subject subject = tc_channel_subject(&member->link, member->link.node);
    responder->calls = tc_link_subscribe(&member->link, subject.text, status);
    pthread_mutex_lock(&responder->lock);
    bool ok = responder->calls && tc_thread_start(&responder->workers[0], work, responder, status);
    responder->count = ok;
    pthread_mutex_unlock(&responder->lock);
    if (!ok) {
        tc_responder_stop(responder);
        return NULL;
    }
    return responder;
}

void tc_responder_stop(tc_responder *responder) {
    if (!responder) {
        return;
    }
    pthread_mutex_lock(&responder->lock);
    responder->stopping = true;
    pthread_mutex_unlock(&responder->lock);
    for (size_t i = 0; i < responder->count; i++) {
        pthread_join(responder->workers[i], NULL);
    }
    natsSubscription_Unsubscribe(responder->calls);
    pthread_mutex_destroy(&responder->lock);
    pthread_mutex_destroy(&responder->receive_lock);
    free(responder);
}
