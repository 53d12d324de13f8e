#include "core/search/path_choice.h"

#include <math.h>

#include "core/index/codes.h"
#include "core/index/postings.h"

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
    /* The share that passes depends on the data. These are typical: sparse data has less
     * contrast. */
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

bool tc_choose_path(tc_search_state *search, tc_status *status) {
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
