/* The prefilter of the postings. A row's score is that of a lower bound on its power
 * (core/index/postings.h), so no neighbour is ever missed. */
#include <float.h>

#include "core/index/postings.h"
#include "core/search/prefilter.h"

static void scan(const tc_prefilter *self, tc_worker *worker, size_t segment, uint16_t *scores) {
    tc_postings_bound(self->views[segment].data, &self->search->vector,
                      tc_rows_to_scan(self, segment), worker->scratch, scores);
}

static uint16_t limit(const tc_prefilter *self, double radius) {
    double length = tc_safe_length(self->search, radius);
    /* The constant is for products that underflow. */
    return tc_distance_score(
        (float)(tc_power_of_length(self->search->rows->settings.metric, length) + FLT_MIN));
}

tc_prefilter *tc_postings_prefilter_create(const tc_search_state *search, unsigned stage,
                                           tc_status *status) {
    tc_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (self) {
        *self = (tc_prefilter){search, search->views[stage], scan, NULL, limit};
    }
    return self;
}
