/* How each path rules points out, behind one interface for prune.c.
 *
 * A path gives every row a 16-bit key that tends to grow with distance, and says which keys a point
 * within a radius can have. For postings that is certain. For codes and sketches it holds except
 * with a known probability, on any data: a true neighbour is never farther than the radius, the
 * limits never fall as the radius grows, and the stages' chances add up to 1 - recall. */
#ifndef TC_CORE_SEARCH_PREFILTER_H
#define TC_CORE_SEARCH_PREFILTER_H

#include "core/index/codes.h"
#include "core/search/state.h"

typedef struct {
    tc_search_state *search;
    double head_miss, full_miss; /* the codes' shares of 1 - recall */
    double rounding;             /* added to every radius */
    double gm_factor;            /* a neighbour's geometric mean is at most this times the radius */
    tc_code_query code_query;
    uint32_t code_columns;
    unsigned head_slack, full_slack;
} tc_prefilter;

/* The most that a point within some radius may have. */
typedef struct {
    uint16_t first, final;
} tc_score_limits;

void tc_prefilter_init(tc_prefilter *prefilter, tc_search_state *search);

/* Sets the first keys of a segment's allowed rows; it may set those of the others too. */
void tc_prefilter_first_scores(const tc_prefilter *prefilter, tc_worker *worker, size_t segment,
                               uint16_t *scores);

/* Makes keys[i], of row rows[i] of the segment, final. */
void tc_prefilter_final_scores(const tc_prefilter *prefilter, size_t segment, const uint32_t *rows,
                               size_t count, uint16_t *scores);

tc_score_limits tc_prefilter_limits(const tc_prefilter *prefilter, double radius);

/* Drops the slots whose sketches put them beyond `radius`, where reading those saves time. Returns
 * how many are left. */
size_t tc_prefilter_by_sketch(const tc_prefilter *prefilter, tc_worker *worker, double radius,
                              uint32_t *slots, size_t count);

/* Whether the codes say so little at this radius that the shortlist is better put in order by the
 * keys of the sketches path, which the next two give. */
bool tc_prefilter_needs_sketch_scores(const tc_prefilter *prefilter, double radius);
void tc_prefilter_sketch_scores(const tc_prefilter *prefilter, tc_worker *worker,
                                const uint32_t *slots, size_t count, uint16_t *scores);
uint16_t tc_prefilter_sketch_limit(const tc_prefilter *prefilter, double radius);

#endif
