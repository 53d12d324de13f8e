/* The prefilter of summaries and of grid codes (core/index/sums.h). */
#include "core/search/prefilter.h"

/* Fewer sums than this come from the cache, and shorter rows wait on arithmetic, not on memory. */
enum { MIN_STREAMED_BYTES = 4 << 20, MIN_STREAMED_ROW = 32 };

typedef struct {
    tc_prefilter base;
    tc_sums_bound bound;
} sums_prefilter;

_Static_assert(offsetof(sums_prefilter, base) == 0, "the functions cast from the base");

static void score(const tc_prefilter *base, tc_worker *worker, size_t segment, const uint32_t *rows,
                  size_t count, uint16_t *scores) {
    (void)worker;
    base->search->kernels->score_sums(&((const sums_prefilter *)base)->bound.query,
                                      base->views[segment].data, rows, count, NULL, scores);
}

static void scan(const tc_prefilter *base, tc_worker *worker, size_t segment, uint16_t *scores) {
    score(base, worker, segment, NULL, tc_rows_to_scan(base, segment), scores);
}

static uint16_t limit(const tc_prefilter *base, double radius) {
    return tc_sums_limit(&((const sums_prefilter *)base)->bound, radius);
}

tc_prefilter *tc_sums_prefilter_create(const tc_search_state *search, unsigned stage,
                                       tc_status *status) {
    sums_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    const tc_quantizer *quantizer =
        &search->tuning->levels[search->pipeline.stages[stage].index - TC_INDEX_SUMS];
    if (!self || !tc_sums_bound_init(&self->bound, quantizer, search->vector.values,
                                     tc_allowed_miss(search, stage), search->arena, status)) {
        return NULL;
    }
    size_t bytes = self->bound.query.bytes;
    self->bound.query.streamed =
        bytes >= MIN_STREAMED_ROW && search->rows->slots * bytes >= MIN_STREAMED_BYTES;
    self->base = (tc_prefilter){search, search->views[stage], scan, score, limit};
    return &self->base;
}
