/* The prefilter of the sketches themselves, which needs no index. Except with a chosen probability,
 * the differences between the query's sketch and that of a point within a radius have a geometric
 * mean, or for l2 a root mean square, of at most a known multiple of the radius. */
#include <float.h>

#include "core/search/prefilter.h"

typedef struct {
    tc_prefilter base;
    double factor;   /* that multiple */
    double rounding; /* for l2: how much rounding the sketches may add to the root mean square */
} sketches_prefilter;

_Static_assert(offsetof(sketches_prefilter, base) == 0, "the functions cast from the base");

/* Turns a product into a score that rises by about 256 when its geometric mean doubles. It never
 * falls as the product grows, which is all that a score needs. */
static uint16_t product_score(tc_product product, uint32_t k) {
    int64_t score = (product + ((int64_t)127 << 23) * k) / ((int64_t)k << 15);
    return score < 0 ? 0 : score > UINT16_MAX ? UINT16_MAX : (uint16_t)score;
}

/* For l1 it is that of a lower bound on what the product was before the sketches were rounded. */
static uint16_t score_of(const tc_search_state *search, const float *sketch,
                         const float *upcoming) {
    const tc_query_sketch *query = &search->sketch_distance.query;
    return tc_metric_squares(search->rows->settings.metric)
               ? tc_distance_score(search->lp->rough_distance(query->values, sketch, query->k,
                                                              INFINITY, upcoming))
               : product_score(search->kernels->gm(query, TC_GM_LOWER_BOUND, sketch, upcoming),
                               query->k);
}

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
        scores[i] = score_of(search, sketch, upcoming);
    }
    worker->stats.estimated += count;
}

static uint16_t limit(const tc_prefilter *base, double radius) {
    const sketches_prefilter *self = (const sketches_prefilter *)base;
    uint32_t k = base->search->rows->settings.k;
    double mean = tc_safe_length(base->search, radius) * self->factor + self->rounding;
    if (tc_metric_squares(base->search->rows->settings.metric)) {
        return tc_distance_score((float)(k * mean * mean * (1 + tc_rough_error(k)) + FLT_MIN));
    }
    /* The constant is for radii so small that the kernel's floor would exceed them. */
    return product_score(tc_product_of_mean(mean + 0x1p-100, k), k);
}

tc_prefilter *tc_sketches_prefilter_create(const tc_search_state *search, unsigned stage,
                                           tc_status *status) {
    sketches_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    const tc_settings *settings = &search->rows->settings;
    tc_estimation estimation =
        tc_settings_estimation(settings, tc_metric_estimator(settings->metric));
    *self = (sketches_prefilter){
        {search, NULL, NULL, score, limit},
        .factor = tc_statistic_limit(estimation, settings->k, tc_allowed_miss(search, stage))};
    if (tc_metric_squares(settings->metric)) {
        const float *spacing = search->sketch_distance.query.spacing;
        self->rounding = 2 * sqrt(search->lp->norm(spacing, settings->k) / settings->k);
    }
    return &self->base;
}
