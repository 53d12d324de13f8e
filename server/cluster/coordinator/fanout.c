#include "server/cluster/coordinator/fanout.h"

#include <sched.h>

#include "server/cluster/replica/responder.h"

bool tc_fanout_init(tc_fanout *fanout, tc_member *member, tc_arena *arena, tc_status *status) {
    uint32_t shards = member->options->shards;
    tc_shard_call *calls = calloc(shards, sizeof *calls);
    *fanout = (tc_fanout){member, arena, calls ? shards : 0, calls};
    return calls || tc_fail_memory(status);
}

void tc_fanout_free(tc_fanout *fanout) {
    for (uint32_t shard = 0; shard < fanout->shards; shard++) {
        tc_buffer_free(&fanout->calls[shard].own_request);
        tc_buffer_free(&fanout->calls[shard].reply);
    }
    free(fanout->calls);
}

/* This node comes first for its own shard: it needs no round trip. */
static void list_replicas(tc_member *member, uint32_t shard, tc_shard_call *call) {
    size_t own = shard == member->options->shard;
    if (!own) {
        tc_peers_await(member->peers, shard);
    }
    call->replicas[0] = member->link.node;
    call->replica_count = own + tc_peers_replicas(member->peers, shard, call->replicas + own,
                                                  TC_MAX_CANDIDATES - own);
    tc_status_set(&call->failure, TC_UNAVAILABLE, "none is running");
}

static void send_request(tc_member *member, tc_shard_call *call, uint64_t node) {
    if (node == member->link.node) {
        call->sent = !call->request->failed || tc_fail_memory(&call->failure);
        return;
    }
    call->sent =
        tc_channel_dial(&call->channel, &member->link, member->peers, node, &call->failure) &&
        tc_channel_send(&call->channel, call->request, &call->failure);
}

/* Returns whether the call is over. It is not after a fault of that replica alone, since another
 * replica may succeed. */
static bool take_reply(tc_fanout *fanout, tc_shard_call *call, uint64_t node) {
    bool received = call->sent;
    tc_buffer_free(&call->reply);
    if (received && node == fanout->member->link.node) {
        tc_responder_answer(fanout->member, call->request, &call->reply);
    } else if (received) {
        received = tc_channel_receive(&call->channel, &call->reply, &call->failure);
    }
    tc_channel_close(&call->channel);
    if (!received) {
        return false;
    }
    call->results =
        tc_wire_over(call->reply.bytes, call->reply.size, fanout->arena, &call->failure);
    call->ok = tc_decode_status(&call->results, &call->failure) && !call->results.failed;
    return call->ok || !tc_is_local_fault(call->failure.code);
}

static void finish_call(tc_fanout *fanout, uint32_t shard) {
    tc_member *member = fanout->member;
    tc_shard_call *call = &fanout->calls[shard];
    tc_status first_failure = call->failure;
    for (size_t i = 0; i < call->replica_count; i++) {
        if (i > 0) {
            member->counts.failovers++;
            send_request(member, call, call->replicas[i]);
        }
        if (take_reply(fanout, call, call->replicas[i])) {
            return;
        }
        first_failure = i == 0 ? call->failure : first_failure;
    }
    member->counts.unanswered++;
    tc_status_set(&call->failure, TC_UNAVAILABLE, "no replica of shard %" PRIu32 " answers: %s",
                  shard, first_failure.message);
}

bool tc_fanout_run(tc_fanout *fanout, tc_status *status) {
    tc_member *member = fanout->member;
    bool sent_remotely = false;
    for (uint32_t shard = 0; shard < fanout->shards; shard++) {
        tc_shard_call *call = &fanout->calls[shard];
        if (call->request) {
            list_replicas(member, shard, call);
        }
        if (call->request && call->replica_count > 0) {
            send_request(member, call, call->replicas[0]);
            sent_remotely |= shard != member->options->shard;
        }
    }
    /* Linux often wakes a NATS server on this machine onto the sender's core, where it would pass
     * the requests on only after this node's scan. */
    if (sent_remotely && fanout->calls[member->options->shard].request) {
        sched_yield();
    }
    /* This node's shard is first, so that it works while the others do. */
    const tc_status *failure = NULL;
    for (uint32_t i = 0; i < fanout->shards; i++) {
        uint32_t shard = (member->options->shard + i) % fanout->shards;
        const tc_shard_call *call = &fanout->calls[shard];
        if (!call->request) {
            continue;
        }
        finish_call(fanout, shard);
        if (!call->ok && (!failure || (failure->code == TC_UNAVAILABLE &&
                                       call->failure.code != TC_UNAVAILABLE))) {
            failure = &call->failure;
        }
    }
    if (failure) {
        *status = *failure;
    }
    return !failure;
}

bool tc_fanout_end(tc_fanout *fanout, uint32_t shard, tc_status *status) {
    tc_shard_call *call = &fanout->calls[shard];
    return tc_wire_end(&call->results) ||
           tc_fail(status, call->failure.code, "shard %" PRIu32 ": %s", shard,
                   call->failure.message);
}
