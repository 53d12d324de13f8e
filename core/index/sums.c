#include "core/index/sums.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/util/random.h"

/* A sum is placed to this fraction of a step before it is dithered. */
enum { FRACTIONS = 256 };

double tc_grid_margin(uint32_t groups, double miss) {
    return fmin(sqrt(groups * -log(miss) / 2) + (double)groups / FRACTIONS, groups);
}

void tc_quantizer_sum(const tc_quantizer *quantizer, const float *vector, double *sums) {
    static const double SIGNS[] = {1, -1};
    const tc_group_place *places = quantizer->places;
    uint32_t dim = quantizer->dim, half = dim / 2;
    if (quantizer->groups == dim) {
        for (size_t j = 0; j < dim; j++) {
            sums[j] = vector[j];
        }
        return;
    }
    memset(sums, 0, quantizer->groups * sizeof *sums);
    /* Neighbouring dimensions often share a group. Taking the two halves in turn keeps each
     * addition from waiting for the one before. */
    for (size_t j = 0; j < half; j++) {
        sums[places[j] / 2] += SIGNS[places[j] % 2] * vector[j];
        sums[places[half + j] / 2] += SIGNS[places[half + j] % 2] * vector[half + j];
    }
    if (dim % 2) {
        sums[places[dim - 1] / 2] += SIGNS[places[dim - 1] % 2] * vector[dim - 1];
    }
}

void tc_quantizer_draw_dithers(tc_quantizer *quantizer, uint64_t seed) {
    /* A stream of their own, apart from the projection's and from that of other groupings. */
    uint64_t state = tc_mix64(tc_mix64(seed) ^ quantizer->groups);
    for (uint32_t group = 0; quantizer->nibbles && group < quantizer->groups; group++) {
        quantizer->dithers[group] = (uint8_t)(tc_random_next(&state) % FRACTIONS);
    }
}

/* One code to a byte. */
static void quantize(const tc_quantizer *quantizer, const float *vector, uint8_t *restrict codes) {
    double sums[TC_MAX_GROUPS];
    tc_quantizer_sum(quantizer, vector, sums);
    const double *lows = quantizer->lows;
    const uint8_t *dithers = quantizer->dithers;
    double scale = quantizer->inverse_step * FRACTIONS,
           top = tc_quantizer_top(quantizer) * FRACTIONS;
    for (size_t group = 0, groups = quantizer->groups; group < groups; group++) {
        double place = (sums[group] - lows[group]) * scale;
        place = place > 0 ? place : 0;
        codes[group] = (uint8_t)(((int32_t)(place < top ? place : top) + dithers[group]) >> 8);
    }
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

bool tc_quantizer_copy(tc_quantizer *copy, const tc_quantizer *quantizer, tc_arena *arena,
                       tc_status *status) {
    *copy = *quantizer;
    copy->places = tc_arena_copy(arena, copy->places, copy->dim * sizeof *copy->places, status);
    copy->lows = tc_arena_copy(arena, copy->lows, copy->groups * sizeof *copy->lows, status);
    copy->dithers = tc_arena_copy(arena, copy->dithers, copy->groups, status);
    return copy->places && copy->lows && copy->dithers;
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
    *query = (tc_sums_query){quantizer->nibbles, bytes, shift, low, high, mask};
    return true;
}

void tc_sums_query_set(tc_sums_query *query, const uint8_t *row) {
    uint8_t *restrict low = query->low, *restrict high = query->high;
    bool nibbles = query->nibbles;
    for (size_t j = 0, bytes = query->bytes; j < bytes; j++) {
        uint8_t code = row[j];
        low[j] = nibbles ? code & 15 : code - (code > 0);
        high[j] = nibbles ? code >> 4 : code + (code < UINT8_MAX);
    }
}

bool tc_sums_bound_init(tc_sums_bound *bound, const tc_quantizer *quantizer, const float *vector,
                        double miss, tc_arena *arena, tc_status *status) {
    tc_sums_query query;
    if (!tc_sums_query_init(&query, quantizer, arena, status)) {
        return false;
    }
    uint8_t row[TC_MAX_GROUPS];
    tc_sums_encode(quantizer, vector, row);
    tc_sums_query_set(&query, row);
    /* The additions round by at most `rounding` times each vector's norm, and a neighbour's norm is
     * at most the query's plus the radius. The constants are for the rounding of the distance, and
     * of the places. */
    double rounding = quantizer->groups < quantizer->dim ? quantizer->dim * DBL_EPSILON : 0;
    double norm = tc_kernels()->norm(vector, quantizer->dim);
    *bound =
        (tc_sums_bound){.query = query,
                        .inverse_step = quantizer->inverse_step,
                        .slack = 2 * rounding * norm * quantizer->inverse_step + 0x1p-20 +
                                 (quantizer->nibbles ? tc_grid_margin(quantizer->groups, miss) : 0),
                        .relative_slack = rounding + 0x1p-20};
    return true;
}

uint16_t tc_sums_limit(const tc_sums_bound *bound, double radius) {
    double steps = radius * (1 + bound->relative_slack) * bound->inverse_step + bound->slack;
    return (uint16_t)fmin(steps / (1 << bound->query.shift), UINT16_MAX);
}
