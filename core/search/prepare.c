/* Getting a query ready: which points it may return, its sketch, and the cheapest path. */
#include <math.h>
#include <string.h>

#include "core/index/codes.h"
#include "core/index/postings.h"
#include "core/search/state.h"

/* Rough costs in nanoseconds. They choose only among paths that keep the same promise. */
static const double BYTE_COST = 0.04, ROW_COST = 10, SPARSE_ROW_COST = 200, MERGE_COST = 3;
static const double HEAD_COST = 1.2, POSTING_COST = 1, PRUNING_COST = 10000;

/* Past this many values a row, postings would be large and slow to build. */
enum { MAX_POSTED_VALUES = 4096 };

double tc_measure_cost(const tc_search_state *search) {
    const tc_rows *rows = search->rows;
    return rows->settings.type == TC_TYPE_DENSE
               ? ROW_COST + BYTE_COST * rows->vector_bytes
               : SPARSE_ROW_COST + MERGE_COST * (rows->values + search->vector.count);
}

double tc_estimate_cost(const tc_search_state *search) {
    return ROW_COST + BYTE_COST * 4 * search->rows->settings.k;
}

static bool can_take(const tc_search_state *search, tc_path path) {
    const tc_rows *rows = search->rows;
    bool may_miss = search->query->mode == TC_MODE_RESCORE && search->query->recall < 1;
    switch (path) {
    case TC_PATH_CODES:
        return may_miss && rows->code_step > 0 && tc_code_columns(rows->settings.k) > 0;
    case TC_PATH_SKETCHES:
        return may_miss;
    case TC_PATH_POSTINGS:
        return rows->settings.type != TC_TYPE_DENSE && rows->values <= MAX_POSTED_VALUES;
    default:
        return path == TC_PATH_VECTORS;
    }
}

/* The cheapest path, postings aside. */
static tc_path cheapest_path(const tc_search_state *search, double *cost) {
    double points = (double)search->allowed_count, measure = tc_measure_cost(search);
    /* How many get through depends on the data. This is usual, and sparse data has less contrast.
     */
    double share = search->rows->settings.type == TC_TYPE_DENSE ? 0.002 : 0.1;
    double finishing = PRUNING_COST + measure * (20.0 * search->query->limit + share * points);
    const double costs[] = {
        [TC_PATH_CODES] = finishing + HEAD_COST * search->rows->slots,
        [TC_PATH_SKETCHES] = finishing + tc_estimate_cost(search) * points,
        [TC_PATH_VECTORS] = measure * points,
    };
    tc_path cheapest = TC_PATH_VECTORS;
    for (tc_path path = TC_PATH_CODES; path <= TC_PATH_SKETCHES; path++) {
        cheapest = can_take(search, path) && costs[path] < costs[cheapest] ? path : cheapest;
    }
    *cost = costs[cheapest];
    return cheapest;
}

/* Finds out whether postings cost less than `cost_to_beat`, fetching them only if they might. */
static bool try_postings(tc_search_state *search, double cost_to_beat, tc_status *status) {
    tc_rows *rows = search->rows;
    double cost = tc_measure_cost(search) * search->query->limit + POSTING_COST / 4 * rows->slots;
    if (cost >= cost_to_beat) {
        return true;
    }
    search->postings = rows->postings(rows, status);
    if (!search->postings) {
        return false;
    }
    /* A few segments stand for all. */
    size_t segments = tc_rows_segments(rows), stride = 1 + segments / 4;
    for (size_t segment = 0; segment < segments; segment += stride) {
        size_t postings = tc_postings_cost(search->postings[segment].postings, &search->vector);
        cost += POSTING_COST * (double)(postings * stride);
    }
    search->path = cost < cost_to_beat ? TC_PATH_POSTINGS : search->path;
    return true;
}

static bool choose_path(tc_search_state *search, tc_status *status) {
    tc_rows *rows = search->rows;
    tc_path requested = search->query->path;
    if (search->query->mode == TC_MODE_ESTIMATE) {
        search->path = TC_PATH_SKETCHES;
        return true;
    }
    double cost_to_beat = 0;
    if (!can_take(search, requested)) {
        search->path = cheapest_path(search, &cost_to_beat);
    } else {
        search->path = requested;
        cost_to_beat = requested == TC_PATH_POSTINGS ? INFINITY : 0;
    }
    if (can_take(search, TC_PATH_POSTINGS) && !try_postings(search, cost_to_beat, status)) {
        return false;
    }
    return search->path != TC_PATH_CODES || (search->codes = rows->codes(rows, status));
}

/* As tc_point_is_empty. A sketch that was mixed from others has no norm to go by. */
static bool is_empty(const tc_settings *settings, const tc_query_vector *input) {
    tc_vector columns = {.count = input->sketch.k, .values = input->sketch.values};
    return settings->normalize && tc_vector_norm(columns.count ? &columns : &input->vector) == 0;
}

