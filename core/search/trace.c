#include "core/search/trace.h"

#include <math.h>
#include <string.h>

#include "core/search/cell_reader.h"
#include "core/search/prepare.h"
#include "core/util/random.h"

/* The query's allowed slots that are live now. */
static uint64_t *allowed_now(const tc_rows *rows, const tc_traced_query *query, tc_arena *arena,
                             tc_status *status) {
    size_t words = tc_bitmap_words(rows->slots);
    uint64_t *allowed = tc_arena_zeroed(arena, words, sizeof *allowed, status);
    for (size_t word = 0; allowed && word < words && word < tc_bitmap_words(query->slots); word++) {
        allowed[word] = query->allowed[word] & rows->live[word];
    }
    return allowed;
}

static bool is_covered(const tc_cell_view *view, uint32_t slot) {
    const tc_segment_view *segment = &view->segments[slot / TC_SEGMENT_ROWS];
    return segment->data &&
           !(segment->stale && tc_bitmap_has(segment->stale, slot % TC_SEGMENT_ROWS));
}

/* The neighbours that are being looked for. */
typedef struct {
    uint32_t slots[TC_TRACED_NEIGHBOURS];
    size_t count;
    uint64_t hashes[16]; /* a bitmap of their low bits, which spares most rows the comparisons */
    double radius;
} wanted_rows;

static bool is_wanted(const wanted_rows *wanted, uint32_t slot) {
    if (!tc_bitmap_has(wanted->hashes, slot % (8 * sizeof wanted->hashes))) {
        return false;
    }
    bool found = false;
    for (size_t i = 0; i < wanted->count; i++) {
        found |= wanted->slots[i] == slot;
    }
    return found;
}

/* Of many neighbours it takes some, evenly spread. `nearest` has one more than `limit`, if there
 * are as many: until a search has found every neighbour, its radius reaches to that one. */
static wanted_rows choose_wanted(const tc_cell_view *view, const tc_topk *nearest, size_t limit) {
    size_t count = nearest->count < limit ? nearest->count : limit;
    size_t chosen = count < TC_TRACED_NEIGHBOURS ? count : TC_TRACED_NEIGHBOURS;
    wanted_rows wanted = {.radius = nearest->radius};
    for (size_t i = 0; i < chosen; i++) {
        uint32_t slot = nearest->results[(2 * i + 1) * count / (2 * chosen)].slot;
        if (is_covered(view, slot)) {
            wanted.slots[wanted.count++] = slot;
            tc_bitmap_add(wanted.hashes, slot % (8 * sizeof wanted.hashes));
        }
    }
    return wanted;
}

static void find_needs(tc_cell_reader *reader, const wanted_rows *wanted, tc_trace *trace) {
    uint64_t let_in[TC_CELL_PART_WORDS];
    float progress = 0;
    trace->count = 0;
    tc_cell_reader_start(reader);
    for (tc_places part;
         trace->count < wanted->count && (part = tc_cell_reader_next(reader, let_in)).count > 0;) {
        for (uint32_t place = part.first; place < part.first + part.count; place++) {
            if (!is_wanted(wanted, reader->cells->rows->slots[place])) {
                continue;
            }
            tc_effort *need = &trace->needs[trace->count++];
            need->rows = progress;
            for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
                uint16_t score;
                tc_cell_reader_score(reader, level, &place, 1, &score);
                need->narrowing[level] =
                    tc_cell_reader_narrowing(reader, level, score, wanted->radius);
            }
        }
        progress = fmaxf(progress, tc_cell_reader_progress(reader, wanted->radius));
    }
}

/* A point as near as the last true neighbour counts as one. */
static double recall_of(const tc_traced_query *query, const tc_topk *nearest) {
    size_t count = nearest->count < query->limit ? nearest->count : query->limit, found = 0;
    while (found < count && found < query->count &&
           query->distances[found] <= nearest->results[count - 1].distance) {
        found++;
    }
    return count > 0 ? (double)found / (double)count : NAN;
}

static bool trace_answer(const tc_search_state *exact, const tc_cell_view *view,
                         const tc_traced_query *query, tc_trace_result *result, tc_status *status) {
    tc_topk *nearest = &exact->workers->topk;
    tc_topk_sort(nearest);
    result->recall = recall_of(query, nearest);
    double share = (double)exact->allowed_count / (double)exact->rows->count;
    tc_cell_reader reader = {view->cells, query->allowed, query->slots,
                             .share = query->filtered ? share : 0};
    if (!tc_cell_reader_init(&reader, exact->vector.values, exact->arena, status)) {
        return false;
    }
    wanted_rows wanted = choose_wanted(view, nearest, query->limit);
    find_needs(&reader, &wanted, &result->trace);
    return true;
}

