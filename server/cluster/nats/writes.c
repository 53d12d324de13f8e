#include "server/cluster/nats/writes.h"

#include "server/cluster/nats/commit.h"
#include "server/cluster/nats/fanout.h"
#include "server/cluster/shards.h"

/* Whether the cluster is known to hold none of the batch's ids. */
static bool is_all_new(tc_backend *self, const tc_batch *batch) {
    tc_arena arena = {0};
    tc_status ignored;
    tc_collection collection = {.settings = batch->settings};
    snprintf(collection.name, sizeof collection.name, "%s", batch->collection);
    const char **ids = tc_arena_alloc(&arena, batch->count, sizeof *ids, &ignored);
    for (size_t i = 0; ids && i < batch->count; i++) {
        ids[i] = batch->points[i].id;
    }
    tc_selection selection = {.ids = ids, .count = batch->count};
    tc_page page;
    bool fresh = ids && self->read(self, &collection, &selection, &arena, &page, &ignored);
    for (size_t i = 0; fresh && i < page.count; i++) {
        fresh = !page.points[i].id;
    }
    tc_arena_free(&arena);
    return fresh;
}

/* The API has checked all that it can without the data. These may still be refused for what one
 * shard holds, and the other shards would then have taken their part. A rehearsal costs as much as
 * the write, so an import of new rows makes do with a look at their ids. */
static bool needs_rehearsal(tc_backend *self, const tc_batch *batch, const tc_batch *parts,
                            uint32_t shards) {
    uint32_t touched = 0;
    for (uint32_t shard = 0; shard < shards; shard++) {
        touched += parts[shard].kind != TC_BATCH_NOTHING;
    }
    return touched > 1 && (batch->kind == TC_BATCH_UPDATE || batch->idempotency_key ||
                           (batch->keep_existing && !is_all_new(self, batch)));
}

/* Fails only for a refusal. A shard that does not answer is left for the write itself to find. */
static bool rehearse(tc_member *member, const tc_batch *parts, tc_arena *arena, tc_status *status) {
    tc_fanout fanout;
    tc_status failure;
    bool ok = tc_fanout_init(&fanout, member, arena, status);
    for (uint32_t shard = 0; shard < fanout.shards; shard++) {
        tc_shard_call *call = &fanout.calls[shard];
        if (parts[shard].kind != TC_BATCH_NOTHING) {
            call->request = &call->own_request;
            tc_request_begin(member, TC_ASK_REHEARSE, &call->own_request);
            tc_encode_batch(&call->own_request, &parts[shard]);
        }
    }
    if (ok && !tc_fanout_run(&fanout, &failure) && failure.code != TC_UNAVAILABLE) {
        *status = failure;
        ok = false;
    }
    tc_fanout_free(&fanout);
    return ok;
}

static bool list_in_doubt(const tc_batch *batch, const tc_verdict *verdicts, uint32_t shards,
                          tc_arena *arena, tc_outcome *outcome, tc_status *status) {
    size_t count = tc_batch_id_count(batch);
    const char **ids = tc_arena_alloc(arena, count, sizeof *ids, status);
    for (size_t i = 0; ids && i < count; i++) {
        const char *id = tc_batch_id(batch, i);
        if (verdicts[tc_shard_of(id, shards)].fate != TC_FATE_WRITTEN) {
            ids[outcome->in_doubt_count++] = id;
        }
    }
    outcome->in_doubt = ids;
    return ids != NULL;
}

static bool judge(tc_member *member, const tc_batch *batch, const tc_verdict *verdicts,
                  tc_arena *arena, tc_outcome *outcome, tc_status *status) {
    const tc_status *unknown = NULL, *refusal = NULL;
    bool written = false;
    for (uint32_t shard = 0; shard < member->options->shards; shard++) {
        const tc_verdict *verdict = &verdicts[shard];
        if (verdict->fate == TC_FATE_WRITTEN) {
            outcome->count += verdict->outcome.count;
            written = true;
        } else if (verdict->fate == TC_FATE_UNKNOWN && !unknown) {
            unknown = &verdict->failure;
        } else if (verdict->fate == TC_FATE_REFUSED && !refusal) {
            refusal = &verdict->failure;
        }
    }
    if (!unknown && !refusal) {
        return true;
    }
    if (!unknown && !written && refusal->code != TC_UNAVAILABLE) {
        *status = *refusal;
        return false;
    }
    /* Any other code would promise that nothing has changed. */
    member->counts.writes_in_doubt++;
    return list_in_doubt(batch, verdicts, member->options->shards, arena, outcome, status) &&
           tc_fail(status, TC_UNAVAILABLE, "%s%s", unknown ? "" : "a shard refused its part: ",
                   (unknown ? unknown : refusal)->message);
}

static bool write_batch(tc_backend *self, const tc_batch *batch, tc_arena *arena,
                        tc_outcome *outcome, tc_status *status) {
    tc_member *member = tc_member_of(self);
    uint32_t shards = member->options->shards;
    *outcome = (tc_outcome){0};
    if (batch->kind == TC_BATCH_CREATE || batch->kind == TC_BATCH_DROP ||
        batch->kind == TC_BATCH_RESIZE) {
        return tc_commit_catalog(member, batch, outcome, status);
    }
    const tc_batch *parts = tc_split_batch(batch, shards, arena, status);
    tc_verdict *verdicts = tc_arena_zeroed(arena, shards, sizeof *verdicts, status);
    return parts && verdicts &&
           (!needs_rehearsal(self, batch, parts, shards) ||
            rehearse(member, parts, arena, status)) &&
           tc_commit_points(member, parts, verdicts, status) &&
           judge(member, batch, verdicts, arena, outcome, status);
}

void tc_cluster_add_writes(tc_backend *backend) {
    backend->write = write_batch;
}
