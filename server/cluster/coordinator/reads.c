#include "server/cluster/coordinator/reads.h"

#include <string.h>

#include "server/cluster/coordinator/fanout.h"
#include "server/cluster/coordinator/shards.h"
#include "server/cluster/protocol/rpc.h"

static bool is_extended(tc_backend *self) {
    return self->format(self) >= TC_FORMAT_2;
}

/* Returns the one request that all shards get, for the arguments to be appended. */
static tc_buffer *request_from_all(tc_fanout *fanout, tc_rpc_method method, bool extended) {
    tc_buffer *request = &fanout->calls[0].own_request;
    tc_rpc_begin((tc_rpc_header){method, tc_replica_catalog(&fanout->member->replica), extended},
                 request);
    for (uint32_t shard = 0; shard < fanout->shards; shard++) {
        fanout->calls[shard].request = request;
    }
    return request;
}

/* Both lists are by name. They differ only while a collection is being made or dropped. */
static void merge_lists(tc_collection *total, size_t total_count, uint32_t merged,
                        const tc_collection *part, size_t part_count) {
    for (size_t i = 0, j = 0; i < total_count && j < part_count;) {
        int order = strcmp(total[i].name, part[j].name);
        if (order == 0) {
            tc_merge_collection(&total[i], merged, &part[j]);
        }
        i += order <= 0;
        j += order >= 0;
    }
}

static bool list_collections(tc_backend *self, tc_arena *arena, tc_collection **collections,
                             size_t *count, tc_status *status) {
    tc_fanout fanout;
    bool extended = is_extended(self);
    bool ok = tc_fanout_init(&fanout, tc_member_of(self), arena, status);
    if (ok) {
        request_from_all(&fanout, TC_RPC_LIST, extended);
        ok = tc_fanout_run(&fanout, status);
    }
    for (uint32_t shard = 0; ok && shard < fanout.shards; shard++) {
        size_t part_count;
        tc_collection *part = tc_decode_collections(&fanout.calls[shard].results, &part_count);
        tc_decode_description_extras(&fanout.calls[shard].results, part, extended ? part_count : 0);
        ok = tc_fanout_end(&fanout, shard, status);
        if (ok && shard == 0) {
            *collections = part;
            *count = part_count;
        } else if (ok) {
            merge_lists(*collections, *count, shard, part, part_count);
        }
    }
    tc_fanout_free(&fanout);
    return ok;
}

static bool describe_collection(tc_backend *self, const char *name, tc_arena *arena,
                                tc_collection *collection, tc_status *status) {
    tc_arena scratch = {0};
    tc_fanout fanout;
    bool extended = is_extended(self);
    bool ok = tc_fanout_init(&fanout, tc_member_of(self), arena ? arena : &scratch, status);
    if (ok) {
        tc_encode_string(request_from_all(&fanout, TC_RPC_DESCRIBE, extended), name);
        ok = tc_fanout_run(&fanout, status);
    }
    for (uint32_t shard = 0; ok && shard < fanout.shards; shard++) {
        tc_collection part, *decoded = shard == 0 ? collection : &part;
        tc_decode_collection(&fanout.calls[shard].results, decoded);
        tc_decode_description_extras(&fanout.calls[shard].results, decoded, extended);
        ok = tc_fanout_end(&fanout, shard, status);
        if (ok && shard > 0) {
            tc_merge_collection(collection, shard, &part);
        }
    }
    tc_fanout_free(&fanout);
    tc_arena_free(&scratch);
    if (!arena) {
        collection->columns = NULL;
    }
    return ok;
}

/* Every shard has every collection and alias, so the first that answers will do. */
static bool ask_any_shard(tc_fanout *fanout, uint32_t *shard, tc_status *status) {
    tc_status failure;
    tc_fanout_run(fanout, &failure);
    for (*shard = 0; *shard < fanout->shards; ++*shard) {
        if (fanout->calls[*shard].ok) {
            return true;
        }
    }
    *status = failure;
    return false;
}

