#include "server/cluster/coordinator/shards.h"

#include <string.h>
#include <xxhash.h>

uint32_t tc_shard_of(const char *id, uint32_t shards) {
    /* Seeded, so that shards do not line up with any hash table keyed by id. */
    return shards > 1 ? (uint32_t)(XXH3_64bits_withSeed(id, strlen(id), 1729) % shards) : 0;
}

size_t tc_batch_id_count(const tc_batch *batch) {
    if (batch->kind != TC_BATCH_DELETE) {
        return batch->count;
    }
    return batch->filter->kind == TC_FILTER_IDS ? batch->filter->count : 0;
}

const char *tc_batch_id(const tc_batch *batch, size_t index) {
    return batch->kind == TC_BATCH_DELETE ? batch->filter->ids[index] : batch->points[index].id;
}

typedef struct {
    void *items;
    size_t count;
} group;

/* Sorts items into a group for each shard, keeping their order. Each starts with its id. */
static group *group_by_shard(const void *items, size_t count, size_t size, uint32_t shards,
                             tc_arena *arena, tc_status *status) {
    _Static_assert(offsetof(tc_point, id) == 0, "a point starts with its id");
    group *groups = tc_arena_zeroed(arena, shards, sizeof *groups, status);
    uint32_t *homes = tc_arena_alloc(arena, count, sizeof *homes, status);
    char *sorted = tc_arena_alloc(arena, count, size, status);
    if (!groups || !homes || !sorted) {
        return NULL;
    }
    const char *bytes = items;
    for (size_t i = 0; i < count; i++) {
        homes[i] = tc_shard_of(*(const char *const *)(bytes + i * size), shards);
        groups[homes[i]].count++;
    }
    for (size_t shard = 0, start = 0; shard < shards; shard++) {
        size_t end = start + groups[shard].count;
        groups[shard] = (group){sorted + start * size, 0};
        start = end;
    }
    for (size_t i = 0; i < count; i++) {
        group *home = &groups[homes[i]];
        memcpy((char *)home->items + home->count++ * size, bytes + i * size, size);
    }
    return groups;
}

tc_batch *tc_split_batch(const tc_batch *batch, uint32_t shards, tc_arena *arena,
                         tc_status *status) {
    size_t count = tc_batch_id_count(batch);
    bool deletes = batch->kind == TC_BATCH_DELETE;
    const group *groups =
        deletes ? group_by_shard(batch->filter->ids, count, sizeof(char *), shards, arena, status)
                : group_by_shard(batch->points, count, sizeof(tc_point), shards, arena, status);
    tc_batch *parts = tc_arena_alloc(arena, shards, sizeof *parts, status);
    tc_filter *filters = tc_arena_alloc(arena, shards, sizeof *filters, status);
    if (!groups || !parts || !filters) {
        return NULL;
    }
    for (uint32_t shard = 0; shard < shards; shard++) {
        const group *own = &groups[shard];
        parts[shard] = *batch;
        if (count == 0) {
            continue;
        }
        if (own->count == 0) {
            parts[shard] = (tc_batch){.kind = TC_BATCH_NOTHING};
        } else if (deletes) {
            filters[shard] = (tc_filter){TC_FILTER_IDS, own->count, .ids = own->items};
            parts[shard].filter = &filters[shard];
        } else {
            parts[shard].points = own->items;
            parts[shard].count = own->count;
        }
    }
    return parts;
}

tc_selection *tc_split_selection(const tc_selection *selection, uint32_t shards, tc_arena *arena,
                                 tc_status *status) {
    const group *groups = group_by_shard(selection->ids, selection->ids ? selection->count : 0,
                                         sizeof *selection->ids, shards, arena, status);
    tc_selection *parts = tc_arena_alloc(arena, shards, sizeof *parts, status);
    if (!groups || !parts) {
        return NULL;
    }
    for (uint32_t shard = 0; shard < shards; shard++) {
        parts[shard] = *selection;
        if (selection->ids) {
            parts[shard].ids = groups[shard].items;
            parts[shard].count = groups[shard].count;
        }
    }
    return parts;
}

/* Puts the points back in the order of the ids, up to the first that a shard stopped short of. */
static void merge_by_request(const tc_selection *selection, const tc_page *pages, uint32_t shards,
                             size_t *taken, tc_page *page) {
    while (page->count < selection->count) {
        uint32_t home = tc_shard_of(selection->ids[page->count], shards);
        if (taken[home] == pages[home].count) {
            break;
        }
        page->points[page->count++] = pages[home].points[taken[home]++];
    }
    page->more = page->count < selection->count;
}

