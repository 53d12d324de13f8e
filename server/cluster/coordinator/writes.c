#include "server/cluster/coordinator/writes.h"

#include "core/util/bitmap.h"
#include "server/cluster/coordinator/commit.h"
#include "server/cluster/coordinator/fanout.h"
#include "server/cluster/coordinator/shards.h"
#include "server/cluster/protocol/rpc.h"
#include "storage/write/updates.h"

/* Reads the batch's ids, which gives a point with no id for each that the cluster lacks. */
static bool read_batch_ids(tc_backend *self, const tc_batch *batch, tc_arena *arena, tc_page *page,
                           tc_status *status) {
    tc_collection collection = {.settings = batch->settings};
    snprintf(collection.name, sizeof collection.name, "%s", batch->collection);
    const char **ids = tc_arena_alloc(arena, batch->count, sizeof *ids, status);
    for (size_t i = 0; ids && i < batch->count; i++) {
        ids[i] = batch->points[i].id;
    }
    tc_selection selection = {.ids = ids, .count = batch->count};
    return ids && self->read(self, &collection, &selection, arena, page, status);
}

/* Whether the cluster is known to hold none of the batch's ids. */
static bool is_all_new(tc_backend *self, const tc_batch *batch) {
    tc_arena arena = {0};
    tc_status ignored;
    tc_page page;
    bool all_new = read_batch_ids(self, batch, &arena, &page, &ignored);
    for (size_t i = 0; all_new && i < page.count; i++) {
        all_new = !page.points[i].id;
    }
    tc_arena_free(&arena);
    return all_new;
}

/* Makes `update` one for replicas of the first release, where a payload creates a missing point.
 * Such updates are left out beforehand and marked in `missing`, which only a delete that races with
 * them can undo. */
static bool adapt_to_format_1(tc_backend *self, tc_batch *update, tc_arena *arena,
                              uint64_t *missing, tc_status *status) {
    update->format_1_rules = true;
    size_t adding = 0;
    while (adding < update->count && update->points[adding].form != TC_FORM_NONE) {
        adding++;
    }
    if (adding == update->count) {
        return true;
    }
    const tc_updates *groups = tc_updates_by_id(update, arena, status);
    bool *left_out = tc_arena_zeroed(arena, update->count, sizeof *left_out, status);
    tc_point *kept = tc_arena_alloc(arena, update->count, sizeof *kept, status);
    tc_page page;
    if (!groups || !left_out || !kept || !read_batch_ids(self, update, arena, &page, status)) {
        return false;
    }
    size_t count = 0;
    for (size_t i = 0; i < page.count; i++) {
        size_t skipped = page.points[i].id ? 0 : tc_updates_before_creation(groups[i]);
        for (size_t j = 0; j < skipped; j++) {
            left_out[groups[i].items[j] - update->points] = true;
            tc_bitmap_add(missing, i);
        }
        if (!left_out[i]) {
            kept[count++] = update->points[i];
        }
    }
    update->points = kept;
    update->count = count;
    return true;
}

/* The API has checked all that it can without the data. These may still be refused for what one
 * shard holds, and the other shards would then have taken their part. A dry run costs as much as
 * the write, so for an import it is enough to check that the ids are new. */
static bool needs_dry_run(tc_backend *self, const tc_batch *batch, const tc_batch *shard_batches,
                          uint32_t shards) {
    uint32_t touched = 0;
    for (uint32_t shard = 0; shard < shards; shard++) {
        touched += shard_batches[shard].kind != TC_BATCH_NOTHING;
    }
    return touched > 1 && (batch->kind == TC_BATCH_UPDATE || batch->idempotency_key ||
                           (batch->keep_existing && !is_all_new(self, batch)));
}

/* Fails only for a refusal. A shard that does not answer is left for the write itself to find. */
static bool dry_run(tc_member *member, const tc_batch *shard_batches, tc_arena *arena,
                    tc_status *status) {
    tc_fanout fanout;
    tc_status failure;
    bool ok = tc_fanout_init(&fanout, member, arena, status);
    for (uint32_t shard = 0; shard < fanout.shards; shard++) {
        tc_shard_call *call = &fanout.calls[shard];
        if (shard_batches[shard].kind != TC_BATCH_NOTHING) {
            call->request = &call->own_request;
            tc_rpc_begin(
                (tc_rpc_header){TC_RPC_DRY_RUN, .catalog = tc_replica_catalog(&member->replica)},
                &call->own_request);
            tc_encode_batch(&call->own_request, &shard_batches[shard]);
        }
    }
    if (ok && !tc_fanout_run(&fanout, &failure) && failure.code != TC_UNAVAILABLE) {
        *status = failure;
        ok = false;
    }
    tc_fanout_free(&fanout);
    return ok;
}

static bool list_in_doubt(const tc_batch *batch, const tc_commit_result *results, uint32_t shards,
                          tc_arena *arena, tc_outcome *outcome, tc_status *status) {
    size_t count = tc_batch_id_count(batch);
    const char **ids = tc_arena_alloc(arena, count, sizeof *ids, status);
    for (size_t i = 0; ids && i < count; i++) {
        const char *id = tc_batch_id(batch, i);
        if (results[tc_shard_of(id, shards)].state != TC_COMMIT_WRITTEN) {
            ids[outcome->in_doubt_count++] = id;
        }
    }
    outcome->in_doubt = ids;
    return ids != NULL;
}

