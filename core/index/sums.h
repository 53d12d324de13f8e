/* Quantised sums of dense vectors, in two forms. For l1 the sums are over groups (groups.h), and
 * for l2 along axes (axes.h), which here are also called groups. Both forms cut each sum's range
 * into steps of one size, and clamp what lies outside, which can only bring two rows closer.
 *
 * A summary has a byte for each sum. Flooring may add a step to each difference, so a score takes
 * one off. What is left is a lower bound on the distance, which cannot miss.
 *
 * A *plain* score takes nothing off, which is quicker. Its limit allows for the flooring instead:
 * in each group, for the longer way from the query to an edge of its step. That is tighter where
 * near points differ in most groups, and looser where they agree, as in mostly zero vectors.
 *
 * A grid code has four bits for each sum, and a random dither for each group. The difference of two
 * codes is then the true one, rounded up or down without bias, and independently in each group. By
 * Hoeffding's inequality their total exceeds the distance by sqrt(groups ln(1 / miss) / 2) steps
 * with a chance of at most `miss`, on any data, provided that nothing else depends on the dithers.
 *
 * For l2 a score is the l2 norm of the codes' differences, and a summary's is always plain.
 *
 * Sums are derived data, and no part of the format. */
#ifndef TC_CORE_INDEX_SUMS_H
#define TC_CORE_INDEX_SUMS_H

#include "core/index/axes.h"
#include "core/index/groups.h"
#include "core/index/rows.h"

enum { TC_MAX_GROUPS = 4096 };

/* How a collection's vectors become sums. It owns nothing: an arena holds its arrays. */
typedef struct {
    uint32_t dim, groups;
    bool nibbles;                 /* grid codes, and not summaries */
    const tc_group_place *places; /* for l1 */
    double inverse_step;
    double *lows;     /* where each group's range starts */
    uint8_t *dithers; /* in 256ths of a step; zero for summaries */
    /* `places` the other way round: the dimensions group by group, each as twice its number plus 1
     * if it is subtracted; and where each group ends in that list. */
    const uint32_t *terms, *ends;
    bool plain; /* only for l1 summaries with tc_fills_registers(groups) */
    tc_metric metric;
    bool normalize;    /* as the collection does */
    const float *axes; /* for l2, from tc_axes_cut; NULL if each dimension is a group */
} tc_quantizer;

/* The size of one row's sums. */
static inline size_t tc_sums_row_bytes(const tc_quantizer *quantizer) {
    return quantizer->nibbles ? (quantizer->groups + 1) / 2 : quantizer->groups;
}

/* The highest code. */
static inline unsigned tc_quantizer_top(const tc_quantizer *quantizer) {
    return quantizer->nibbles ? 15 : 255;
}

/* A score may exceed a length of r steps: up to sqrt((r + linear)^2 + squared). */
typedef struct {
    double linear, squared;
} tc_margin;

/* The margin of a grid code, which it exceeds with a chance of at most `miss`. */
tc_margin tc_grid_margin(const tc_quantizer *quantizer, double miss);

/* Sets `terms` and `ends`, in `arena`, from `dim`, `groups` and any `places`. Fails as the arena
 * does. */
bool tc_quantizer_list_terms(tc_quantizer *quantizer, tc_arena *arena, tc_status *status);

/* Sets each group's sum for a vector. Only those five, or the axes, need be set. */
void tc_quantizer_sum(const tc_quantizer *quantizer, const float *vector, double *sums);

/* Draws the dithers of grid codes. Summaries have none. */
void tc_quantizer_draw_dithers(tc_quantizer *quantizer, uint64_t seed);

/* Writes a vector's sums to `row`. */
void tc_sums_encode(const tc_quantizer *quantizer, const float *vector, uint8_t *row);

/* Encodes into `sums` the live rows of a segment that are in `which`, or all if that is NULL.
 * Fails if memory runs out or a vector is missing (TC_CORRUPT). */
bool tc_sums_update(const tc_quantizer *quantizer, uint8_t *sums, tc_rows *rows, size_t segment,
                    const uint64_t *which, tc_status *status);

/* Copies a quantizer, with its arrays in `arena`, and fails as that does. */
bool tc_quantizer_copy(tc_quantizer *copy, const tc_quantizer *quantizer, tc_arena *arena,
                       tc_status *status);

/* Gives `query` its arrays, in `arena`, and fails as that does. */
bool tc_sums_query_init(tc_sums_query *query, const tc_quantizer *quantizer, tc_arena *arena,
                        tc_status *status);

/* Makes such a query score rows by how far they are from `row`. */
void tc_sums_query_set(tc_sums_query *query, const uint8_t *row);

/* A query, ready for the kernel, and what its limits depend on. */
typedef struct {
    tc_sums_query query;
    double inverse_step;
    double slack;          /* in steps, whatever the radius */
    double relative_slack; /* the share that is added to the radius */
    double squared_slack;  /* as in tc_margin */
    tc_metric metric;
} tc_sums_bound;

/* Encodes a query into `arena`, and fails as that does. A grid code may lose a neighbour with a
 * chance of `miss`. */
bool tc_sums_bound_init(tc_sums_bound *bound, const tc_quantizer *quantizer, const float *vector,
                        double miss, tc_arena *arena, tc_status *status);

/* The highest score that a point within `radius`, which may be infinite, may have. */
uint16_t tc_sums_limit(const tc_sums_bound *bound, double radius);

#endif