static bool find_elsewhere(tc_member *member, const char *name, tc_collection *collection,
                           tc_status *status) {
    tc_arena arena = {0};
    tc_fanout fanout;
    uint32_t shard;
    bool ok = tc_fanout_init(&fanout, member, &arena, status);
    if (ok) {
        tc_encode_string(request_from_all(&fanout, TC_RPC_FIND, false), name);
        ok = ask_any_shard(&fanout, &shard, status);
    }
    if (ok) {
        tc_decode_collection(&fanout.calls[shard].results, collection);
        ok = tc_fanout_end(&fanout, shard, status);
    }
    tc_fanout_free(&fanout);
    tc_arena_free(&arena);
    return ok;
}

static bool find_collection(tc_backend *self, const char *name, tc_collection *collection,
                            tc_status *status) {
    tc_member *member = tc_member_of(self);
    tc_status failure;
    if (tc_replica_admit_read(&member->replica, 0, &failure)) {
        return member->local->find(member->local, name, collection, status);
    }
    return find_elsewhere(member, name, collection, status);
}

static bool list_aliases(tc_backend *self, tc_arena *arena, tc_alias **aliases, size_t *count,
                         tc_status *status) {
    tc_member *member = tc_member_of(self);
    tc_status failure;
    if (tc_replica_admit_read(&member->replica, 0, &failure)) {
        return member->local->aliases(member->local, arena, aliases, count, status);
    }
    tc_fanout fanout;
    uint32_t shard;
    bool ok = tc_fanout_init(&fanout, member, arena, status) &&
              tc_member_require_format(member, TC_FORMAT_2, "keep aliases", status);
    if (ok) {
        request_from_all(&fanout, TC_RPC_ALIASES, true);
        ok = ask_any_shard(&fanout, &shard, status);
    }
    if (ok) {
        *aliases = tc_decode_aliases(&fanout.calls[shard].results, count);
        ok = tc_fanout_end(&fanout, shard, status);
    }
    tc_fanout_free(&fanout);
    return ok;
}

static bool read_pages(tc_fanout *fanout, const tc_collection *collection,
                       const tc_selection *selections, tc_page *pages, tc_status *status) {
    for (uint32_t shard = 0; shard < fanout->shards; shard++) {
        tc_shard_call *call = &fanout->calls[shard];
        if (!selections[shard].ids || selections[shard].count > 0) {
            call->request = &call->own_request;
            tc_rpc_begin((tc_rpc_header){TC_RPC_READ,
                                         .catalog = tc_replica_catalog(&fanout->member->replica)},
                         &call->own_request);
            tc_encode_collection(&call->own_request, collection);
            tc_encode_selection(&call->own_request, &selections[shard]);
        }
    }
    bool ok = tc_fanout_run(fanout, status);
    for (uint32_t shard = 0; ok && shard < fanout->shards; shard++) {
        tc_shard_call *call = &fanout->calls[shard];
        if (call->request) {
            tc_decode_page(&call->results, &pages[shard]);
            for (size_t i = 0; !selections[shard].ids && i < pages[shard].count; i++) {
                tc_wire_expect(&call->results, pages[shard].points[i].id != NULL, "id");
            }
            ok = tc_fanout_end(fanout, shard, status);
        }
    }
    return ok;
}

static bool read_points(tc_backend *self, const tc_collection *collection,
                        const tc_selection *selection, tc_arena *arena, tc_page *page,
                        tc_status *status) {
    tc_member *member = tc_member_of(self);
    uint32_t shards = member->options->shards;
    const tc_selection *selections = tc_split_selection(selection, shards, arena, status);
    tc_page *pages = tc_arena_zeroed(arena, shards, sizeof *pages, status);
    tc_fanout fanout;
    bool ok = tc_fanout_init(&fanout, member, arena, status) && selections && pages &&
              tc_member_require_filter(member, selection->filter, status) &&
              read_pages(&fanout, collection, selections, pages, status) &&
              tc_merge_pages(selection, pages, shards, arena, page, status);
    tc_fanout_free(&fanout);
    return ok;
}

