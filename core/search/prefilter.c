#include "core/search/prefilter.h"

#include <math.h>

#include "core/index/code_limits.h"
#include "core/index/postings.h"

/* The shares of 1 - recall on the codes path; the whole score gets the rest. They depend on the
 * settings alone, since shares that depended on the sketches would void the promise. */
static const double HEAD_SHARE = 0.25, ROUNDING_SHARE = 0.01;
static const double SHORT_GM_SHARE = 0.03, LONG_GM_SHARE = 0.4;

static bool sketch_is_long(const tc_prefilter *prefilter) {
    return prefilter->search->rows->settings.k >= 2 * prefilter->code_columns;
}

/* Returns the share that is left for the gm. */
static double init_codes(tc_prefilter *prefilter, double miss) {
    const tc_search_state *search = prefilter->search;
    const tc_query_sketch *query_sketch = &search->sketch_distance.query;
    float step = search->rows->code_step;
    tc_coder coder;
    tc_coder_init(&coder, &search->rows->settings, step);
    tc_code_query_init(&prefilter->code_query, &coder, query_sketch->values);
    prefilter->code_columns = coder.columns;

    double gm_share = sketch_is_long(prefilter) ? LONG_GM_SHARE : SHORT_GM_SHARE;
    prefilter->head_miss = miss * HEAD_SHARE;
    prefilter->full_miss = miss * (1 - HEAD_SHARE - 2 * ROUNDING_SHARE - gm_share);
    double norm = tc_vector_norm(&search->vector), rounding_miss = miss * ROUNDING_SHARE;
    prefilter->head_slack =
        tc_code_rounding_slack(query_sketch, norm, TC_HEAD_COLUMNS, step, rounding_miss);
    prefilter->full_slack =
        tc_code_rounding_slack(query_sketch, norm, coder.columns, step, rounding_miss);
    return gm_share;
}

void tc_prefilter_init(tc_prefilter *prefilter, tc_search_state *search) {
    const tc_settings *settings = &search->rows->settings;
    prefilter->search = search;
    if (search->path == TC_PATH_POSTINGS) {
        return;
    }
    double miss = fmin(1 - search->query->recall, 1 - 1e-9); /* a quantile of 0 keeps nothing */
    /* Sketches are of the exactly normalised vectors, and distances of the rounded ones. */
    prefilter->rounding = settings->normalize ? 0x1p-21 : 0;
    double gm_miss = search->path == TC_PATH_CODES ? miss * init_codes(prefilter, miss) : miss;
    prefilter->gm_factor = tc_ratio_quantile(TC_ESTIMATOR_GM, settings->k, 1 - gm_miss) /
                           tc_estimator_correction(TC_ESTIMATOR_GM, settings->k);
}

/* A product as 256 steps to the octave of its geometric mean. It never falls as the product grows,
 * which is all that a key needs. */
static uint16_t product_score(tc_product product, uint32_t k) {
    int64_t score = (product + ((int64_t)127 << 23) * k) / ((int64_t)k << 15);
    return score < 0 ? 0 : score > UINT16_MAX ? UINT16_MAX : (uint16_t)score;
}

static double widened(const tc_prefilter *prefilter, double radius) {
    return radius * (1 + 0x1p-20) + prefilter->rounding;
}

static tc_product product_limit(const tc_prefilter *prefilter, double radius) {
    /* The constant is for radii so small that the kernel's floor would exceed them. */
    return tc_product_of_mean(widened(prefilter, radius) * prefilter->gm_factor + 0x1p-100,
                              prefilter->search->rows->settings.k);
}

/* The least that the product of the differences of slots[i] was before its sketch was rounded.
 * The slots count from `first`, and the caller goes through them in order. */
static tc_product min_product(const tc_search_state *search, tc_worker *worker, uint32_t first,
                              const uint32_t *slots, size_t i, size_t count) {
    enum { AHEAD = 8 };
    tc_rows *rows = search->rows;
    const float *sketch = rows->sketch(rows, first + slots[i]);
    const float *upcoming =
        rows->sketch(rows, first + slots[i + AHEAD < count ? i + AHEAD : count - 1]);
    if (!sketch || !upcoming) {
        worker->failure = TC_CORRUPT;
        return 0;
    }
    worker->stats.estimated++;
    return search->kernels->gm(&search->sketch_distance.query, TC_GM_LOWER_BOUND, sketch, upcoming);
}

static void sketch_scores(const tc_search_state *search, tc_worker *worker, size_t segment,
                          uint16_t *scores) {
    uint32_t list[TC_SEGMENT_ROWS + TC_LIST_SLACK], first = (uint32_t)segment * TC_SEGMENT_ROWS;
    size_t count =
        search->kernels->list_bits(search->allowed + first / 64,
                                   tc_bitmap_words(tc_segment_rows(search->rows, segment)), list);
    for (size_t i = 0; i < count; i++) {
        scores[list[i]] = product_score(min_product(search, worker, first, list, i, count),
                                        search->rows->settings.k);
    }
}

