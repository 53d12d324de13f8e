#include "core/index/sums.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/model/distance.h"
#include "core/util/random.h"

/* A sum is placed to this fraction of a step before it is dithered. */
enum { FRACTIONS = 256 };

_Static_assert(TC_MAX_GROUPS <= 64 * 64 && 64 * TC_MAX_SQUARED_GAP * TC_ROOT_SCALE <= UINT16_MAX,
               "a score for l2 fits 16 bits");

/* For l2, a gap of t steps is rounded to one of two numbers whose squares are at most 2t + 1 apart,
 * with a mean of at most t^2 + 1/4. So by Hoeffding's inequality the total is within
 * r^2 + groups / 4 + deviations (2r + sqrt(groups)). */
tc_margin tc_grid_margin(const tc_quantizer *quantizer, double miss) {
    double groups = quantizer->groups, deviations = sqrt(-log(miss) / 2), root = sqrt(groups);
    if (!tc_metric_squares(quantizer->metric)) {
        return (tc_margin){fmin(deviations * root + groups / FRACTIONS, groups), 0};
    }
    if (deviations >= 0.75 * root) {
        return (tc_margin){root, 0};
    }
    return (tc_margin){deviations + root / FRACTIONS,
                       groups / 4 + deviations * (root - deviations)};
}

/* A counting sort. */
bool tc_quantizer_list_terms(tc_quantizer *quantizer, tc_arena *arena, tc_status *status) {
    const tc_group_place *places = quantizer->places;
    if (!places) {
        return true;
    }
    uint32_t *terms = tc_arena_alloc(arena, quantizer->dim, sizeof *terms, status);
    uint32_t *ends = tc_arena_zeroed(arena, quantizer->groups + 1, sizeof *ends, status);
    if (!terms || !ends) {
        return false;
    }
    for (size_t j = 0; j < quantizer->dim; j++) {
        ends[places[j] / 2 + 1]++;
    }
    for (size_t group = 0; group < quantizer->groups; group++) {
        ends[group + 1] += ends[group];
    }
    for (uint32_t j = 0; j < quantizer->dim; j++) {
        terms[ends[places[j] / 2]++] = 2 * j + places[j] % 2;
    }
    quantizer->terms = terms;
    quantizer->ends = ends;
    return true;
}

/* Going group by group keeps each sum in a register. */
void tc_quantizer_sum(const tc_quantizer *quantizer, const float *vector, double *sums) {
    static const double SIGNS[] = {1, -1};
    const uint32_t *terms = quantizer->terms, *ends = quantizer->ends;
    size_t groups = quantizer->groups;
    if (groups == quantizer->dim) {
        for (size_t j = 0; j < groups; j++) {
            sums[j] = vector[j];
        }
        return;
    }
    if (quantizer->axes) {
        tc_axes_sum(quantizer->axes, quantizer->dim, quantizer->groups, vector, sums);
        return;
    }
    for (size_t group = 0, i = 0; group < groups; group++) {
        double sum = 0;
        for (; i < ends[group]; i++) {
            sum += SIGNS[terms[i] % 2] * vector[terms[i] / 2];
        }
        sums[group] = sum;
    }
}

void tc_quantizer_draw_dithers(tc_quantizer *quantizer, uint64_t seed) {
    /* A stream of their own, apart from the projection's and from that of other groupings. */
    uint64_t state = tc_mix64(tc_mix64(seed) ^ quantizer->groups);
    for (uint32_t group = 0; quantizer->nibbles && group < quantizer->groups; group++) {
        quantizer->dithers[group] = (uint8_t)(tc_random_next(&state) % FRACTIONS);
    }
}

