#include "core/search/cell_reader.h"

#include <math.h>

/* For a grid code, this only sets the limit that narrowings are shares of. */
static const double GRID_MISS = 1e-5;

/* A row's weight is about exp(GAP_WEIGHT gap / radius). From 4 to 8 the rows needed for a recall
 * hardly change, on images, descriptors and word vectors alike. */
static const double GAP_WEIGHT = 6;

/* It leaves room in a float for an effort that is larger. */
static const double MAX_PROGRESS = 1e30;

bool tc_cell_reader_init(tc_cell_reader *reader, const float *vector, tc_arena *arena,
                         tc_status *status) {
    for (size_t level = 0; level < TC_CELL_LEVELS; level++) {
        if (!tc_sums_bound_init(&reader->bounds[level], &reader->cells->levels[level], vector,
                                GRID_MISS, arena, status)) {
            return false;
        }
    }
    return tc_cell_order_init(&reader->order, &reader->cells->centres, arena, status);
}

void tc_cell_reader_start(tc_cell_reader *reader) {
    if (!reader->order.query) {
        tc_cell_order_start(&reader->order, &reader->bounds[TC_LONG_LEVEL].query);
    }
    reader->rank = reader->passed = reader->passed_allowed = 0;
    reader->rest = (tc_places){0};
}

static tc_places upcoming_rows(tc_cell_reader *reader) {
    if (reader->rest.count > 0) {
        return reader->rest;
    }
    uint32_t cell = tc_cell_order_at(&reader->order, reader->rank);
    return cell == TC_NO_CELL ? (tc_places){0} : reader->cells->cells[cell];
}

void tc_cell_reader_scan(tc_cell_reader *reader, size_t level, tc_places part,
                         uint16_t scores[TC_CELL_PART]) {
    const tc_sums_query *query = &reader->bounds[level].query;
    const uint8_t *sums = reader->cells->rows->sums[level];
    /* The kernel is quickest in eights, and the rows are padded. */
    tc_kernels()->score_sums(query, sums + part.first * query->bytes, NULL,
                             (part.count + 7) / 8 * 8,
                             sums + upcoming_rows(reader).first * query->bytes, scores);
    uint32_t later = tc_cell_order_at(&reader->order, reader->rank + 2);
    tc_prefetch_line(&reader->cells->cells[later == TC_NO_CELL ? 0 : later]);
}

/* A bit for each of up to 64 rows. */
static uint64_t allowed_bits(const tc_cell_reader *reader, size_t first, size_t count) {
    const uint32_t *slots = reader->cells->rows->slots + first;
    uint64_t bits = 0;
    for (size_t i = count; i-- > 0;) {
        bits = 2 * bits + tc_cell_reader_allows(reader, slots[i]);
    }
    return bits;
}

tc_places tc_cell_reader_next(tc_cell_reader *reader, uint64_t let_in[TC_CELL_PART_WORDS]) {
    tc_places rows = upcoming_rows(reader);
    tc_places part = {rows.first, rows.count < TC_CELL_PART ? rows.count : TC_CELL_PART};
    reader->rank += reader->rest.count == 0;
    reader->rest = (tc_places){part.first + part.count, rows.count - part.count};
    if (reader->share > 0) {
        tc_places next = upcoming_rows(reader);
        tc_prefetch(reader->cells->rows->slots + next.first, next.count * sizeof(uint32_t));
    }
    for (size_t done = 0; done < part.count; done += 64) {
        size_t count = part.count - done < 64 ? part.count - done : 64;
        let_in[done / 64] = reader->share > 0 ? allowed_bits(reader, part.first + done, count)
                                              : UINT64_MAX >> (64 - count);
    }
    reader->passed += part.count;
    reader->passed_allowed += tc_kernels()->count_bits(let_in, tc_bitmap_words(part.count));
    return part;
}

float tc_cell_reader_progress(tc_cell_reader *reader, double radius) {
    if (reader->rest.count > 0 || tc_cell_order_at(&reader->order, reader->rank) == TC_NO_CELL) {
        return 0;
    }
    double passed = (double)reader->passed, allowed = (double)reader->passed_allowed;
    int gap =
        tc_cell_order_score(&reader->order, reader->rank) - tc_cell_order_score(&reader->order, 0);
    double weight = 1 + GAP_WEIGHT / 8 * (gap > 0 ? gap : 0) /
                            (tc_sums_limit(&reader->bounds[TC_LONG_LEVEL], radius) + 1);
    for (int i = 0; i < 3; i++) {
        weight *= weight;
    }
    return (float)fmin(weight *
                           (allowed < reader->share * passed ? allowed / reader->share : passed),
                       MAX_PROGRESS);
}

void tc_cell_reader_score(const tc_cell_reader *reader, size_t level, const uint32_t *places,
                          size_t count, uint16_t *scores) {
    tc_kernels()->score_sums(&reader->bounds[level].query, reader->cells->rows->sums[level], places,
                             count, NULL, scores);
}

/* The halves and ones keep these two apart from a limit of 0, and make a narrowing of 1 no change.
 */

float tc_cell_reader_narrowing(const tc_cell_reader *reader, size_t level, uint16_t score,
                               double radius) {
    return (float)((score + 0.5) / (tc_sums_limit(&reader->bounds[level], radius) + 1));
}

uint16_t tc_cell_reader_limit(const tc_cell_reader *reader, size_t level, float narrowing,
                              double radius) {
    double limit = (double)narrowing * (tc_sums_limit(&reader->bounds[level], radius) + 1) - 0.5;
    return (uint16_t)fmin(fmax(limit, 0), UINT16_MAX);
}
