/* The prefilter of the sketches themselves, which needs no index. Except with a chosen probability,
 * the geometric mean of the differences between the query's sketch and that of a point within a
 * radius is at most a known multiple of the radius. */
#include "core/search/prefilter.h"

typedef struct {
    tc_prefilter base;
    double gm_factor; /* a neighbour's geometric mean is at most this times the radius */
} sketches_prefilter;

_Static_assert(offsetof(sketches_prefilter, base) == 0, "the functions cast from the base");

/* Turns a product into a score that rises by about 256 when its geometric mean doubles. It never
 * falls as the product grows, which is all that a score needs. */
static uint16_t product_score(tc_product product, uint32_t k) {
    int64_t score = (product + ((int64_t)127 << 23) * k) / ((int64_t)k << 15);
    return score < 0 ? 0 : score > UINT16_MAX ? UINT16_MAX : (uint16_t)score;
}

/* A score is that of a lower bound on what the product was before the sketches were rounded. */
static void score(const tc_prefilter *base, tc_worker *worker, size_t segment, const uint32_t *rows,
                  size_t count, uint16_t *scores) {
    enum { AHEAD = 8 };
    const tc_search_state *search = base->search;
    uint32_t first = (uint32_t)segment * TC_SEGMENT_ROWS;
    for (size_t i = 0; i < count; i++) {
        const float *sketch = search->rows->sketch(search->rows, first + rows[i]);
        const float *upcoming = search->rows->sketch(
            search->rows, first + rows[i + AHEAD < count ? i + AHEAD : count - 1]);
        if (!sketch || !upcoming) {
            worker->failure = TC_CORRUPT;
            scores[i] = 0;
            continue;
        }
        scores[i] = product_score(search->kernels->gm(&search->sketch_distance.query,
                                                      TC_GM_LOWER_BOUND, sketch, upcoming),
                                  search->rows->settings.k);
    }
    worker->stats.estimated += count;
}

static uint16_t limit(const tc_prefilter *base, double radius) {
    uint32_t k = base->search->rows->settings.k;
    double gm =
        tc_sketch_radius(base->search, radius) * ((const sketches_prefilter *)base)->gm_factor;
    /* The constant is for radii so small that the kernel's floor would exceed them. */
    return product_score(tc_product_of_mean(gm + 0x1p-100, k), k);
}

tc_prefilter *tc_sketches_prefilter_create(const tc_search_state *search, unsigned stage,
                                           tc_status *status) {
    sketches_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    uint32_t k = search->rows->settings.k;
    *self = (sketches_prefilter){
        {search, NULL, NULL, score, limit},
        tc_ratio_quantile(TC_ESTIMATOR_GM, k, 1 - tc_allowed_miss(search, stage)) /
            tc_estimator_correction(TC_ESTIMATOR_GM, k)};
    return &self->base;
}
