/* A plain exact inverted index over word shares, all in memory and never updated.
 * Shares sum to 1, so a distance is 2 - 2 (the sum of the lesser share of each common word). */
#include <string.h>

#include "api/json/write.h"
#include "bench/native/stopwatch.h"
#include "core/util/clock.h"

typedef struct {
    uint32_t row;
    float share;
} posting;

typedef struct {
    uint64_t key;
    uint32_t end, count; /* a count of 0 marks a free cell */
} word;

struct bench_inverted {
    word *words; /* open addressing */
    size_t mask, row_count;
    posting *postings;
    float *norms; /* 1, or 0 for a text with no words */
    float *overlaps;
    const tc_point *queries;
};

static word *find_word(const struct bench_inverted *index, uint64_t key) {
    size_t cell = key & index->mask;
    while (index->words[cell].count > 0 && index->words[cell].key != key) {
        cell = (cell + 1) & index->mask;
    }
    return &index->words[cell];
}

/* Doubles the table of words whenever it gets half full. */
static bool count_words(struct bench_inverted *index, const tc_point *points, tc_arena *arena,
                        size_t *total, tc_status *status) {
    index->mask = 1023;
    index->words = tc_arena_zeroed(arena, index->mask + 1, sizeof(word), status);
    size_t distinct = 0;
    for (size_t row = 0; index->words && row < index->row_count; row++) {
        const tc_vector *vector = &points[row].vector;
        while (2 * (distinct + vector->count) > index->mask) {
            const word *old = index->words, *old_end = old + index->mask + 1;
            index->mask = 2 * index->mask + 1;
            if (!(index->words = tc_arena_zeroed(arena, index->mask + 1, sizeof(word), status))) {
                return false;
            }
            for (; old < old_end; old++) {
                if (old->count > 0) {
                    *find_word(index, old->key) = *old;
                }
            }
        }
        for (size_t i = 0; i < vector->count; i++) {
            word *entry = find_word(index, vector->keys[i]);
            entry->key = vector->keys[i];
            distinct += entry->count++ == 0;
        }
        *total += vector->count;
    }
    return index->words != NULL;
}

static void post_words(struct bench_inverted *index, const tc_point *points) {
    uint32_t start = 0;
    for (size_t cell = 0; cell <= index->mask; cell++) {
        index->words[cell].end = start;
        start += index->words[cell].count;
    }
    for (uint32_t row = 0; row < index->row_count; row++) {
        const tc_vector *vector = &points[row].vector;
        float norm = (float)tc_vector_norm(TC_METRIC_L1, vector);
        index->norms[row] = norm > 0 ? 1 : 0;
        for (size_t i = 0; i < vector->count; i++) {
            index->postings[find_word(index, vector->keys[i])->end++] =
                (posting){row, vector->values[i] / norm};
        }
    }
}

static const tc_point *read_texts(bench_dataset *dataset, const char *path, const char *flag,
                                  tc_arena *arena, tc_status *status) {
    return bench_dataset_open(dataset, path, flag, status) &&
                   (dataset->kind == BENCH_TEXTS ||
                    tc_fail(status, TC_INVALID_REQUEST, "%s: expected a .txt file", flag))
               ? bench_dataset_points(dataset, arena, status)
               : NULL;
}

bool bench_build_inverted(bench_session *session, tc_status *status) {
    tc_arena *arena = &session->arena;
    double start = tc_clock_seconds();
    const tc_point *points =
        read_texts(&session->points, session->options.points, "--points", arena, status);
    struct bench_inverted index = {.row_count = session->points.count};
    size_t total = 0;
    if (!points || !count_words(&index, points, arena, &total, status) ||
        !(index.postings = tc_arena_alloc(arena, total, sizeof(posting), status)) ||
        !(index.norms = tc_arena_alloc(arena, index.row_count, sizeof(float), status)) ||
        !(index.overlaps = tc_arena_alloc(arena, index.row_count, sizeof(float), status))) {
        return false;
    }
    post_words(&index, points);
    tc_put_double(&session->out, "seconds", tc_clock_seconds() - start);
    tc_put_unsigned(&session->out, "bytes",
                    total * sizeof(posting) + (index.mask + 1) * sizeof(word) +
                        index.row_count * sizeof(float));
    return (session->inverted = tc_arena_copy(arena, &index, sizeof index, status));
}

static bench_nearest search(const struct bench_inverted *index, const tc_vector *query) {
    float *overlaps = memset(index->overlaps, 0, index->row_count * sizeof(float));
    float norm = (float)tc_vector_norm(TC_METRIC_L1, query);
    for (size_t i = 0; i < query->count; i++) {
        const word *entry = find_word(index, query->keys[i]);
        const posting *end = index->postings + entry->end;
        float share = query->values[i] / norm;
        for (const posting *next = end - entry->count; next < end; next++) {
            overlaps[next->row] += next->share < share ? next->share : share;
        }
    }
    bench_nearest nearest = bench_nearest_none();
    for (size_t row = 0; row < index->row_count; row++) {
        bench_nearest_offer(&nearest, row, index->norms[row] - 2 * overlaps[row]);
    }
    return nearest;
}

static bool search_index(void *context, unsigned caller, size_t first, size_t count, int32_t *found,
                         tc_status *status) {
    (void)caller, (void)status;
    const struct bench_inverted *index = context;
    for (size_t i = 0; i < count; i++) {
        bench_nearest nearest = search(index, &index->queries[first + i].vector);
        memcpy(found + i * BENCH_LIMIT, nearest.rows, sizeof nearest.rows);
    }
    return true;
}

bool bench_search_inverted(bench_session *session, tc_status *status) {
    struct bench_inverted *index = session->inverted;
    if (!index || session->options.callers > 1) {
        return tc_fail(status, TC_INVALID_REQUEST, "this needs build-inverted, and one caller");
    }
    tc_arena arena = {0};
    index->queries =
        read_texts(&session->queries, session->options.queries, "--queries", &arena, status);
    bool ok = index->queries && bench_time(session, search_index, index, status);
    tc_arena_free(&arena);
    return ok;
}
