#include "core/search/sketch_bound.h"

tc_sketch_bound tc_sketch_bound_for(const tc_search_state *search, double miss) {
    const tc_settings *settings = &search->rows->settings;
    /* Sketches are of the exactly normalised vectors, and distances of the rounded ones. */
    double rounding = settings->normalize ? 0x1p-21 : 0;
    double gm_factor = tc_ratio_quantile(TC_ESTIMATOR_GM, settings->k, 1 - miss) /
                       tc_estimator_correction(TC_ESTIMATOR_GM, settings->k);
    return (tc_sketch_bound){search, rounding, gm_factor};
}

double tc_sketch_bound_widen(const tc_sketch_bound *bound, double radius) {
    return radius * (1 + 0x1p-20) + bound->rounding;
}

/* Turns a product into a score that rises by about 256 when its geometric mean doubles. It never
 * falls as the product grows, which is all that a score needs. */
static uint16_t product_score(tc_product product, uint32_t k) {
    int64_t score = (product + ((int64_t)127 << 23) * k) / ((int64_t)k << 15);
    return score < 0 ? 0 : score > UINT16_MAX ? UINT16_MAX : (uint16_t)score;
}

static tc_product product_limit(const tc_sketch_bound *bound, double radius) {
    /* The constant is for radii so small that the kernel's floor would exceed them. */
    return tc_product_of_mean(tc_sketch_bound_widen(bound, radius) * bound->gm_factor + 0x1p-100,
                              bound->search->rows->settings.k);
}

/* A lower bound on what the product of the differences for slot `first` + slots[i] was before the
 * sketches were rounded. It prefetches a later slot, so call it with i ascending. */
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

void tc_sketch_bound_score_segment(const tc_sketch_bound *bound, tc_worker *worker, size_t segment,
                                   uint16_t *scores) {
    const tc_search_state *search = bound->search;
    uint32_t list[TC_SEGMENT_ROWS + TC_LIST_SLACK], first = (uint32_t)segment * TC_SEGMENT_ROWS;
    size_t count =
        search->kernels->list_bits(search->allowed + first / 64,
                                   tc_bitmap_words(tc_segment_rows(search->rows, segment)), list);
    for (size_t i = 0; i < count; i++) {
        scores[list[i]] = product_score(min_product(search, worker, first, list, i, count),
                                        search->rows->settings.k);
    }
}

void tc_sketch_bound_score_slots(const tc_sketch_bound *bound, tc_worker *worker,
                                 const uint32_t *slots, size_t count, uint16_t *scores) {
    for (size_t i = 0; i < count; i++) {
        scores[i] = product_score(min_product(bound->search, worker, 0, slots, i, count),
                                  bound->search->rows->settings.k);
    }
}

uint16_t tc_sketch_bound_limit(const tc_sketch_bound *bound, double radius) {
    return product_score(product_limit(bound, radius), bound->search->rows->settings.k);
}

size_t tc_sketch_bound_filter(const tc_sketch_bound *bound, tc_worker *worker, double radius,
                              uint32_t *slots, size_t count) {
    tc_product limit = product_limit(bound, radius);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool may_be_near = min_product(bound->search, worker, 0, slots, i, count) <= limit;
        slots[kept] = slots[i];
        kept += may_be_near;
    }
    return kept;
}
