#include "server/cluster/nats/streams.h"

enum { ADMIN_MS = 2000, DEFAULT_STREAM_REPLICAS = 3 };

tc_subject tc_stream_name(const tc_link *link, uint32_t stream) {
    tc_subject name;
    if (stream == TC_CATALOG) {
        snprintf(name.text, sizeof name.text, "%s_catalog", link->options->name);
    } else {
        snprintf(name.text, sizeof name.text, "%s_shard_%" PRIu32, link->options->name, stream);
    }
    return name;
}

tc_subject tc_stream_subject(const tc_link *link, uint32_t stream, const char *leaf) {
    return stream == TC_CATALOG ? tc_link_subject(link, "log.catalog.%s", leaf)
                                : tc_link_subject(link, "log.%" PRIu32 ".%s", stream, leaf);
}

const char *tc_stream_leaf(tc_message_kind kind) {
    return kind == TC_PARTS ? "part" : "entry";
}

tc_subject tc_stream_resumption_leaf(const tc_link *link) {
    tc_subject leaf;
    snprintf(leaf.text, sizeof leaf.text, "resume-%" PRIu32, link->options->shard);
    return leaf;
}

bool tc_fail_stream(const tc_link *link, uint32_t stream, natsStatus error, tc_status *status) {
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
                                        &(jsOptions){.Wait = TC_STREAM_REQUEST_MS}, &code);
    *state = (tc_stream_state){.exists = error == NATS_OK};
    if (state->exists) {
        state->first = info->State.FirstSeq;
        state->last = info->State.LastSeq;
        state->bytes = info->State.Bytes;
        state->replicas = info->Config->Replicas;
    }
    jsStreamInfo_Destroy(info);
    return state->exists || code == JSStreamNotFoundErr ||
           tc_fail_stream(link, stream, error, status);
}

static bool add_stream(tc_link *link, uint32_t stream, tc_status *status) {
    tc_subject name = tc_stream_name(link, stream), subjects = tc_stream_subject(link, stream, "*");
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

    jsOptions options = {.Wait = ADMIN_MS};
    jsErrCode code = 0;
    natsStatus error = js_AddStream(NULL, link->jetstream, &config, &options, &code);
    if (code == JSStreamReplicasNotSupportedErr && !replicas) {
        config.Replicas = 1;
        error = js_AddStream(NULL, link->jetstream, &config, &options, &code);
    }
    if (error == NATS_OK) {
        return true;
    }
    tc_fail_stream(link, stream, error, status);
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
