#include "core/index/cell_order.h"

enum {
    FIRST_REGIONS = 5,
    CANDIDATES_PER_CELL = 12, /* for each that has been put in order */
    MIN_STEP = 16,            /* the cells that are put in order at once */
    REGION_BITS = 15,
};

bool tc_cell_order_init(tc_cell_order *order, const tc_centres *centres, tc_arena *arena,
                        tc_status *status) {
    size_t words = tc_bitmap_words(centres->cells), room = 64 * words;
    *order = (tc_cell_order){
        .centres = centres,
        .region_keys = tc_arena_alloc(arena, centres->regions, sizeof(int32_t), status),
        .scores = tc_arena_alloc(arena, room + centres->regions, sizeof(uint16_t), status),
        .cells = tc_arena_alloc(arena, room, sizeof(uint32_t), status),
        .waiting = tc_arena_alloc(arena, words, sizeof(uint64_t), status),
        .marks = tc_arena_alloc(arena, words, sizeof(uint64_t), status),
        .ordered = tc_arena_alloc(arena, room, sizeof(uint64_t), status),
        .listed = tc_arena_alloc(arena, room + TC_LIST_SLACK, sizeof(uint32_t), status)};
    return order->region_keys && order->scores && order->cells && order->waiting && order->marks &&
           order->ordered && order->listed;
}

/* The key of the nearest region that is not open, or INT32_MAX. */
static int32_t nearest_region(const tc_cell_order *order) {
    int32_t lowest = INT32_MAX;
    for (size_t region = 0; region < order->centres->regions; region++) {
        lowest = order->region_keys[region] < lowest ? order->region_keys[region] : lowest;
    }
    return lowest;
}

static uint32_t region_of(int32_t key) {
    return (uint32_t)key % (1 << REGION_BITS);
}

/* Opens regions until that many are open, and there are that many candidates, or none is left. */
static void open_regions(tc_cell_order *order, size_t regions, size_t candidates) {
    const tc_centres *centres = order->centres;
    size_t bytes = order->query->bytes;
    for (int32_t key = nearest_region(order);
         key < INT32_MAX && (order->opened < regions || order->candidates < candidates);) {
        uint32_t region = region_of(key), first = centres->starts[region];
        uint32_t count = centres->starts[region + 1] - first;
        order->region_keys[region] = INT32_MAX;
        key = nearest_region(order);
        size_t next = key < INT32_MAX ? centres->starts[region_of(key)] : first;
        tc_kernels()->score_sums(order->query, centres->centres + first * bytes, NULL, count,
                                 centres->centres + next * bytes,
                                 order->scores + order->candidates);
        uint32_t *cells = order->cells + order->candidates;
        for (uint32_t i = 0; i < count; i++) {
            cells[i] = first + i;
        }
        order->candidates += count;
        order->opened++;
    }
}

void tc_cell_order_start(tc_cell_order *order, const tc_sums_query *query) {
    const tc_centres *centres = order->centres;
    order->query = query;
    order->opened = order->candidates = order->ordered_count = 0;
    tc_kernels()->score_sums(query, centres->region_centres, NULL, centres->regions,
                             centres->region_centres, order->scores);
    for (size_t region = 0; region < centres->regions; region++) {
        order->region_keys[region] = order->scores[region] << REGION_BITS | (int32_t)region;
    }
    /* Before its first split, a region is one cell with the same centre. */
    open_regions(order, centres->cells == centres->regions ? 1 : FIRST_REGIONS, 1);
}

uint32_t tc_cell_order_nearest(const tc_cell_order *order) {
    uint16_t lowest = UINT16_MAX;
    for (size_t i = 0; i < order->candidates; i++) {
        lowest = order->scores[i] < lowest ? order->scores[i] : lowest;
    }
    size_t first = 0;
    while (order->scores[first] != lowest) {
        first++;
    }
    return order->cells[first];
}

/* Marks the `wanted` nearest of the waiting candidates, or a few more. Halving the range of scores
 * is quicker than a selection, since each pass is vectorised and has no branch. */
static void mark_nearest(tc_cell_order *order, size_t words, size_t wanted) {
    const tc_kernel_set *kernels = tc_kernels();
    uint16_t low = 0, high = UINT16_MAX;
    while (low < high) {
        uint16_t middle = (uint16_t)((low + high) / 2);
        kernels->mark(order->scores, middle, order->waiting, words, order->marks);
        size_t count = kernels->count_bits(order->marks, words);
        if (count < wanted) {
            low = middle + 1;
        } else if (count > wanted + wanted / 4) {
            high = middle;
        } else {
            return;
        }
    }
    kernels->mark(order->scores, high, order->waiting, words, order->marks);
}

/* A Shell sort, which for a few dozen keys is several times quicker than qsort. */
static void sort_keys(uint64_t *keys, size_t count) {
    for (size_t gap = count / 5 + 1; gap > 0; gap = gap == 2 ? 1 : gap * 4 / 11) {
        for (size_t i = gap; i < count; i++) {
            uint64_t key = keys[i];
            size_t place = i;
            for (; place >= gap && keys[place - gap] > key; place -= gap) {
                keys[place] = keys[place - gap];
            }
            keys[place] = key;
        }
    }
}

static void order_more(tc_cell_order *order) {
    size_t done = order->ordered_count, known = done > 0 ? order->candidates : 0;
    size_t wanted = done / 4 > MIN_STEP ? done / 4 : MIN_STEP;
    open_regions(order, 0, CANDIDATES_PER_CELL * done + (done > 0 ? wanted : 0));
    size_t words = tc_bitmap_words(order->candidates);
    for (size_t word = known / 64; word < words; word++) {
        uint64_t old = word == known / 64 ? (UINT64_C(1) << known % 64) - 1 : 0;
        size_t rest = order->candidates - 64 * word;
        uint64_t all = rest < 64 ? (UINT64_C(1) << rest) - 1 : UINT64_MAX;
        order->waiting[word] = (old ? order->waiting[word] : 0) | (all & ~old);
    }
    mark_nearest(order, words, wanted);
    size_t count = tc_kernels()->list_bits(order->marks, words, order->listed);
    for (size_t i = 0; i < count; i++) {
        uint32_t candidate = order->listed[i];
        tc_bitmap_remove(order->waiting, candidate);
        order->ordered[done + i] = (uint64_t)order->scores[candidate] << 32 | candidate;
    }
    sort_keys(order->ordered + done, count);
    order->ordered_count += (uint32_t)count;
}

uint32_t tc_cell_order_at(tc_cell_order *order, size_t rank) {
    if (rank >= order->centres->cells) {
        return TC_NO_CELL;
    }
    while (rank >= order->ordered_count) {
        order_more(order);
    }
    return order->cells[(uint32_t)order->ordered[rank]];
}

uint16_t tc_cell_order_score(const tc_cell_order *order, size_t rank) {
    return (uint16_t)(order->ordered[rank] >> 32);
}