/* One code to a byte. Returns the steps by which a plain score from there may exceed the length. */
static double quantize(const tc_quantizer *quantizer, const float *vector,
                       uint8_t *restrict codes) {
    double sums[TC_MAX_GROUPS];
    tc_quantizer_sum(quantizer, vector, sums);
    const double *lows = quantizer->lows;
    const uint8_t *dithers = quantizer->dithers;
    double scale = quantizer->inverse_step * FRACTIONS,
           top = tc_quantizer_top(quantizer) * FRACTIONS;
    int32_t slack = 0, squared_slack = 0;
    for (size_t group = 0, groups = quantizer->groups; group < groups; group++) {
        double exact = (sums[group] - lows[group]) * scale;
        exact = exact > 0 ? exact : 0;
        int32_t place = (int32_t)(exact < top ? exact : top);
        int32_t down = (place & (FRACTIONS - 1)) + 1, up = FRACTIONS + 1 - down;
        codes[group] = (uint8_t)((place + dithers[group]) >> 8);
        int32_t longer = down > up ? down : up;
        slack += longer;
        squared_slack += longer * longer;
    }
    return (tc_metric_squares(quantizer->metric) ? sqrt(squared_slack) : slack) / FRACTIONS;
}

_Static_assert(FRACTIONS == 1 << 8, "quantize shifts the fraction away");

/* The first half of the groups take the low nibbles, and the second half the high ones. */
void tc_sums_encode(const tc_quantizer *quantizer, const float *vector, uint8_t *row) {
    if (!quantizer->nibbles) {
        quantize(quantizer, vector, row);
        return;
    }
    uint8_t codes[TC_MAX_GROUPS + 1];
    size_t bytes = tc_sums_row_bytes(quantizer);
    quantize(quantizer, vector, codes);
    codes[quantizer->groups] = 0;
    for (size_t j = 0; j < bytes; j++) {
        row[j] = (uint8_t)(codes[j] | codes[bytes + j] << 4);
    }
}

bool tc_sums_update(const tc_quantizer *quantizer, uint8_t *sums, tc_rows *rows, size_t segment,
                    const uint64_t *which, tc_status *status) {
    const uint64_t *live = rows->live + segment * TC_SEGMENT_WORDS;
    tc_buffer scratch = {0};
    bool ok = true;
    TC_BITMAP_EACH (row, which ? which : live, 0, ok ? tc_segment_rows(rows, segment) : 0) {
        tc_vector vector;
        if (tc_bitmap_has(live, row) &&
            (ok = tc_rows_unpack(rows, (uint32_t)(segment * TC_SEGMENT_ROWS + row), &scratch,
                                 &vector, status))) {
            tc_sums_encode(quantizer, vector.values, sums + row * tc_sums_row_bytes(quantizer));
        }
    }
    tc_buffer_free(&scratch);
    return ok;
}

static const float *copy_axes(const tc_quantizer *quantizer, tc_arena *arena, tc_status *status) {
    size_t bytes = (size_t)quantizer->dim * quantizer->groups * sizeof *quantizer->axes;
    float *copy = tc_arena_aligned(arena, bytes, 1, status);
    return copy ? memcpy(copy, quantizer->axes, bytes) : NULL;
}

bool tc_quantizer_copy(tc_quantizer *copy, const tc_quantizer *quantizer, tc_arena *arena,
                       tc_status *status) {
    *copy = *quantizer;
    size_t dim = copy->dim;
    if ((copy->places && !(copy->places = tc_arena_copy(arena, copy->places,
                                                        dim * sizeof *copy->places, status))) ||
        (copy->axes && !(copy->axes = copy_axes(quantizer, arena, status)))) {
        return false;
    }
    copy->lows = tc_arena_copy(arena, copy->lows, copy->groups * sizeof *copy->lows, status);
    copy->dithers = tc_arena_copy(arena, copy->dithers, copy->groups, status);
    return copy->lows && copy->dithers && tc_quantizer_list_terms(copy, arena, status);
}

