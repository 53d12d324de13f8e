/* Wrapped 4-bit codes: a filter of one eighth the bytes in front of the sketches.
 *
 * The code of a column is floor(value / step + dither) mod 16. A query is placed to half a step.
 * Its difference from a point's code has a distribution that depends on distance / step alone, so
 * a sum of scores has an exact threshold for each radius (code_limits.h). The step affects speed
 * and never correctness.
 *
 * The first columns, the head, are scanned for every row. The rest, the tail, are read only for
 * the rows that the head lets through. Codes are derived data, and no part of the format. */
#ifndef TC_CORE_INDEX_CODES_H
#define TC_CORE_INDEX_CODES_H

#include "core/index/rows.h"

enum { TC_MAX_COLUMN_SCORE = 15 };

/* A segment's codes have room for a multiple of 64 rows: first all their heads, and from this
 * offset on their tails. */
static inline size_t tc_codes_tails_at(size_t room) {
    return room / 64 * TC_HEAD_BLOCK_BYTES;
}

/* What encoding a collection's sketches takes. */
typedef struct {
    uint32_t columns;
    float inverse_period; /* 1 / (16 step) */
    float dithers[TC_CODE_COLUMNS];
} tc_coder;

/* How many columns of a sketch of length k get codes: a multiple of 64, or 0 for none. */
uint32_t tc_code_columns(uint32_t k);

/* Draws the dithers from the collection's seed. `step` is above 0. */
void tc_coder_init(tc_coder *coder, const tc_settings *settings, float step);

/* Encodes the live rows of a segment that are in `which`, or all if that is NULL, into `codes`,
 * which has room for `room` rows. The sketches must be long enough to have codes. TC_CORRUPT if one
 * is missing. */
bool tc_codes_update(float step, uint8_t *codes, size_t room, tc_rows *rows, size_t segment,
                     const uint64_t *which, tc_status *status);

/* A query's codes, in the forms that the kernels take. */
typedef struct {
    _Alignas(16) uint8_t tables[TC_HEAD_COLUMNS * 16];
    tc_tail_query tail;
} tc_code_query;

/* Encodes a query's sketch. */
void tc_code_query_init(tc_code_query *query, const tc_coder *coder, const float *sketch);

/* Every limit allows for float rounding to change a column's score with this probability. */
#define TC_CODE_ROUNDING_CHANCE 0x1p-12

/* What to add to a limit on the score of the first `columns`, so that any further rounding takes a
 * score past it with probability at most `miss`. It is 0 unless the query's `norm`, which is
 * infinite if unknown, is very large beside the step. */
unsigned tc_code_rounding_slack(const tc_query_sketch *query, double norm, uint32_t columns,
                                float step, double miss);

#endif
