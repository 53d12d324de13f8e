/* The prefilter of the postings path. A row's score is that of a lower bound on its distance
 * (core/index/postings.h), so no neighbour is ever missed. */
#include <math.h>

#include "core/index/postings.h"
#include "core/search/measure.h"
#include "core/search/prefilter.h"

static void first_scores(const tc_prefilter *self, tc_worker *worker, size_t segment,
                         uint16_t *scores) {
    const tc_search_state *search = self->search;
    const tc_segment_postings *posted = &search->postings[segment];
    size_t count = tc_segment_rows(search->rows, segment), first = segment * TC_SEGMENT_ROWS;
    tc_postings_bound(posted->postings, &search->vector, count, worker->scratch, scores);
    /* The postings say nothing of the rows written since they were built, so those are measured. */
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

static tc_score_limits limits(const tc_prefilter *self, double radius) {
    (void)self;
    uint16_t limit = tc_distance_score((float)(fabs(radius) * (1 + 0x1p-22)));
    return (tc_score_limits){limit, limit};
}

tc_prefilter *tc_postings_prefilter_create(tc_search_state *search, tc_status *status) {
    tc_prefilter *self = tc_arena_alloc(search->arena, 1, sizeof *self, status);
    if (self) {
        *self = (tc_prefilter){.search = search, .first_scores = first_scores, .limits = limits};
    }
    return self;
}
