#include "api/routes/paging.h"

#include <stdlib.h>

#include "api/json/read.h"
#include "api/routes/group_counts.h"
#include "api/schema/filter_json.h"

bool tc_read_paging(const tc_json *const *fields, uint32_t limit, tc_arena *arena,
                    tc_paging *paging, tc_status *status) {
    enum { OFFSET, GROUP_BY, GROUP_SIZE };
    uint64_t offset = 0, group_size = 1;
    const char *key = NULL;
    if (!tc_json_unsigned(fields[OFFSET], 0, TC_MAX_LIMIT - 1, &offset, status) ||
        !tc_json_unsigned(fields[GROUP_SIZE], 1, TC_MAX_LIMIT, &group_size, status) ||
        (fields[GROUP_BY] &&
         !(key = tc_read_key(fields[GROUP_BY], TC_INVALID_REQUEST, arena, status)))) {
        return false;
    }
    if (offset + limit > TC_MAX_LIMIT) {
        return tc_fail_at(fields[OFFSET], status, TC_INVALID_REQUEST,
                          "this and \"limit\" may add up to at most %d", TC_MAX_LIMIT);
    }
    *paging = (tc_paging){(uint32_t)offset, key, (uint32_t)group_size};
    return key || !fields[GROUP_SIZE] ||
           tc_fail_at(fields[GROUP_SIZE], status, TC_INVALID_REQUEST, "this needs \"group_by\"");
}

/* The query as one for `limit` results, which may cause `share` of the query's misses.
 *
 * Where each result has a promise, one on the page may be lost if any of `needed` points is missed,
 * so those divide the chance among them. In fast mode each miss costs the page one result, so all
 * `limit` may have only as many misses as the page. */
static tc_query deepen(const tc_query *query, uint32_t limit, uint32_t needed, double share) {
    tc_query deeper = *query;
    share *= query->mode == TC_MODE_FAST ? (double)query->limit / limit : 1.0 / needed;
    deeper.limit = limit;
    deeper.recall = share < 1 ? 1 - (1 - query->recall) * share : query->recall;
    return deeper;
}

tc_query tc_page_query(const tc_query *query, const tc_paging *paging) {
    return deepen(query, paging->offset + query->limit, paging->offset + 1, 1);
}

void tc_cut_page(tc_answer *answer, const tc_paging *paging) {
    uint32_t dropped = paging->offset < answer->count ? paging->offset : answer->count;
    if (dropped > 0) { /* an empty answer may have no array */
        answer->hits += dropped;
        answer->count -= dropped;
    }
}

/* A search with groups goes in rounds. Each leaves out the full groups and the results so far, so
 * its nearest point is always a result, however many near points one group has. */
typedef struct {
    tc_peak_quota quota; /* of the rounds */
    tc_call *call;
    const tc_query *query;
    uint32_t wanted; /* results, with those before the page */
    tc_group_counts counts;
    const char **excluded_ids; /* the query's, and then those of the results */
    tc_arena *arena;           /* of the answer */
    tc_answer *answer;
} grouped_search;

/* A few for each result that is still wanted. After a round that fell short, the groups are likely
 * to be large, and measuring more points is cheaper than scanning again. */
static uint32_t candidates_for(uint32_t missing, unsigned round) {
    uint32_t count = 4 * missing, least = round == 0 ? 0 : round == 1 ? 256 : 1024;
    return count > TC_MAX_LIMIT ? TC_MAX_LIMIT : count < least ? least : count;
}

static bool keep_hits(grouped_search *self, const tc_answer *found, tc_status *status) {
    tc_answer *answer = self->answer;
    for (uint32_t i = 0; i < found->count; i++) {
        tc_hit *hit = &answer->hits[answer->count];
        *hit = found->hits[i];
        hit->point.payload = self->query->with & TC_WITH_PAYLOAD ? hit->point.payload : NULL;
        if (!tc_point_copy(&hit->point, self->arena, status) ||
            !tc_check_answer_size(self->arena->bytes, status)) {
            return false;
        }
        self->excluded_ids[self->query->excluded_count + answer->count++] = hit->point.id;
    }
    return true;
}

