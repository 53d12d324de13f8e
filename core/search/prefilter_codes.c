/* The prefilter of the codes path (core/index/codes.h). It has three stages:
 *
 *   1. The first score of a row comes from the head of its codes.
 *   2. The final score adds the tail, for the rows that the head lets through.
 *   3. The sketch of a candidate is read before its original, where that saves time. */
#include <math.h>

#include "core/index/code_limits.h"
#include "core/index/codes.h"
#include "core/search/path_choice.h"
#include "core/search/prefilter.h"

/* The shares of 1 - recall that go to the head, to the rounding of each of the two scores, and to
 * the sketch. The final score gets the rest. They depend on the settings alone, since the recall
 * would not be guaranteed if they depended on the sketches. */
static const double HEAD_SHARE = 0.25, ROUNDING_SHARE = 0.01;
static const double SHORT_GM_SHARE = 0.03, LONG_GM_SHARE = 0.4;

typedef struct {
    tc_prefilter base;
    tc_code_query code_query;
    uint32_t code_columns;
    double head_miss, full_miss;     /* the chances that each score's limit misses a neighbour */
    unsigned head_slack, full_slack; /* added to those limits, for rounding */
    tc_sketch_bound bound;
} codes_prefilter;

_Static_assert(offsetof(codes_prefilter, base) == 0, "the functions cast from the base");

static void first_scores(const tc_prefilter *base, tc_worker *worker, size_t segment,
                         uint16_t *scores) {
    (void)worker;
    const codes_prefilter *self = (const codes_prefilter *)base;
    const tc_search_state *search = base->search;
    search->kernels->score_heads(search->codes[segment]->heads,
                                 tc_bitmap_words(tc_segment_rows(search->rows, segment)),
                                 self->code_query.tables, scores);
}

static void final_scores(const tc_prefilter *base, size_t segment, const uint32_t *rows,
                         size_t count, uint16_t *scores) {
    const codes_prefilter *self = (const codes_prefilter *)base;
    const tc_search_state *search = base->search;
    search->kernels->score_tails(&self->code_query.tail, search->codes[segment]->tails, rows, count,
                                 scores);
}

static tc_score_limits limits(const tc_prefilter *base, double radius) {
    const codes_prefilter *self = (const codes_prefilter *)base;
    const tc_rows *rows = base->search->rows;
    double steps = tc_sketch_bound_widen(&self->bound, radius) / rows->code_step;
    unsigned head = tc_code_limit(rows->code_limits, TC_HEAD_COLUMNS, steps, self->head_miss);
    unsigned full = tc_code_limit(rows->code_limits, self->code_columns, steps, self->full_miss);
    return (tc_score_limits){(uint16_t)(head + self->head_slack),
                             (uint16_t)(full + self->full_slack)};
}

/* Whether at least half of the sketch's columns have no code. */
static bool sketch_is_long(const codes_prefilter *self) {
    return self->base.search->rows->settings.k >= 2 * self->code_columns;
}

/* Whether the radius is too far from the step, or rounding hides the differences. */
static bool codes_are_uninformative(const codes_prefilter *self, double radius) {
    double steps = radius / self->base.search->rows->code_step;
    return steps < 0.2 || steps > 3 || self->full_slack > self->code_columns / 4;
}

/* A sketch is worth reading if that is much quicker than measuring the original. It need not be
 * as much quicker if it holds information that the codes did not. */
static bool sketch_is_worth_reading(const codes_prefilter *self, double radius) {
    const tc_search_state *search = self->base.search;
    if (isinf(radius)) {
        return false;
    }
    bool adds_information = sketch_is_long(self) || codes_are_uninformative(self, radius);
    return tc_measure_cost(search) > (adds_information ? 2 : 8) * tc_estimate_cost(search);
}

static tc_sketch_stage sketch_stage(const tc_prefilter *base, double radius) {
    const codes_prefilter *self = (const codes_prefilter *)base;
    if (!sketch_is_worth_reading(self, radius)) {
        return (tc_sketch_stage){0};
    }
    return (tc_sketch_stage){&self->bound, .reorder = codes_are_uninformative(self, radius)};
}

tc_prefilter *tc_codes_prefilter_create(tc_search_state *search, tc_status *status) {
    codes_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (!self) {
        return NULL;
    }
    self->base = (tc_prefilter){.search = search,
                                .first_scores = first_scores,
                                .final_scores = final_scores,
                                .limits = limits,
                                .sketch_stage = sketch_stage};

    const tc_query_sketch *sketch = &search->sketch_distance.query;
    float step = search->rows->code_step;
    tc_coder coder;
    tc_coder_init(&coder, &search->rows->settings, step);
    tc_code_query_init(&self->code_query, &coder, sketch->values);
    self->code_columns = coder.columns;

    double miss = tc_allowed_miss(search->query);
    double gm_share = sketch_is_long(self) ? LONG_GM_SHARE : SHORT_GM_SHARE;
    self->head_miss = miss * HEAD_SHARE;
    self->full_miss = miss * (1 - HEAD_SHARE - 2 * ROUNDING_SHARE - gm_share);
    double norm = tc_vector_norm(&search->vector), rounding_miss = miss * ROUNDING_SHARE;
    self->head_slack = tc_code_rounding_slack(sketch, norm, TC_HEAD_COLUMNS, step, rounding_miss);
    self->full_slack = tc_code_rounding_slack(sketch, norm, coder.columns, step, rounding_miss);
    self->bound = tc_sketch_bound_for(search, miss * gm_share);
    return &self->base;
}
