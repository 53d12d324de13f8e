#include "core/search/prefilter.h"

#include <math.h>

#include "core/index/code_limits.h"
#include "core/index/postings.h"

/* The shares of 1 - recall on the codes path; the whole score gets the rest. They depend on the
 * settings alone, since shares that depended on the sketches would void the promise. */
static const double HEAD_SHARE = 0.25, ROUNDING_SHARE = 0.01;
static const double SHORT_GM_SHARE = 0.03, LONG_GM_SHARE = 0.4;

static bool sketch_is_long(const tc_prefilter *sieve) {
    return sieve->search->rows->settings.k >= 2 * sieve->code_columns;
}

/* Returns the share that is left for the gm. */
static double init_codes(tc_prefilter *sieve, double miss) {
    const tc_search_state *search = sieve->search;
    const tc_query_sketch *probe = &search->gauge.probe;
    float step = search->rows->code_step;
    tc_coder coder;
    tc_coder_init(&coder, &search->rows->settings, step);
    tc_code_query_init(&sieve->code_query, &coder, probe->values);
    sieve->code_columns = coder.columns;

    double gm_share = sketch_is_long(sieve) ? LONG_GM_SHARE : SHORT_GM_SHARE;
    sieve->head_miss = miss * HEAD_SHARE;
    sieve->full_miss = miss * (1 - HEAD_SHARE - 2 * ROUNDING_SHARE - gm_share);
    double norm = tc_vector_norm(&search->vector), rounding_miss = miss * ROUNDING_SHARE;
    sieve->head_slack = tc_code_rounding_slack(probe, norm, TC_HEAD_COLUMNS, step, rounding_miss);
    sieve->full_slack = tc_code_rounding_slack(probe, norm, coder.columns, step, rounding_miss);
    return gm_share;
}

void tc_prefilter_init(tc_prefilter *sieve, tc_search_state *search) {
    const tc_settings *settings = &search->rows->settings;
    sieve->search = search;
    if (search->path == TC_PATH_POSTINGS) {
        return;
    }
    double miss = fmin(1 - search->query->recall, 1 - 1e-9); /* a quantile of 0 keeps nothing */
    /* Sketches are of the exactly normalised vectors, and distances of the rounded ones. */
    sieve->rounding = settings->normalize ? 0x1p-21 : 0;
    double gm_miss = search->path == TC_PATH_CODES ? miss * init_codes(sieve, miss) : miss;
    sieve->gm_factor = tc_ratio_quantile(TC_ESTIMATOR_GM, settings->k, 1 - gm_miss) /
                       tc_estimator_correction(TC_ESTIMATOR_GM, settings->k);
}

/* A product as 256 steps to the octave of its geometric mean. It never falls as the product grows,
 * which is all that a key needs. */
static uint16_t product_key(tc_product product, uint32_t k) {
    int64_t key = (product + ((int64_t)127 << 23) * k) / ((int64_t)k << 15);
    return key < 0 ? 0 : key > UINT16_MAX ? UINT16_MAX : (uint16_t)key;
}

static double widened(const tc_prefilter *sieve, double radius) {
    return radius * (1 + 0x1p-20) + sieve->rounding;
}

static tc_product product_limit(const tc_prefilter *sieve, double radius) {
    /* The constant is for radii so small that the kernel's floor would exceed them. */
    return tc_product_of_mean(widened(sieve, radius) * sieve->gm_factor + 0x1p-100,
                              sieve->search->rows->settings.k);
}

/* The least that the product of the differences of slots[i] was before its sketch was rounded.
 * The slots count from `first`, and the caller goes through them in order. */
static tc_product least_product(const tc_search_state *search, tc_worker *worker, uint32_t first,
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
    return search->kernels->gm(&search->gauge.probe, TC_GM_LEAST, sketch, upcoming);
}

static void sketch_keys(const tc_search_state *search, tc_worker *worker, size_t segment,
                        uint16_t *keys) {
    uint32_t list[TC_SEGMENT_ROWS + TC_LIST_SLACK], first = (uint32_t)segment * TC_SEGMENT_ROWS;
    size_t count =
        search->kernels->list_bits(search->allowed + first / 64,
                                   tc_bitmap_words(tc_segment_rows(search->rows, segment)), list);
    for (size_t i = 0; i < count; i++) {
        keys[list[i]] = product_key(least_product(search, worker, first, list, i, count),
                                    search->rows->settings.k);
    }
}

