#include "core/index/codes.h"

#include <float.h>
#include <string.h>

#include "core/util/random.h"

uint32_t tc_code_columns(uint32_t k) {
    return k < TC_HEAD_COLUMNS ? 0 : k < TC_CODE_COLUMNS ? k / 64 * 64 : TC_CODE_COLUMNS;
}

void tc_coder_init(tc_coder *coder, const tc_settings *settings, float step) {
    coder->columns = tc_code_columns(settings->k);
    coder->inverse_period = 1 / (16 * step);
    /* The dithers must be independent of the projection, so they have their own stream. */
    uint64_t state = tc_mix64(~settings->seed);
    for (uint32_t j = 0; j < coder->columns; j++) {
        coder->dithers[j] = (float)(int32_t)(tc_random_next(&state) >> 40) * 0x1p-24F;
    }
}

/* Two codes to a byte. */
static void encode_pairs(const tc_coder *coder, const float *sketch,
                         uint8_t pairs[TC_CODE_COLUMNS / 2]) {
    uint8_t codes[TC_CODE_COLUMNS] = {0};
    tc_kernels()->encode(sketch, coder->dithers, coder->inverse_period, coder->columns, codes);
    for (size_t pair = 0; pair < TC_CODE_COLUMNS / 2; pair++) {
        pairs[pair] = (uint8_t)(codes[2 * pair] | codes[2 * pair + 1] << 4);
    }
}

static size_t tail_bytes(const tc_coder *coder) {
    return (coder->columns - TC_HEAD_COLUMNS) / 2;
}

bool tc_codes_update(float step, uint8_t *codes, size_t room, tc_rows *rows, size_t segment,
                     const uint64_t *which, tc_status *status) {
    tc_coder coder;
    tc_coder_init(&coder, &rows->settings, step);
    const uint64_t *live = rows->live + segment * TC_SEGMENT_WORDS;
    TC_BITMAP_EACH (row, which ? which : live, 0, tc_segment_rows(rows, segment)) {
        if (!tc_bitmap_has(live, row)) {
            continue;
        }
        const float *sketch = rows->sketch(rows, (uint32_t)(segment * TC_SEGMENT_ROWS + row));
        if (!sketch) {
            return tc_fail_damaged(status);
        }
        tc_prefetch(sketch + rows->settings.k,
                    coder.columns * sizeof *sketch); /* usually the next */
        uint8_t pairs[TC_CODE_COLUMNS / 2];
        encode_pairs(&coder, sketch, pairs);
        uint8_t *head = codes + row / 64 * TC_HEAD_BLOCK_BYTES + row % 32 * 2 + row / 32 % 2;
        for (size_t pair = 0; pair < TC_HEAD_COLUMNS / 2; pair++) {
            head[64 * pair] = pairs[pair];
        }
        memcpy(codes + tc_codes_tails_at(room) + row * tail_bytes(&coder),
               pairs + TC_HEAD_COLUMNS / 2, tail_bytes(&coder));
    }
    return true;
}

void tc_code_query_init(tc_code_query *query, const tc_coder *coder, const float *sketch) {
    /* A value in the upper half of its step takes the next code when it is moved by half a step. */
    tc_coder moved = *coder;
    for (size_t j = 0; j < coder->columns; j++) {
        moved.dithers[j] += 0.5F;
    }
    uint8_t pairs[TC_CODE_COLUMNS / 2], moved_pairs[TC_CODE_COLUMNS / 2],
        flips[TC_CODE_COLUMNS / 2];
    encode_pairs(coder, sketch, pairs);
    encode_pairs(&moved, sketch, moved_pairs);
    for (size_t pair = 0; pair < TC_CODE_COLUMNS / 2; pair++) {
        flips[pair] = (uint8_t)(((pairs[pair] ^ moved_pairs[pair]) & 0x11) * 15);
    }

    /* A column's table is the scores or their mirror image, rotated to start at the query's
     * code. */
    uint8_t twice[2][32];
    for (unsigned c = 0; c < 32; c++) {
        twice[0][c] = tc_code_scores[c % 16];
        twice[1][c] = tc_code_scores[-c % 16];
    }
    for (size_t j = 0; j < TC_HEAD_COLUMNS; j++) {
        unsigned shift = 4 * (j % 2), code = pairs[j / 2] >> shift & 15;
        memcpy(query->tables + 16 * j, twice[flips[j / 2] >> shift & 1] + 16 - code, 16);
    }
    query->tail.bytes = tail_bytes(coder);
    for (size_t j = 0; j < TC_TAIL_BYTES; j++) {
        query->tail.flips[j] = flips[TC_HEAD_COLUMNS / 2 + j];
        query->tail.wanted[j] = pairs[TC_HEAD_COLUMNS / 2 + j] ^ query->tail.flips[j];
    }
}

/* The dither is uniform, so an error of e steps changes a code with probability e, and the query's
 * half step with 2e. Each value is off by 2 spacings at most, and the sums that encode them by less
 * than the constant. */
static double change_chance(double spacing, float step) {
    return 6 * spacing / step + 0x1p-15;
}

unsigned tc_code_rounding_slack(const tc_query_sketch *query, double norm, uint32_t columns,
                                float step, double miss) {
    enum { MAX_PER_CHANGE = 10, MAX_STEPS_APART = 8 };
    /* A column is the norm times a Cauchy variable, and the mean of min(1, c |Cauchy|) is under
     * 8 c + 2^-17 for every c. */
    double usual_spacing = (norm + MAX_STEPS_APART * (double)step) * FLT_EPSILON + FLT_MIN;
    if (change_chance(8 * usual_spacing, step) + 0x1p-17 <= TC_CODE_ROUNDING_CHANCE) {
        return 0;
    }
    unsigned slack = 0;
    double expected_changes = 0;
    for (uint32_t j = 0; j < columns; j++) {
        double chance = change_chance(query->spacing[j], step);
        if (chance > 0.25) {
            slack += TC_MAX_COLUMN_SCORE;
        } else {
            expected_changes += chance;
        }
    }
    /* At least n independent changes have probability at most expected^n / n!. */
    double tail = expected_changes;
    for (unsigned changes = 2; tail > miss; changes++) {
        slack += MAX_PER_CHANGE;
        tail *= expected_changes / changes;
    }
    return slack;
}