bool tc_trace_queries(tc_rows *rows, const tc_cell_view *view, const tc_traced_query *queries,
                      size_t count, bool wait, tc_trace_result *results, tc_status *status) {
    tc_query exact[TC_PRUNED_AT_ONCE];
    tc_search_state searches[TC_PRUNED_AT_ONCE] = {0}, *prepared[TC_PRUNED_AT_ONCE] = {0};
    tc_arena arena = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        exact[i] = (tc_query){.input = {{.count = rows->settings.dim, .values = queries[i].vector},
                                        .scaled = queries[i].scaled},
                              .mode = TC_MODE_EXACT,
                              .path = wait ? TC_PATH_SUMMARIES : TC_PATH_AUTO,
                              .limit = queries[i].limit + 1,
                              .recall = 1,
                              .max_distance = queries[i].max_distance};
        prepared[i] = &searches[i];
        ok = (searches[i].allowed = allowed_now(rows, &queries[i], &arena, status)) &&
             tc_search_prepare(&searches[i], rows, &exact[i], 1, &arena, status);
    }
    ok = ok && tc_prune(prepared, count, NULL, status);
    for (size_t i = 0; i < count; i++) {
        ok = tc_search_end(&searches[i], ok, status) &&
             trace_answer(&searches[i], view, &queries[i], &results[i], status);
    }
    tc_arena_free(&arena);
    return ok;
}

/* Each bit is set with a chance of `share`. It takes in that number's binary digits, last first. */
static uint64_t random_bits(double share, uint64_t *random) {
    enum { DIGITS = 16 };
    uint32_t digits = (uint32_t)ldexp(share, DIGITS);
    uint64_t bits = 0;
    for (int digit = __builtin_ctz(digits); digit < DIGITS; digit++) {
        bits = digits >> digit & 1 ? bits | tc_random_next(random) : bits & tc_random_next(random);
    }
    return bits;
}

/* A random permutation of the slots: a one-to-one hash of their bits, repeated until it gives one.
 */
static uint32_t slot_at(uint64_t position, uint32_t slots) {
    unsigned bits = 64 - (unsigned)__builtin_clzll(slots);
    uint64_t mask = (UINT64_C(1) << bits) - 1, slot = position;
    do {
        for (int round = 0; round < 3; round++) {
            slot = (slot * 0x9E3779B1 + 0x7F4A7C15) & mask;
            slot ^= slot >> (bits + 1) / 2;
        }
    } while (slot >= slots);
    return (uint32_t)slot;
}

static bool query_for_point(tc_rows *rows, uint32_t slot, const uint64_t *among, tc_arena *arena,
                            tc_traced_query *query, tc_status *status) {
    tc_point point;
    uint64_t *others = tc_arena_copy(arena, among, 8 * tc_bitmap_words(rows->slots), status);
    if (!others || !rows->point(rows, slot, TC_WITH_VECTOR, arena, &point, status)) {
        return false;
    }
    tc_bitmap_remove(others, slot);
    query->vector = point.vector.values;
    query->allowed = others;
    return true;
}

bool tc_trace_points(tc_rows *rows, const tc_cell_view *view, unsigned depth, bool wait,
                     uint64_t *drawn, tc_buffer *traces, tc_status *status) {
    /* A deep query is made as a short one with a random filter, whose exact answer is quicker. */
    uint32_t limit = (uint32_t)fmin(tc_depth_of(depth), TC_TRACED_NEIGHBOURS);
    double share = (double)limit / tc_depth_of(depth);
    size_t words = tc_bitmap_words(rows->slots), count = 0;
    tc_arena arena = {0};
    uint64_t *points = tc_rows_searchable(rows, &arena, status);
    uint64_t *among = tc_arena_alloc(&arena, words, sizeof *among, status), random = *drawn;
    bool ok = points && among;
    for (size_t word = 0; ok && word < words; word++) {
        among[word] = points[word] & (share < 1 ? random_bits(share, &random) : UINT64_MAX);
    }
    tc_traced_query queries[TC_PRUNED_AT_ONCE];
    while (ok && count < TC_PRUNED_AT_ONCE && *drawn < rows->slots) {
        uint32_t slot = slot_at((*drawn)++, rows->slots);
        if (tc_bitmap_has(points, slot)) {
            queries[count] = (tc_traced_query){
                .slots = rows->slots, limit, .max_distance = INFINITY, .filtered = share < 1};
            ok = query_for_point(rows, slot, among, &arena, &queries[count++], status);
        }
    }
    tc_trace_result results[TC_PRUNED_AT_ONCE];
    ok = ok && tc_trace_queries(rows, view, queries, count, wait, results, status);
    for (size_t i = 0; ok && i < count; i++) {
        tc_buffer_append(traces, &results[i].trace, results[i].trace.count ? sizeof(tc_trace) : 0);
    }
    tc_arena_free(&arena);
    return ok && (!traces->failed || tc_fail_memory(status));
}
