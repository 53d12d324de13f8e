#include "core/search/measure.h"

#include <float.h>
#include <math.h>

enum {
    /* Rows are found this many at a time, so that the coming ones can be prefetched. */
    RUN = 64,
    AHEAD_BYTES = 8192,
    /* A task reads about this much: enough to be worth waking a thread for. */
    TASK_BYTES = 2 << 20,
};

/* Whether a row's values change before they are measured. */
static bool normalizes_values(const tc_settings *settings) {
    return settings->normalize && !tc_normalizes_by_scale(settings);
}

/* Whether the distance kernel reads the row where it lies, and so does the prefetching. */
static bool reads_in_place(const tc_rows *rows, const tc_packed *packed) {
    return packed->element == TC_F32 && packed->key_bytes == 0 &&
           !normalizes_values(&rows->settings);
}

/* Whether float arithmetic shows that the power from the query to a dense row is past `bound`. */
static inline bool is_surely_past(const tc_search_state *search, const tc_vector *row, double bound,
                                  const void *upcoming) {
    const float *query = search->vector.values;
    if (!tc_normalizes_by_scale(&search->rows->settings)) {
        float limit = (float)(bound + FLT_MIN);
        return bound < FLT_MAX / 2 &&
               search->lp->rough_distance(query, row->values, row->count, limit, upcoming) > limit;
    }
    /* The row's norm is not known, so it is found in the same pass. The difference cancels for near
     * copies, which are then all measured exactly. */
    tc_dot_products dots = search->kernels->rough_dots(query, row->values, row->count, upcoming);
    double both = (search->squares + 1) * (1 - tc_rough_error(row->count));
    return dots.squares > 0x1p-80F && dots.squares < FLT_MAX &&
           both - 2 * dots.dot / sqrtf(dots.squares) > bound;
}

/* The exact distance to a stored vector. If that is beyond the radius, it may stop early and return
 * any value beyond the radius. `upcoming` is prefetched. NaN if memory runs out. */
static inline double distance_to(const tc_search_state *search, tc_worker *worker,
                                 const tc_packed *packed, const void *upcoming) {
    const tc_settings *settings = &search->rows->settings;
    if (search->bytes && packed->element == TC_U8) {
        int64_t power =
            (int64_t)search->lp->byte_distance(search->bytes, packed->values, packed->count);
        return tc_distance_of_power(settings->metric, (double)power);
    }
    tc_scaled_vector row = {{.count = packed->count, .values = packed->values}, 1};
    if (!reads_in_place(search->rows, packed) &&
        !tc_unpack(packed, settings->metric, normalizes_values(settings), &worker->unpacked,
                   &row.vector)) {
        worker->failure = TC_UNAVAILABLE;
        return NAN;
    }
    /* The bound allows for the rough distance's error, and for rounding the exact one to float. */
    double bound = tc_power_of_distance(settings->metric, worker->topk.radius) *
                   (1 + tc_rough_error(row.vector.count));
    if (!row.vector.keys && is_surely_past(search, &row.vector, bound, upcoming)) {
        return INFINITY;
    }
    row.scale = tc_normalizes_by_scale(settings) ? tc_unit_scale(&row.vector) : 1;
    return tc_distance_within(settings, &search->exact, &row, bound, upcoming);
}

static size_t rows_ahead(size_t row_bytes) {
    enum { MAX_ROWS = RUN / 2 };
    return row_bytes < AHEAD_BYTES / MAX_ROWS ? MAX_ROWS
                                              : (AHEAD_BYTES + row_bytes - 1) / row_bytes;
}

/* The original that was last looked up. Those after it in its block need no look-up. */
typedef struct {
    tc_packed packed;
    uint32_t slot, rows_left;
    size_t bytes; /* of its values */
} row_finder;

static inline bool find_row(row_finder *finder, tc_rows *rows, uint32_t slot, tc_packed *packed) {
    if (slot - finder->slot >= finder->rows_left) {
        if (!rows->vector(rows, slot, &finder->packed)) {
            return false;
        }
        finder->slot = slot;
        finder->rows_left = rows->block_rows ? rows->block_rows - slot % rows->block_rows : 0;
        finder->bytes = finder->packed.count * tc_element_bytes(finder->packed.element);
    }
    *packed = finder->packed;
    packed->values = (const char *)packed->values + (slot - finder->slot) * finder->bytes;
    return true;
}