/* Takes the smallest id each time. It must stop once a shard that has more is used up, since that
 * shard's next id might be the smallest. */
static void merge_by_id(const tc_selection *selection, const tc_page *pages, uint32_t shards,
                        size_t *taken, tc_page *page) {
    while (!page->more) {
        const tc_point *min = NULL;
        uint32_t source = 0;
        for (uint32_t shard = 0; shard < shards; shard++) {
            if (taken[shard] == pages[shard].count) {
                page->more |= pages[shard].more;
            } else if (!min || strcmp(pages[shard].points[taken[shard]].id, min->id) < 0) {
                min = &pages[shard].points[taken[shard]];
                source = shard;
            }
        }
        if (!min) {
            return;
        }
        page->more |= page->count == selection->count;
        if (!page->more) {
            page->points[page->count++] = *min;
            taken[source]++;
        }
    }
}

/* Shards differ in k while a resize runs, and a shorter sketch is a prefix of a longer one. */
static void cut_sketches(tc_page *page) {
    uint32_t shortest = UINT32_MAX;
    for (size_t i = 0; i < page->count; i++) {
        uint32_t k = page->points[i].sketch.k;
        shortest = k > 0 && k < shortest ? k : shortest;
    }
    for (size_t i = 0; i < page->count; i++) {
        if (page->points[i].sketch.k > shortest) {
            page->points[i].sketch.k = shortest;
        }
    }
}

bool tc_merge_pages(const tc_selection *selection, const tc_page *pages, uint32_t shards,
                    tc_arena *arena, tc_page *page, tc_status *status) {
    size_t total = 0;
    for (uint32_t shard = 0; shard < shards; shard++) {
        total += pages[shard].count;
    }
    *page = (tc_page){.points = tc_arena_alloc(arena, total, sizeof *page->points, status)};
    size_t *taken = tc_arena_zeroed(arena, shards, sizeof *taken, status);
    if (!page->points || !taken) {
        return false;
    }
    (selection->ids ? merge_by_request : merge_by_id)(selection, pages, shards, taken, page);
    cut_sketches(page);
    return true;
}

bool tc_merge_answer(tc_answer *total, const tc_answer *part, uint32_t limit, tc_arena *arena,
                     tc_status *status) {
    uint32_t count = total->count + part->count < limit ? total->count + part->count : limit;
    tc_hit *hits = tc_arena_alloc(arena, count, sizeof *hits, status);
    if (!hits) {
        return false;
    }
    for (uint32_t kept = 0, added = 0; kept + added < count;) {
        bool keeps =
            added == part->count ||
            (kept < total->count && tc_hit_precedes(&total->hits[kept], &part->hits[added]));
        tc_hit *next = &hits[kept + added];
        *next = keeps ? total->hits[kept++] : part->hits[added++];
    }
    total->hits = hits;
    total->count = count;
    /* Each shard picks its own path: report one that had something to scan, and the cells above
     * all, since their recall is measured and not proved. */
    if (total->stats.scanned == 0 || part->stats.path == TC_PATH_CELLS) {
        total->stats.path = part->stats.path;
    }
    total->stats.scanned += part->stats.scanned;
    total->stats.estimated += part->stats.estimated;
    total->stats.rescored += part->stats.rescored;
    return true;
}

void tc_merge_collection(tc_collection *total, uint32_t merged, const tc_collection *part) {
    total->columns = total->columns ? total->columns : part->columns;
    total->count += part->count;
    total->sketch_bytes += part->sketch_bytes;
    total->vector_bytes += part->vector_bytes;
    total->payload_bytes += part->payload_bytes;
    total->index.building |= part->index.building;
    total->index.bytes += part->index.bytes;
    total->index.audited_queries += part->index.audited_queries;
    if (part->index.audited_queries > 0) {
        total->index.audited_recall += (part->index.audited_recall - total->index.audited_recall) *
                                       (double)part->index.audited_queries /
                                       (double)total->index.audited_queries;
    }
    if (total->resize_k || part->resize_k) {
        double so_far = total->resize_k ? total->resize_progress : 1;
        double added = part->resize_k ? part->resize_progress : 1;
        total->resize_progress = (so_far * merged + added) / (merged + 1);
    }
    if (part->resize_k && !total->resize_k) {
        total->settings = part->settings;
        total->resize_k = part->resize_k;
        total->resize_accuracy = part->resize_accuracy;
    }
}