static bool prepare_allowed(tc_search_state *search, tc_status *status) {
    tc_rows *rows = search->rows;
    size_t words = tc_bitmap_words(rows->slots);
    const uint64_t *candidates = search->allowed ? search->allowed : rows->live;
    search->allowed = is_empty(&rows->settings, &search->query->input)
                          ? tc_arena_zeroed(search->arena, words, sizeof *candidates, status)
                          : tc_arena_copy(search->arena, candidates, 8 * words, status);
    if (!search->allowed || !rows->narrow(rows, search->query, search->allowed, status)) {
        return false;
    }
    search->allowed_count = search->kernels->count_bits(search->allowed, words);
    return true;
}

static bool prepare_vector(tc_search_state *search, tc_status *status) {
    const tc_settings *settings = &search->rows->settings;
    const tc_query_vector *input = &search->query->input;
    tc_vector *vector = &search->vector;
    if (!settings->keep_vectors || input->sketch.k > 0) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "mode: only \"estimate\" works without the original vectors");
    }
    *vector = input->vector;
    if (settings->normalize && !input->scaled) {
        float *values = tc_arena_alloc(search->arena, vector->count, sizeof *values, status);
        if (!values) {
            return false;
        }
        tc_vector_normalize(vector, values);
        vector->values = values;
    }
    if (settings->type == TC_TYPE_DENSE && !settings->normalize &&
        tc_element_narrowest(tc_elements_holding(vector->values, vector->count)) == TC_U8) {
        uint8_t *bytes = tc_arena_alloc(search->arena, vector->count, 1, status);
        if (!bytes) {
            return false;
        }
        tc_pack_values(TC_U8, vector->values, vector->count, bytes);
        search->bytes = bytes;
    }
    return true;
}

static bool prepare_sketch_distance(tc_search_state *search, tc_status *status) {
    const tc_settings *settings = &search->rows->settings;
    const tc_query_vector *input = &search->query->input;
    tc_sketch sketch = input->sketch;
    if (sketch.k == 0) {
        if (!tc_projection_check(&input->vector, settings->k, status)) {
            return false;
        }
        sketch = tc_project(search->rows->projector, &input->vector,
                            settings->normalize && !input->scaled, settings->k,
                            search->workers->scratch);
    } else if (sketch.k < settings->k) {
        return tc_fail(status, TC_UNAVAILABLE, "the collection is being resized; try again");
    }
    return tc_sketch_distance_init(&search->sketch_distance, search->query->estimator,
                                   sketch.values, settings->k, search->arena, status);
}

static bool prepare_workers(tc_search_state *search, unsigned count, tc_status *status) {
    const tc_query *query = search->query;
    tc_rows *rows = search->rows;
    search->workers = tc_arena_zeroed(search->arena, count, sizeof *search->workers, status);
    if (!search->workers) {
        return false;
    }
    search->worker_count = count;
    /* A max_distance of 0.1 must keep a value of 0.1, which is stored as a float. Large whole
     * numbers are left alone where the distances are exact. */
    double radius = query->max_distance;
    if (tc_distance_is_float(&rows->settings, query->mode) || radius < 0x1p24) {
        radius = fmax(radius, (float)radius);
    }
    size_t floats = rows->settings.k;
    if (search->path == TC_PATH_POSTINGS && floats < TC_SEGMENT_ROWS) {
        floats = TC_SEGMENT_ROWS;
    }
    for (tc_worker *worker = search->workers; worker < search->workers + count; worker++) {
        tc_result *results = tc_arena_alloc(search->arena, query->limit, sizeof *results, status);
        worker->scratch = tc_arena_aligned(search->arena, floats, sizeof(float), status);
        if (!results || !worker->scratch) {
            return false;
        }
        worker->topk = (tc_topk){rows, results, 0, query->limit, radius};
    }
    return true;
}

bool tc_search_prepare(tc_search_state *search, tc_rows *rows, const tc_query *query,
                       unsigned workers, tc_arena *arena, tc_status *status) {
    search->rows = rows;
    search->query = query;
    search->kernels = tc_kernels();
    search->arena = arena;
    return prepare_allowed(search, status) &&
           (query->mode == TC_MODE_ESTIMATE || prepare_vector(search, status)) &&
           choose_path(search, status) && prepare_workers(search, workers, status) &&
           (query->mode == TC_MODE_EXACT || prepare_sketch_distance(search, status));
}

bool tc_search_end(tc_search_state *search, bool ok, tc_status *status) {
    for (unsigned i = 0; i < search->worker_count; i++) {
        tc_worker *worker = &search->workers[i];
        tc_buffer_free(&worker->unpacked);
        tc_buffer_free(&worker->shortlist);
        if (ok && worker->failure != TC_OK) {
            ok = worker->failure == TC_CORRUPT ? tc_fail_damaged(status) : tc_fail_memory(status);
        }
    }
    return ok;
}