bool tc_sums_query_init(tc_sums_query *query, const tc_quantizer *quantizer, tc_arena *arena,
                        tc_status *status) {
    size_t bytes = tc_sums_row_bytes(quantizer);
    size_t padded = (bytes + TC_SUMS_PADDING - 1) / TC_SUMS_PADDING * TC_SUMS_PADDING;
    uint8_t *low = tc_arena_aligned(arena, 3, padded, status);
    if (!low) {
        return false;
    }
    uint8_t *high = low + padded, *mask = high + padded;
    memset(low, 0, 3 * padded);
    memset(high, quantizer->nibbles ? 0 : UINT8_MAX, padded);
    memset(mask, 15, bytes);
    /* A mean difference of half the range still fits a score. */
    unsigned shift = 0;
    while (quantizer->groups * tc_quantizer_top(quantizer) / 2 >> shift > UINT16_MAX) {
        shift++;
    }
    *query = (tc_sums_query){quantizer->nibbles, bytes, shift, low, high, .mask = mask};
    query->plain = quantizer->plain;
    query->squared = tc_metric_squares(quantizer->metric);
    return true;
}

void tc_sums_query_set(tc_sums_query *query, const uint8_t *row) {
    uint8_t *restrict low = query->low, *restrict high = query->high;
    bool nibbles = query->nibbles, widened = !query->plain && !query->squared;
    for (size_t j = 0, bytes = query->bytes; j < bytes; j++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): a row has `bytes` codes */
        uint8_t code = row[j];
        low[j] = nibbles ? code & 15 : code - (widened & (code > 0));
        high[j] = nibbles ? code >> 4 : code + (widened & (code < UINT8_MAX));
    }
}

bool tc_sums_bound_init(tc_sums_bound *bound, const tc_quantizer *quantizer, const float *vector,
                        double miss, tc_arena *arena, tc_status *status) {
    tc_sums_query query;
    if (!tc_sums_query_init(&query, quantizer, arena, status)) {
        return false;
    }
    uint8_t row[TC_MAX_GROUPS];
    tc_margin margin = quantizer->nibbles ? tc_grid_margin(quantizer, miss) : (tc_margin){0};
    if (!quantizer->nibbles && (query.plain || query.squared)) {
        margin.linear = quantize(quantizer, vector, row);
    } else {
        tc_sums_encode(quantizer, vector, row);
    }
    tc_sums_query_set(&query, row);
    /* The additions round by at most `rounding` times each vector's norm, and a neighbour's norm is
     * at most the query's plus the radius. The constants are for the rounding of the distance, and
     * of the places. */
    double rounding = quantizer->groups < quantizer->dim ? quantizer->dim * DBL_EPSILON : 0;
    rounding *= query.squared ? sqrt(quantizer->groups) : 1;
    tc_vector query_vector = {.count = quantizer->dim, .values = vector};
    double error = 2 * rounding * tc_vector_norm(quantizer->metric, &query_vector);
    /* In l2, sums are of normalised vectors as they are rounded, and distances are not. */
    error += query.squared && quantizer->normalize ? TC_UNIT_ERROR : 0;
    double stretch = quantizer->axes ? TC_AXES_STRETCH : 0;
    *bound = (tc_sums_bound){.query = query,
                             .inverse_step = quantizer->inverse_step,
                             .slack = error * quantizer->inverse_step + 0x1p-20 + margin.linear,
                             .relative_slack = rounding + 0x1p-20 + stretch,
                             .squared_slack = margin.squared,
                             .metric = quantizer->metric};
    return true;
}

uint16_t tc_sums_limit(const tc_sums_bound *bound, double radius) {
    double length = tc_length_of_distance(bound->metric, radius);
    double steps = length * (1 + bound->relative_slack) * bound->inverse_step + bound->slack;
    double score = bound->query.squared
                       ? TC_ROOT_SCALE * sqrt(steps * steps + bound->squared_slack) * (1 + 0x1p-22)
                       : steps / (1 << bound->query.shift);
    return (uint16_t)fmin(score, UINT16_MAX);
}