static bool combine_results(tc_member *member, const tc_batch *batch,
                            const tc_commit_result *results, tc_arena *arena, tc_outcome *outcome,
                            tc_status *status) {
    const tc_status *in_doubt = NULL, *refusal = NULL;
    bool written = false;
    for (uint32_t shard = 0; shard < member->options->shards; shard++) {
        const tc_commit_result *result = &results[shard];
        if (result->state == TC_COMMIT_WRITTEN) {
            outcome->count += result->outcome.count;
            written = true;
        } else if (result->state == TC_COMMIT_IN_DOUBT && !in_doubt) {
            in_doubt = &result->failure;
        } else if (result->state == TC_COMMIT_REFUSED && !refusal) {
            refusal = &result->failure;
        }
    }
    if (!in_doubt && !refusal) {
        return true;
    }
    if (!in_doubt && !written && refusal->code != TC_UNAVAILABLE) {
        *status = *refusal;
        return false;
    }
    /* Any other code would promise that nothing has changed. */
    member->counts.writes_in_doubt++;
    return list_in_doubt(batch, results, member->options->shards, arena, outcome, status) &&
           tc_fail(status, TC_UNAVAILABLE, "%s%s", in_doubt ? "" : "a shard refused its part: ",
                   (in_doubt ? in_doubt : refusal)->message);
}

/* Marks in `missing` what each shard has marked in its part of the batch. */
static bool merge_missing(const tc_batch *batch, const tc_commit_result *results, uint32_t shards,
                          tc_arena *arena, uint64_t *missing, tc_status *status) {
    size_t *taken = tc_arena_zeroed(arena, shards, sizeof *taken, status);
    for (size_t i = 0; taken && i < batch->count; i++) {
        uint32_t shard = tc_shard_of(batch->points[i].id, shards);
        const tc_outcome *part = &results[shard].outcome;
        size_t index = taken[shard]++;
        if (index / 64 < part->missing_words && tc_bitmap_has(part->missing, index)) {
            tc_bitmap_add(missing, i);
        }
    }
    return taken != NULL;
}

/* `missing` is a zeroed bitmap for an update, and otherwise NULL. */
static bool write_points(tc_backend *self, const tc_batch *batch, tc_arena *arena,
                         uint64_t *missing, tc_outcome *outcome, tc_status *status) {
    tc_member *member = tc_member_of(self);
    uint32_t shards = member->options->shards;
    tc_arena receipts = {0}; /* no quota, so that lack of one cannot fail what has been written */
    const tc_batch *shard_batches = tc_split_batch(batch, shards, arena, status);
    tc_commit_result *results = tc_arena_zeroed(arena, shards, sizeof *results, status);
    bool ok = shard_batches && results &&
              (!needs_dry_run(self, batch, shard_batches, shards) ||
               dry_run(member, shard_batches, arena, status)) &&
              tc_commit_points(member, shard_batches, &receipts, results, status) &&
              combine_results(member, batch, results, arena, outcome, status) &&
              (!missing || merge_missing(batch, results, shards, &receipts, missing, status));
    tc_arena_free(&receipts);
    return ok;
}

static unsigned common_format(tc_backend *self) {
    return tc_peers_format(tc_member_of(self)->peers);
}

static bool update_points(tc_backend *self, tc_batch update, tc_arena *arena, tc_outcome *outcome,
                          tc_status *status) {
    size_t count = update.count;
    uint64_t *missing = tc_arena_zeroed(arena, tc_bitmap_words(count), sizeof *missing, status);
    bool has_format_1_nodes =
        tc_settings_format(&update.settings) == TC_FORMAT_1 && common_format(self) == TC_FORMAT_1;
    if (!missing ||
        (has_format_1_nodes && !adapt_to_format_1(self, &update, arena, missing, status)) ||
        !write_points(self, &update, arena, missing, outcome, status)) {
        return false;
    }
    tc_outcome_set_missing(outcome, missing, count);
    return true;
}

static bool write_batch(tc_backend *self, const tc_batch *batch, tc_arena *arena,
                        tc_outcome *outcome, tc_status *status) {
    tc_member *member = tc_member_of(self);
    *outcome = (tc_outcome){0};
    switch (batch->kind) {
    case TC_BATCH_CREATE:
    case TC_BATCH_COLUMNS:
        return tc_member_require_format(member, tc_batch_format(batch),
                                        batch->settings.metric == TC_METRIC_L1
                                            ? "hold a collection with these settings"
                                            : "hold a collection with the metric l2 or cosine",
                                        status) &&
               tc_commit_catalog(member, batch, outcome, status);
    case TC_BATCH_SET_ALIAS:
    case TC_BATCH_DELETE_ALIAS:
        return tc_member_require_format(member, TC_FORMAT_2, "keep aliases", status) &&
               tc_commit_catalog(member, batch, outcome, status);
    case TC_BATCH_DROP:
    case TC_BATCH_RESIZE:
        return tc_commit_catalog(member, batch, outcome, status);
    case TC_BATCH_UPDATE:
        return update_points(self, *batch, arena, outcome, status);
    default:
        return tc_member_require_filter(member, batch->filter, status) &&
               write_points(self, batch, arena, NULL, outcome, status);
    }
}

void tc_cluster_add_writes(tc_backend *backend) {
    backend->write = write_batch;
    backend->format = common_format;
}
