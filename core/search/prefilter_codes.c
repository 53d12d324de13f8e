/* The two prefilters of the wrapped codes (core/index/codes.h). The first scans the heads, and the
 * second adds the tails to those scores. In `estimate` mode the radius is itself an estimate, and
 * the limits are those for a row with that gm (core/index/gm_limits.h). */
#include "core/index/code_limits.h"
#include "core/search/prefilter.h"

/* The part of a stage's chance of a miss that goes to float rounding. */
static const double ROUNDING_SHARE = 0.03;

typedef struct {
    tc_prefilter base;
    const tc_code_query *code_query;
    uint32_t columns; /* that the score is over */
    double miss;
    unsigned slack;  /* added to the limits, for rounding */
    double gm_error; /* how far rounding may have lowered the gm */
} codes_prefilter;

_Static_assert(offsetof(codes_prefilter, base) == 0, "the functions cast from the base");

static void scan_heads(const tc_prefilter *base, tc_worker *worker, size_t segment,
                       uint16_t *scores) {
    (void)worker;
    base->search->kernels->score_heads(base->views[segment].data,
                                       tc_bitmap_words(tc_rows_to_scan(base, segment)),
                                       ((const codes_prefilter *)base)->code_query->tables, scores);
}

static void add_tails(const tc_prefilter *base, tc_worker *worker, size_t segment,
                      const uint32_t *rows, size_t count, uint16_t *scores) {
    (void)worker;
    const tc_segment_view *view = &base->views[segment];
    base->search->kernels->score_tails(&((const codes_prefilter *)base)->code_query->tail,
                                       (const uint8_t *)view->data + tc_codes_tails_at(view->rows),
                                       rows, count, scores);
}

static uint16_t limit_for_distance(const tc_prefilter *base, double radius) {
    const codes_prefilter *self = (const codes_prefilter *)base;
    const tc_search_state *search = base->search;
    double steps = tc_safe_length(search, radius) / search->tuning->code_step;
    return (uint16_t)(tc_code_limit(self->columns, steps, self->miss) + self->slack);
}

static uint16_t limit_for_estimate(const tc_prefilter *base, double radius) {
    const codes_prefilter *self = (const codes_prefilter *)base;
    const tc_search_state *search = base->search;
    double gm = radius * (1 + 0x1p-18) / search->sketch_distance.correction + self->gm_error;
    double steps = gm / search->tuning->code_step;
    /* A max_distance may leave as few as one result. */
    double odds = search->workload.allowed /
                  (isinf(search->query->max_distance) ? search->workload.limit : 1);
    return (uint16_t)(tc_gm_limit(search->tuning->gm_limits, self->columns, steps, odds) +
                      self->slack);
}

/* A rounded difference is within 2 spacings of the true one, and is floored at one spacing. On
 * average that lowers the gm by a few spacings, and a column that is all rounding by a factor of
 * 3 at most. */
static double gm_error(const tc_query_sketch *sketch, float step) {
    double sum = 0;
    for (uint32_t j = 0; j < sketch->k; j++) {
        sum += sketch->spacing[j] < step ? sketch->spacing[j] : step;
    }
    return 16 * sum / sketch->k;
}

static const tc_code_query *encode_query(const tc_search_state *search, tc_status *status) {
    tc_code_query *code_query = tc_arena_alloc(search->arena, 1, sizeof *code_query, status);
    if (code_query) {
        tc_coder coder;
        tc_coder_init(&coder, &search->rows->settings, search->tuning->code_step);
        tc_code_query_init(code_query, &coder, search->sketch_distance.query.values);
    }
    return code_query;
}

tc_prefilter *tc_codes_prefilter_create(const tc_search_state *search, unsigned stage,
                                        tc_status *status) {
    bool heads = search->pipeline.stages[stage].kind == TC_STAGE_HEADS;
    bool estimates = search->query->mode == TC_MODE_ESTIMATE;
    codes_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    const tc_code_query *code_query =
        heads ? encode_query(search, status)
              : ((const codes_prefilter *)search->prefilters[stage - 1])->code_query;
    if (!self || !code_query) {
        return NULL;
    }
    const tc_query_sketch *sketch = &search->sketch_distance.query;
    float step = search->tuning->code_step;
    uint32_t columns = heads ? TC_HEAD_COLUMNS : tc_code_columns(sketch->k);
    double miss = tc_allowed_miss(search, stage);
    double norm = estimates ? INFINITY : tc_vector_norm(TC_METRIC_L1, &search->vector);
    double rounding_miss = estimates ? TC_GM_LIMIT_MISS / 9 : miss * ROUNDING_SHARE;
    *self = (codes_prefilter){
        .base = {search, search->views[stage], heads ? scan_heads : NULL, heads ? NULL : add_tails,
                 estimates ? limit_for_estimate : limit_for_distance},
        .code_query = code_query,
        .columns = columns,
        .miss = miss * (1 - ROUNDING_SHARE),
        .slack = tc_code_rounding_slack(sketch, norm, columns, step, rounding_miss),
        .gm_error = estimates ? gm_error(sketch, step) : 0};
    return &self->base;
}