/* Both lists ascend. */
static bool add_missing_shards(grouped_search *self, const tc_answer *found, tc_status *status) {
    tc_answer *answer = self->answer;
    if (found->missing_shard_count == 0) {
        return true;
    }
    const uint32_t *old = answer->missing_shards, *new = found->missing_shards;
    uint32_t olds = answer->missing_shard_count, news = found->missing_shard_count, count = 0;
    uint32_t *all = tc_arena_alloc(self->arena, olds + news, sizeof *all, status);
    for (uint32_t i = 0, j = 0; all && (i < olds || j < news); count++) {
        all[count] = j == news || (i < olds && old[i] < new[j]) ? old[i] : new[j];
        i += i < olds && old[i] == all[count];
        j += j < news && new[j] == all[count];
    }
    answer->missing_shards = all;
    answer->missing_shard_count = count;
    return all != NULL;
}

/* Later rounds scan only a part of what the first did. */
static void add_stats(tc_search_stats *total, const tc_search_stats *part, unsigned round) {
    total->path = round == 0 || part->path == TC_PATH_CELLS ? part->path : total->path;
    total->scanned = round == 0 ? part->scanned : total->scanned;
    total->estimated += part->estimated;
    total->rescored += part->rescored;
}

/* The rounds' shares of the misses, 1/2, 1/6, 1/12 and so on, add up to less than 1. Any result may
 * rest on all before it, since a point with several groups can keep others out. */
static bool run_round(grouped_search *self, unsigned round, bool *more, tc_status *status) {
    tc_backend *backend = self->call->api->backend;
    uint32_t missing = self->wanted - self->answer->count;
    tc_query query = deepen(self->query, candidates_for(missing, round), self->wanted,
                            1 / ((round + 1.0) * (round + 2.0)));
    tc_arena arena = {.quota = tc_peak_quota_next(&self->quota)};
    tc_answer found = {0};
    query.with |= TC_WITH_PAYLOAD;
    query.excluded_ids = self->excluded_ids;
    query.excluded_count += self->answer->count;
    query.filter = tc_group_counts_filter(&self->counts, query.filter, &arena, status);
    bool ok = query.filter &&
              backend->search(backend, &self->call->collection, &query, 1, &arena, &found, status);
    bool exhausted = found.count < query.limit;
    ok = ok && tc_group_counts_admit(&self->counts, &found, missing, status) &&
         keep_hits(self, &found, status) && add_missing_shards(self, &found, status);
    add_stats(&self->answer->stats, &found.stats, round);
    *more = !exhausted && found.count > 0 && found.count < missing;
    tc_arena_free(&arena);
    return ok;
}

static int compare_hits(const void *left, const void *right) {
    return tc_hit_precedes(left, right) ? -1 : tc_hit_precedes(right, left);
}

bool tc_search_groups(tc_call *call, const tc_query *query, const tc_paging *paging,
                      tc_arena *arena, tc_answer *answer, tc_status *status) {
    uint32_t wanted = paging->offset + query->limit;
    const char **ids = tc_arena_alloc(arena, query->excluded_count + wanted, sizeof *ids, status);
    *answer = (tc_answer){.hits = tc_arena_alloc(arena, wanted, sizeof(tc_hit), status)};
    if (!ids || !answer->hits) {
        return false;
    }
    for (size_t i = 0; i < query->excluded_count; i++) {
        ids[i] = query->excluded_ids[i];
    }
    grouped_search self = {{.outer = arena->quota},
                           .call = call,
                           .query = query,
                           .wanted = wanted,
                           .counts = {paging->group_by, .size = paging->group_size},
                           .excluded_ids = ids,
                           .arena = arena,
                           .answer = answer};
    bool ok = true, more = true;
    for (unsigned round = 0; ok && more; round++) {
        ok = run_round(&self, round, &more, status);
    }
    tc_group_counts_free(&self.counts);
    /* A later round may find a point that an earlier one missed, or that is new. */
    qsort(answer->hits, answer->count, sizeof *answer->hits, compare_hits);
    return ok;
}