static void postings_scores(const tc_search_state *search, tc_worker *worker, size_t segment,
                            uint16_t *scores) {
    const tc_segment_postings *posted = &search->postings[segment];
    size_t count = tc_segment_rows(search->rows, segment), first = segment * TC_SEGMENT_ROWS;
    tc_postings_bound(posted->postings, &search->vector, count, worker->scratch, scores);
    TC_BITMAP_EACH (row, posted->changed, 0, posted->changed ? count : 0) {
        tc_packed packed;
        if (!tc_bitmap_has(search->allowed, first + row)) {
            continue;
        }
        if (!search->rows->vector(search->rows, (uint32_t)(first + row), &packed)) {
            worker->failure = TC_CORRUPT;
            return;
        }
        scores[row] =
            tc_distance_score((float)tc_measure(search, worker, &packed, INFINITY, packed.values));
    }
}

void tc_prefilter_first_scores(const tc_prefilter *prefilter, tc_worker *worker, size_t segment,
                               uint16_t *scores) {
    const tc_search_state *search = prefilter->search;
    if (search->path == TC_PATH_CODES) {
        search->kernels->score_heads(search->codes[segment]->heads,
                                     tc_bitmap_words(tc_segment_rows(search->rows, segment)),
                                     prefilter->code_query.tables, scores);
    } else if (search->path == TC_PATH_POSTINGS) {
        postings_scores(search, worker, segment, scores);
    } else {
        sketch_scores(search, worker, segment, scores);
    }
}

void tc_prefilter_final_scores(const tc_prefilter *prefilter, size_t segment, const uint32_t *rows,
                               size_t count, uint16_t *scores) {
    const tc_search_state *search = prefilter->search;
    if (search->path == TC_PATH_CODES) {
        search->kernels->score_tails(&prefilter->code_query.tail, search->codes[segment]->tails,
                                     rows, count, scores);
    }
}

uint16_t tc_prefilter_sketch_limit(const tc_prefilter *prefilter, double radius) {
    return product_score(product_limit(prefilter, radius), prefilter->search->rows->settings.k);
}

tc_score_limits tc_prefilter_limits(const tc_prefilter *prefilter, double radius) {
    const tc_rows *rows = prefilter->search->rows;
    if (prefilter->search->path == TC_PATH_CODES) {
        double steps = widened(prefilter, radius) / rows->code_step;
        unsigned head =
            tc_code_limit(rows->code_limits, TC_HEAD_COLUMNS, steps, prefilter->head_miss);
        unsigned full =
            tc_code_limit(rows->code_limits, prefilter->code_columns, steps, prefilter->full_miss);
        return (tc_score_limits){(uint16_t)(head + prefilter->head_slack),
                                 (uint16_t)(full + prefilter->full_slack)};
    }
    uint16_t score = prefilter->search->path == TC_PATH_POSTINGS
                         ? tc_distance_score((float)(fabs(radius) * (1 + 0x1p-22)))
                         : tc_prefilter_sketch_limit(prefilter, radius);
    return (tc_score_limits){score, score};
}

/* Whether the radius is out of the step's range, or rounding hides the differences. */
static bool codes_are_uninformative(const tc_prefilter *prefilter, double radius) {
    double steps = radius / prefilter->search->rows->code_step;
    return steps < 0.2 || steps > 3 || prefilter->full_slack > prefilter->code_columns / 4;
}

/* After the codes, a sketch is worth reading if it is much shorter than the original and knows
 * something that they did not. */
static bool sketch_is_worth_reading(const tc_prefilter *prefilter, double radius) {
    const tc_search_state *search = prefilter->search;
    if (search->path != TC_PATH_CODES || isinf(radius)) {
        return false;
    }
    bool knows_more = sketch_is_long(prefilter) || codes_are_uninformative(prefilter, radius);
    return tc_measure_cost(search) > (knows_more ? 2 : 8) * tc_estimate_cost(search);
}

bool tc_prefilter_needs_sketch_scores(const tc_prefilter *prefilter, double radius) {
    return sketch_is_worth_reading(prefilter, radius) && codes_are_uninformative(prefilter, radius);
}

void tc_prefilter_sketch_scores(const tc_prefilter *prefilter, tc_worker *worker,
                                const uint32_t *slots, size_t count, uint16_t *scores) {
    for (size_t i = 0; i < count; i++) {
        scores[i] = product_score(min_product(prefilter->search, worker, 0, slots, i, count),
                                  prefilter->search->rows->settings.k);
    }
}

size_t tc_prefilter_by_sketch(const tc_prefilter *prefilter, tc_worker *worker, double radius,
                              uint32_t *slots, size_t count) {
    if (!sketch_is_worth_reading(prefilter, radius)) {
        return count;
    }
    tc_product limit = product_limit(prefilter, radius);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool may_be_near = min_product(prefilter->search, worker, 0, slots, i, count) <= limit;
        slots[kept] = slots[i];
        kept += may_be_near;
    }
    return kept;
}