static void measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                          size_t count) {
    tc_rows *rows = search->rows;
    tc_packed ring[RUN];
    row_finder finder = {0};
    size_t ahead = rows_ahead((size_t)rows->vector_bytes);
    for (size_t i = 0; i < count + ahead; i++) {
        tc_packed *next = &ring[i % RUN];
        if (i < count) {
            if (!find_row(&finder, rows, slots[i], next)) {
                worker->failure = TC_CORRUPT;
                return;
            }
            /* The first rows have no row before them to be prefetched by. */
            if (i < ahead || !reads_in_place(rows, next)) {
                tc_prefetch(next->values, finder.bytes);
                tc_prefetch(next->keys, (size_t)next->count * next->key_bytes);
            }
        }
        if (i >= ahead) {
            const tc_packed *later = &ring[(i < count ? i : count - 1) % RUN];
            double distance = distance_to(search, worker, &ring[(i - ahead) % RUN], later->values);
            if (distance <= worker->topk.radius) {
                tc_topk_offer(&worker->topk, slots[i - ahead], distance);
            }
        }
    }
    worker->stats.rescored += count;
}

static void estimate_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                           size_t count) {
    const tc_sketch_distance *sketch_distance = &search->sketch_distance;
    const float *ring[RUN];
    size_t bytes = sketch_distance->query.k * sizeof(float), ahead = rows_ahead(bytes);
    tc_screen screen = tc_screen_for_radius(sketch_distance, (float)worker->topk.radius);
    for (size_t i = 0; i < count + ahead; i++) {
        if (i < count) {
            ring[i % RUN] = search->rows->sketch(search->rows, slots[i]);
            if (!ring[i % RUN]) {
                worker->failure = TC_CORRUPT;
                return;
            }
        }
        if (i >= ahead && tc_screen_passes(sketch_distance, &screen, ring[(i - ahead) % RUN],
                                           ring[(i < count ? i : count - 1) % RUN])) {
            float estimate = tc_sketch_distance_estimate(sketch_distance, ring[(i - ahead) % RUN],
                                                         worker->scratch);
            tc_topk_offer(&worker->topk, slots[i - ahead], estimate);
            screen = tc_screen_for_radius(sketch_distance, (float)worker->topk.radius);
        }
    }
    worker->stats.estimated += count;
}

void tc_measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                      size_t count) {
    (search->query->mode == TC_MODE_ESTIMATE ? estimate_slots : measure_slots)(search, worker,
                                                                               slots, count);
}

void tc_gather_results(const tc_search_state *search) {
    tc_topk *topk = &search->workers->topk;
    for (unsigned i = 1; i < search->worker_count; i++) {
        tc_topk *other = &search->workers[i].topk;
        for (; other->count > 0; other->count--) {
            const tc_result *result = &other->results[other->count - 1];
            tc_topk_offer(topk, result->slot, result->distance);
        }
    }
    for (unsigned i = 1; i < search->worker_count; i++) {
        search->workers[i].topk.radius = topk->radius;
    }
}

typedef struct {
    const tc_search_state *search;
    const uint64_t *slots;
    size_t first, end, words_per_task;
} scan_job;

static void scan_words(void *context, size_t task, unsigned worker_number) {
    enum { WORDS_AT_ONCE = 32 };
    const scan_job *job = context;
    const tc_search_state *search = job->search;
    tc_worker *worker = &search->workers[worker_number];
    size_t first = job->first + task * job->words_per_task;
    size_t end = first + job->words_per_task < job->end ? first + job->words_per_task : job->end;
    for (size_t word = first; word < end; word += WORDS_AT_ONCE) {
        uint32_t slots[64 * WORDS_AT_ONCE + TC_LIST_SLACK];
        size_t words = end - word < WORDS_AT_ONCE ? end - word : WORDS_AT_ONCE;
        size_t count = search->kernels->list_bits(job->slots + word, words, slots);
        for (size_t i = 0; i < count; i++) {
            slots[i] += (uint32_t)(64 * word);
        }
        tc_measure_slots(search, worker, slots, count);
    }
}

void tc_scan(const tc_search_state *search, const uint64_t *slots, size_t first, size_t words,
             tc_pool *pool) {
    size_t count = words > 0 ? search->kernels->count_bits(slots + first, words) : 0;
    const tc_rows *rows = search->rows;
    if (count == 0) {
        return;
    }
    bool estimates = search->query->mode == TC_MODE_ESTIMATE;
    double row_bytes = 256 + (estimates ? 4.0 * rows->settings.k : rows->vector_bytes);
    size_t tasks = 1 + (size_t)(row_bytes * (double)count / TASK_BYTES);
    scan_job job = {search, slots, first, first + words, (words + tasks - 1) / tasks};
    tc_pool_run(pool, (words + job.words_per_task - 1) / job.words_per_task, scan_words, &job);
    tc_gather_results(search);
}
