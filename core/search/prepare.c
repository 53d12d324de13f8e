#include "core/search/prepare.h"

#include <math.h>

#include "core/search/path_choice.h"

/* As tc_point_is_empty. A sketch that was mixed from others has no norm to go by. One point's has,
 * and needs it, since the sparse projection may leave every column 0. */
static bool is_empty(const tc_settings *settings, const tc_query_vector *input) {
    tc_vector columns = {.count = input->sketch.k, .values = input->sketch.values};
    return settings->normalize && input->sketch.norm == 0 &&
           tc_vector_norm(settings->metric, columns.count ? &columns : &input->vector) == 0;
}

static bool prepare_allowed(tc_search_state *search, tc_status *status) {
    tc_rows *rows = search->rows;
    size_t words = tc_bitmap_words(rows->slots);
    const tc_query *query = search->query;
    const uint64_t *candidates = search->allowed ? search->allowed : rows->live;
    if (!search->allowed && !query->filter && query->excluded_count == 0 &&
        !rows->settings.normalize) {
        search->allowed_count = rows->count;
        return true;
    }
    search->allowed = is_empty(&rows->settings, &query->input)
                          ? tc_arena_zeroed(search->arena, words, sizeof *candidates, status)
                          : tc_arena_copy(search->arena, candidates, 8 * words, status);
    tc_query rest = *query;
    rest.filter = search->filter_applied ? NULL : query->filter;
    if (!search->allowed || !rows->narrow(rows, &rest, search->allowed, status)) {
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
    search->exact = (tc_scaled_vector){input->vector, 1};
    if (!input->scaled &&
        !tc_scale_vector(settings, &input->vector, search->arena, &search->exact, status)) {
        return false;
    }
    *vector = search->exact.vector;
    if (tc_normalizes_by_scale(settings)) {
        float *values = tc_arena_alloc(search->arena, vector->count, sizeof *values, status);
        if (!values) {
            return false;
        }
        search->kernels->multiply(vector->values, vector->count, search->exact.scale, values);
        vector->values = values;
        search->squares = search->kernels->l2.norm(values, vector->count);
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

static bool needs_sketch(const tc_search_state *search) {
    return search->query->with_estimate || search->path == TC_PATH_CODES ||
           search->path == TC_PATH_SKETCHES;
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
    return tc_sketch_distance_init(&search->sketch_distance,
                                   tc_settings_estimation(settings, search->query->estimator),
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
    search->lp = tc_metric_kernels(rows->settings.metric);
    search->arena = arena;
    return prepare_allowed(search, status) &&
           (query->mode == TC_MODE_ESTIMATE || prepare_vector(search, status)) &&
           tc_choose_path(search, status) &&
           prepare_workers(search, search->path == TC_PATH_CELLS ? 1 : workers, status) &&
           (!needs_sketch(search) || prepare_sketch_distance(search, status));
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