static bool count_points(tc_backend *self, const tc_collection *collection, const tc_filter *filter,
                         uint64_t *count, tc_status *status) {
    tc_arena arena = {0};
    tc_fanout fanout;
    bool ok = tc_fanout_init(&fanout, tc_member_of(self), &arena, status) &&
              tc_member_require_format(fanout.member, TC_FORMAT_2, "count points", status);
    if (ok) {
        tc_buffer *request = request_from_all(&fanout, TC_RPC_COUNT, true);
        tc_encode_collection(request, collection);
        tc_encode_filter(request, filter);
        ok = tc_fanout_run(&fanout, status);
    }
    *count = 0;
    for (uint32_t shard = 0; ok && shard < fanout.shards; shard++) {
        *count += tc_decode_u64(&fanout.calls[shard].results);
        ok = tc_fanout_end(&fanout, shard, status);
    }
    tc_fanout_free(&fanout);
    tc_arena_free(&arena);
    return ok;
}

/* Asks all shards. Some may fail to answer, if every query allows a partial answer. */
static bool run_search(tc_fanout *fanout, const tc_query *queries, size_t count,
                       tc_answer *empty_answer, tc_status *status) {
    tc_status failure;
    if (tc_fanout_run(fanout, &failure)) {
        return true;
    }
    uint32_t *missing = tc_arena_alloc(fanout->arena, fanout->shards, sizeof *missing, status);
    if (!missing) {
        return false;
    }
    empty_answer->missing_shards = missing;
    for (uint32_t shard = 0; shard < fanout->shards; shard++) {
        if (!fanout->calls[shard].ok) {
            missing[empty_answer->missing_shard_count++] = shard;
        }
    }
    bool ok = failure.code == TC_UNAVAILABLE && empty_answer->missing_shard_count < fanout->shards;
    for (size_t i = 0; i < count; i++) {
        ok = ok && queries[i].partial;
    }
    if (!ok) {
        *status = failure;
    }
    return ok;
}

static bool merge_answers(tc_fanout *fanout, uint32_t shard, const tc_query *queries, size_t count,
                          tc_answer *answers, tc_status *status) {
    tc_wire_reader *in = &fanout->calls[shard].results;
    for (size_t i = 0; i < count; i++) {
        tc_answer part;
        tc_decode_answer(in, &part);
        if (!in->failed &&
            !tc_merge_answer(&answers[i], &part, queries[i].limit, fanout->arena, status)) {
            return false;
        }
    }
    return tc_fanout_end(fanout, shard, status);
}

static bool search(tc_backend *self, const tc_collection *collection, const tc_query *queries,
                   size_t count, tc_arena *arena, tc_answer *answers, tc_status *status) {
    tc_fanout fanout;
    tc_answer empty_answer = {0};
    bool ok = tc_fanout_init(&fanout, tc_member_of(self), arena, status);
    for (size_t i = 0; ok && i < count; i++) {
        ok = tc_member_require_filter(fanout.member, queries[i].filter, status);
    }
    if (ok) {
        bool extended = is_extended(self);
        tc_buffer *request = request_from_all(&fanout, TC_RPC_SEARCH, extended);
        tc_encode_collection(request, collection);
        tc_encode_queries(request, queries, count, extended);
        ok = run_search(&fanout, queries, count, &empty_answer, status);
    }
    for (size_t i = 0; i < count; i++) {
        answers[i] = empty_answer;
    }
    for (uint32_t shard = 0; ok && shard < fanout.shards; shard++) {
        ok = !fanout.calls[shard].ok ||
             merge_answers(&fanout, shard, queries, count, answers, status);
    }
    tc_fanout_free(&fanout);
    return ok;
}

void tc_cluster_add_reads(tc_backend *backend) {
    backend->list = list_collections;
    backend->describe = describe_collection;
    backend->find = find_collection;
    backend->aliases = list_aliases;
    backend->read = read_points;
    backend->count = count_points;
    backend->search = search;
}
