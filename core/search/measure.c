#include "core/search/measure.h"

#include <math.h>

enum {
    /* Rows are found this many at a time, so that the coming ones can be prefetched. */
    RUN = 64,
    AHEAD_BYTES = 8192,
    /* A task reads about this much: enough to be worth waking a thread for. */
    TASK_BYTES = 2 << 20,
};

double tc_measure(const tc_search_state *search, tc_worker *worker, const tc_packed *packed,
                  double radius, const void *upcoming) {
    bool normalize = search->rows->settings.normalize;
    worker->stats.rescored++;
    if (search->bytes && packed->element == TC_U8) {
        return search->kernels->byte_distance(search->bytes, packed->values, packed->count);
    }
    tc_vector vector;
    if (!tc_unpack(packed, normalize, &worker->unpacked, &vector)) {
        worker->failure = TC_UNAVAILABLE;
        return NAN;
    }
    /* The bound is a little wide, to allow for the rounding to float below. */
    double distance =
        vector.keys ? tc_vector_distance(&search->vector, &vector)
                    : search->kernels->distance(search->vector.values, vector.values, vector.count,
                                                radius * (1 + 0x1p-22), upcoming);
    return normalize ? (float)distance : distance;
}

/* Whether the distance kernel reads the row where it lies, and so does the prefetching. */
static bool reads_in_place(const tc_rows *rows, const tc_packed *packed) {
    return packed->element == TC_F32 && packed->key_bytes == 0 && !rows->settings.normalize;
}

static size_t rows_ahead(size_t row_bytes) {
    return row_bytes < AHEAD_BYTES / 16 ? 16 : (AHEAD_BYTES + row_bytes - 1) / row_bytes;
}

void tc_measure_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
                      size_t count) {
    tc_rows *rows = search->rows;
    tc_packed ring[RUN];
    size_t ahead = rows_ahead((size_t)rows->vector_bytes);
    for (size_t i = 0; i < count + ahead; i++) {
        tc_packed *next = &ring[i % RUN];
        if (i < count) {
            if (!rows->vector(rows, slots[i], next)) {
                worker->failure = TC_CORRUPT;
                return;
            }
            if (!reads_in_place(rows, next)) {
                tc_prefetch(next->values, next->count * tc_element_bytes(next->element));
            }
            tc_prefetch(next->keys, (size_t)next->count * next->key_bytes);
        }
        if (i >= ahead) {
            const tc_packed *later = &ring[(i < count ? i : count - 1) % RUN];
            double distance = tc_measure(search, worker, &ring[(i - ahead) % RUN],
                                         worker->topk.radius, later->values);
            tc_topk_offer(&worker->topk, slots[i - ahead], distance);
        }
    }
}

void tc_estimate_slots(const tc_search_state *search, tc_worker *worker, const uint32_t *slots,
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
    tc_search_state *search;
    size_t words, words_per_task;
} scan_job;

static void scan_words(void *context, size_t task, unsigned worker_number) {
    enum { WORDS_AT_ONCE = 32 };
    const scan_job *job = context;
    const tc_search_state *search = job->search;
    tc_worker *worker = &search->workers[worker_number];
    size_t first = task * job->words_per_task;
    size_t end =
        first + job->words_per_task < job->words ? first + job->words_per_task : job->words;
    for (size_t word = first; word < end; word += WORDS_AT_ONCE) {
        uint32_t slots[64 * WORDS_AT_ONCE + TC_LIST_SLACK];
        size_t words = end - word < WORDS_AT_ONCE ? end - word : WORDS_AT_ONCE;
        size_t count = search->kernels->list_bits(search->allowed + word, words, slots);
        for (size_t i = 0; i < count; i++) {
            slots[i] += (uint32_t)(64 * word);
        }
        if (search->query->mode == TC_MODE_ESTIMATE) {
            tc_estimate_slots(search, worker, slots, count);
        } else {
            tc_measure_slots(search, worker, slots, count);
        }
    }
}

void tc_scan(tc_search_state *search, tc_pool *pool) {
    const tc_rows *rows = search->rows;
    if (search->allowed_count == 0) {
        return;
    }
    bool estimates = search->query->mode == TC_MODE_ESTIMATE;
    double row_bytes = 256 + (estimates ? 4.0 * rows->settings.k : rows->vector_bytes);
    size_t tasks = 1 + (size_t)(row_bytes * (double)search->allowed_count / TASK_BYTES);
    scan_job job = {search, tc_bitmap_words(rows->slots), 0};
    job.words_per_task = (job.words + tasks - 1) / tasks;
    tc_pool_run(pool, (job.words + job.words_per_task - 1) / job.words_per_task, scan_words, &job);
    tc_gather_results(search);
}