static void postings_keys(const tc_search_state *search, tc_worker *worker, size_t segment,
                          uint16_t *keys) {
    const tc_segment_postings *posted = &search->postings[segment];
    size_t count = tc_segment_rows(search->rows, segment), first = segment * TC_SEGMENT_ROWS;
    tc_postings_bound(posted->postings, &search->vector, count, worker->scratch, keys);
    TC_BITMAP_EACH (row, posted->changed, 0, posted->changed ? count : 0) {
        tc_packed packed;
        if (!tc_bitmap_has(search->allowed, first + row)) {
            continue;
        }
        if (!search->rows->vector(search->rows, (uint32_t)(first + row), &packed)) {
            worker->failure = TC_CORRUPT;
            return;
        }
        keys[row] =
            tc_distance_score((float)tc_measure(search, worker, &packed, INFINITY, packed.values));
    }
}

void tc_prefilter_first_scores(const tc_prefilter *sieve, tc_worker *worker, size_t segment,
                               uint16_t *keys) {
    const tc_search_state *search = sieve->search;
    if (search->path == TC_PATH_CODES) {
        search->kernels->score_heads(search->codes[segment]->heads,
                                     tc_bitmap_words(tc_segment_rows(search->rows, segment)),
                                     sieve->code_query.tables, keys);
    } else if (search->path == TC_PATH_POSTINGS) {
        postings_keys(search, worker, segment, keys);
    } else {
        sketch_keys(search, worker, segment, keys);
    }
}

void tc_prefilter_final_scores(const tc_prefilter *sieve, size_t segment, const uint32_t *rows,
                               size_t count, uint16_t *keys) {
    const tc_search_state *search = sieve->search;
    if (search->path == TC_PATH_CODES) {
        search->kernels->score_tails(&sieve->code_query.tail, search->codes[segment]->tails, rows,
                                     count, keys);
    }
}

uint16_t tc_prefilter_sketch_limit(const tc_prefilter *sieve, double radius) {
    return product_key(product_limit(sieve, radius), sieve->search->rows->settings.k);
}

tc_score_limits tc_prefilter_limits(const tc_prefilter *sieve, double radius) {
    const tc_rows *rows = sieve->search->rows;
    if (sieve->search->path == TC_PATH_CODES) {
        double steps = widened(sieve, radius) / rows->code_step;
        unsigned head = tc_code_limit(rows->code_limits, TC_HEAD_COLUMNS, steps, sieve->head_miss);
        unsigned full =
            tc_code_limit(rows->code_limits, sieve->code_columns, steps, sieve->full_miss);
        return (tc_score_limits){(uint16_t)(head + sieve->head_slack),
                                 (uint16_t)(full + sieve->full_slack)};
    }
    uint16_t key = sieve->search->path == TC_PATH_POSTINGS
                       ? tc_distance_score((float)(fabs(radius) * (1 + 0x1p-22)))
                       : tc_prefilter_sketch_limit(sieve, radius);
    return (tc_score_limits){key, key};
}

/* Whether the radius is out of the step's range, or rounding hides the differences. */
static bool codes_are_blind(const tc_prefilter *sieve, double radius) {
    double steps = radius / sieve->search->rows->code_step;
    return steps < 0.2 || steps > 3 || sieve->full_slack > sieve->code_columns / 4;
}

/* After the codes, a sketch is worth reading if it is much shorter than the original and knows
 * something that they did not. */
static bool sketch_pays(const tc_prefilter *sieve, double radius) {
    const tc_search_state *search = sieve->search;
    if (search->path != TC_PATH_CODES || isinf(radius)) {
        return false;
    }
    bool knows_more = sketch_is_long(sieve) || codes_are_blind(sieve, radius);
    return tc_measure_cost(search) > (knows_more ? 2 : 8) * tc_estimate_cost(search);
}

bool tc_prefilter_needs_sketch_scores(const tc_prefilter *sieve, double radius) {
    return sketch_pays(sieve, radius) && codes_are_blind(sieve, radius);
}

void tc_prefilter_sketch_scores(const tc_prefilter *sieve, tc_worker *worker, const uint32_t *slots,
                                size_t count, uint16_t *keys) {
    for (size_t i = 0; i < count; i++) {
        keys[i] = product_key(least_product(sieve->search, worker, 0, slots, i, count),
                              sieve->search->rows->settings.k);
    }
}

size_t tc_prefilter_by_sketch(const tc_prefilter *sieve, tc_worker *worker, double radius,
                              uint32_t *slots, size_t count) {
    if (!sketch_pays(sieve, radius)) {
        return count;
    }
    tc_product limit = product_limit(sieve, radius);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool may_be_near = least_product(sieve->search, worker, 0, slots, i, count) <= limit;
        slots[kept] = slots[i];
        kept += may_be_near;
    }
    return kept;
}
