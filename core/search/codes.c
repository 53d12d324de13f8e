#include "core/search/codes.h"

#include <string.h>

#include "core/random.h"

uint32_t tc_code_columns(uint32_t k) {
    return k < TC_HEAD_COLUMNS ? 0 : k < TC_CODE_COLUMNS ? k / 64 * 64 : TC_CODE_COLUMNS;
}

void tc_coder_init(tc_coder *coder, const tc_settings *settings, float step) {
    coder->columns = tc_code_columns(settings->k);
    coder->inverse_period = 1 / (16 * step);
    /* Another stream than any that the projection draws from. */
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

bool tc_codes_update(tc_codes *codes, tc_rows *rows, size_t segment, const uint64_t *which,
                     tc_status *status) {
    tc_coder coder;
    tc_coder_init(&coder, &rows->settings, rows->code_step);
    const uint64_t *live = rows->live + segment * TC_SEGMENT_WORDS;
    TC_BITMAP_EACH (row, which ? which : live, 0, tc_segment_rows(rows, segment)) {
        if (!tc_bitmap_has(live, row)) {
            continue;
        }
        const float *sketch = rows->sketch(rows, (uint32_t)(segment * TC_SEGMENT_ROWS + row));
        if (!sketch) {
            return tc_fail_damaged(status);
        }
        uint8_t pairs[TC_CODE_COLUMNS / 2];
        encode_pairs(&coder, sketch, pairs);
        uint8_t *head = codes->heads + row / 64 * TC_HEAD_BLOCK_BYTES + row % 32 * 2 + row / 32 % 2;
        for (size_t pair = 0; pair < TC_HEAD_COLUMNS / 2; pair++) {
            head[64 * pair] = pairs[pair];
        }
        memcpy(codes->tails + row * tail_bytes(&coder), pairs + TC_HEAD_COLUMNS / 2,
               tail_bytes(&coder));
    }
    return true;
}

void tc_code_query_init(tc_code_query *query, const tc_coder *coder, const float *sketch) {
    uint8_t pairs[TC_CODE_COLUMNS / 2], scores_twice[32];
    encode_pairs(coder, sketch, pairs);
    memcpy(scores_twice, tc_code_scores, 16);
    memcpy(scores_twice + 16, tc_code_scores, 16);
    /* A column's table is the scores, turned so that the query's own code scores 0. */
    for (size_t j = 0; j < TC_HEAD_COLUMNS; j++) {
        unsigned code = pairs[j / 2] >> 4 * (j % 2) & 15;
        memcpy(query->tables + 16 * j, scores_twice + 16 - code, 16);
    }
    query->tail_bytes = tail_bytes(coder);
    memcpy(query->tail, pairs + TC_HEAD_COLUMNS / 2, query->tail_bytes);
}

unsigned tc_code_rounding_slack(const tc_probe *probe, uint32_t columns, float step, double miss) {
    enum { MOST_PER_CODE = 5, MOST_PER_COLUMN = 15 };
    /* The dither is uniform, so an error of e steps changes a code with probability e. The two
     * values are off by 4 spacings at most, and the sums that encode them by the constant. */
    unsigned slack = 0;
    double expected_changes = 0, per_spacing = 4.0 / step;
    for (uint32_t j = 0; j < columns; j++) {
        double chance = probe->spacing[j] * per_spacing + 0x1p-15;
        if (chance > 0.25) {
            slack += MOST_PER_COLUMN;
        } else {
            expected_changes += chance;
        }
    }
    /* At least n independent changes have probability at most expected^n / n!. */
    double tail = expected_changes;
    for (unsigned changes = 2; tail > miss; changes++) {
        slack += MOST_PER_CODE;
        tail *= expected_changes / changes;
    }
    return slack;
}
