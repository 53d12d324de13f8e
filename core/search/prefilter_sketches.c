/* The prefilter of the sketches path. It reads the sketch of every allowed row, and its one stage
 * (sketch_bound.h) gets all of 1 - recall. */
#include "core/search/prefilter.h"

typedef struct {
    tc_prefilter base;
    tc_sketch_bound bound;
} sketches_prefilter;

_Static_assert(offsetof(sketches_prefilter, base) == 0, "the functions cast from the base");

static void first_scores(const tc_prefilter *base, tc_worker *worker, size_t segment,
                         uint16_t *scores) {
    const sketches_prefilter *self = (const sketches_prefilter *)base;
    tc_sketch_bound_score_segment(&self->bound, worker, segment, scores);
}

static tc_score_limits limits(const tc_prefilter *base, double radius) {
    const sketches_prefilter *self = (const sketches_prefilter *)base;
    uint16_t limit = tc_sketch_bound_limit(&self->bound, radius);
    return (tc_score_limits){limit, limit};
}

tc_prefilter *tc_sketches_prefilter_create(tc_search_state *search, tc_status *status) {
    sketches_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    self->base = (tc_prefilter){.search = search,
                                .slow_first_scores = true,
                                .first_scores = first_scores,
                                .limits = limits};
    self->bound = tc_sketch_bound_for(search, tc_allowed_miss(search->query));
    return &self->base;
}
