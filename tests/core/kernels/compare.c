/* Checks every kernel of every instruction set against the portable one, bit for bit, on random
 * sizes and unaligned memory. It needs no library, so that it also runs cross-compiled under qemu.
 * An argument names a set that must be among those checked. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/kernels/kernels.h"
#include "core/util/random.h"

enum { ROUNDS = 200 };

/* One call of a kernel. Equal seeds give equal inputs, and the output is compared as bytes. */
typedef struct {
    const tc_kernel_set *kernels;
    uint64_t random;
    void *allocations[16];
    size_t allocation_count;
    void *output;
    size_t output_bytes;
} trial;

static uint32_t below(trial *t, uint32_t end) {
    return (uint32_t)(tc_random_next(&t->random) % end);
}

/* Mostly short, to try every remainder; sometimes long enough to take several runs. */
static uint32_t length(trial *t) {
    return 1 + below(t, below(t, 4) ? 100 : 3000);
}

/* Zeroed, off alignment, and ending where the allocation does, so that ASan sees an overrun. */
static void *memory(trial *t, size_t count, size_t size) {
    size_t offset = below(t, 4);
    char *bytes = calloc(count + offset, size);
    if (!bytes) {
        abort();
    }
    t->allocations[t->allocation_count++] = bytes;
    return bytes + offset * size;
}

static void *output(trial *t, size_t count, size_t size) {
    t->output_bytes = count * size;
    return t->output = memory(t, count, size);
}

static uint8_t *random_bytes(trial *t, size_t count, uint32_t end) {
    uint8_t *bytes = memory(t, count, 1);
    for (size_t i = 0; i < count; i++) {
        bytes[i] = (uint8_t)below(t, end);
    }
    return bytes;
}

/* Of both signs, with zeros; either all near 1, or from subnormal to huge. */
static float *random_floats(trial *t, size_t count) {
    float *values = memory(t, count, sizeof *values);
    bool wide = below(t, 2);
    for (size_t i = 0; i < count; i++) {
        int exponent = wide ? (int)below(t, 240) - 140 : (int)below(t, 8);
        double value = ldexp(tc_random_uniform(&t->random) - 0.5, exponent);
        values[i] = below(t, 16) ? (float)value : 0;
    }
    return values;
}

static float *random_magnitudes(trial *t, size_t count) {
    float *values = random_floats(t, count);
    for (size_t i = 0; i < count; i++) {
        values[i] = fabsf(values[i]);
    }
    return values;
}

static uint64_t *random_bitmap(trial *t, size_t words) {
    uint64_t *bitmap = memory(t, words, sizeof *bitmap);
    for (size_t i = 0; i < words; i++) {
        bitmap[i] = UINT64_MAX;
        for (uint32_t thinning = below(t, 9); thinning > 0; thinning--) {
            bitmap[i] &= tc_random_next(&t->random);
        }
    }
    return bitmap;
}

/* A probe, and a row that agrees with it in some columns. */
static tc_query_sketch random_query_sketch(trial *t, const float **row) {
    uint32_t k = length(t), padded = tc_padded(k);
    float *values = random_floats(t, padded), *spacing = memory(t, padded, sizeof *spacing);
    float *made = random_floats(t, k);
    for (uint32_t j = 0; j < k; j++) {
        spacing[j] = fmaxf(ldexpf(FLT_EPSILON, values[j] != 0 ? ilogbf(values[j]) : -127), FLT_MIN);
        made[j] = below(t, 8) ? made[j] : values[j];
    }
    *row = made;
    return (tc_query_sketch){k, values, spacing};
}

static void try_draw(trial *t) {
    uint32_t count = length(t), first = below(t, 60000);
    float *row = output(t, count, sizeof *row);
    tc_projection projection = below(t, TC_PROJECTION_SPARSE + 1);
    t->kernels->draw(projection, tc_random_next(&t->random), first, count, row);
}

static void try_accumulate(trial *t) {
    uint32_t columns = TC_LANES * (1 + below(t, 20)), count = 1 + below(t, 20);
    const float *entries = random_floats(t, (size_t)count * columns), *rows[20];
    for (size_t i = 0; i < count; i++) {
        rows[i] = entries + i * columns;
    }
    const float *weights = random_floats(t, count);
    double *sums = output(t, columns, sizeof *sums);
    t->kernels->accumulate(rows, weights, count, columns, sums);
    t->kernels->accumulate(rows, weights, count / 2, columns, sums);
}

static void try_gm(trial *t) {
    const float *row;
    tc_query_sketch query = random_query_sketch(t, &row);
    tc_product *products = output(t, 2, sizeof *products);
    products[0] = t->kernels->gm(&query, TC_GM_FLOORED, row, row);
    products[1] = t->kernels->gm(&query, TC_GM_LOWER_BOUND, row, row);
}

static void try_screens(trial *t) {
    const float *row;
    tc_query_sketch query = random_query_sketch(t, &row);
    float *results = output(t, 2, sizeof *results);
    results[0] = (float)t->kernels->count_within(&query, row, query.k - query.k % 2, 3);
    results[1] = t->kernels->likelihood_sum(&query, row, 0.3F);
}

static const tc_lp_kernels *random_norm(trial *t) {
    return below(t, 2) ? &t->kernels->l1 : &t->kernels->l2;
}

static void try_distances(trial *t) {
    const tc_lp_kernels *lp = random_norm(t);
    uint32_t count = length(t);
    const float *a = random_floats(t, count), *b = random_floats(t, count);
    const uint8_t *x = random_bytes(t, count, 256), *y = random_bytes(t, count, 256);
    double *results = output(t, 10, sizeof *results);
    results[0] = lp->distance(a, b, count, INFINITY, b);
    results[1] = lp->distance(a, b, count, results[0] / 3, b);
    results[2] = lp->norm(a, count);
    results[3] = (double)lp->byte_distance(x, y, count);
    results[4] = lp->rough_distance(a, b, count, INFINITY, b);
    results[5] = lp->rough_distance(a, b, count, (float)results[4] / 3, b);
    results[6] = t->kernels->joint_norm(a, b, count);
    results[7] = t->kernels->scaled_distance(a, 0.3, b, 1.7, count);
    tc_dot_products dots = t->kernels->rough_dots(a, b, count, b);
    results[8] = isnan(dots.dot) ? 0 : dots.dot; /* a NaN's sign is not defined */
    results[9] = dots.squares;
}

static void try_divide(trial *t) {
    uint32_t count = length(t);
    const float *values = random_floats(t, count);
    float *results = output(t, 2 * (size_t)count, sizeof *results);
    t->kernels->divide(values, count, 7, results);
    t->kernels->multiply(values, count, 0.7, results + count);
}

static void try_widen(trial *t) {
    uint32_t count = length(t);
    tc_element element = (tc_element)below(t, TC_F32 + 1);
    const uint8_t *packed = random_bytes(t, 4 * (size_t)count, 256);
    t->kernels->widen(element, packed, count, output(t, count, sizeof(float)));
}

static void try_encode(trial *t) {
    uint32_t count = length(t);
    const float *values = random_floats(t, count);
    float *dithers = memory(t, count, sizeof *dithers);
    for (size_t i = 0; i < count; i++) {
        dithers[i] = (float)below(t, 1 << 24) * 0x1p-24F;
    }
    t->kernels->encode(values, dithers, 0.37F, count, output(t, count, 1));
}

static void try_heads(trial *t) {
    size_t blocks = 1 + below(t, 3), table_bytes = TC_HEAD_COLUMNS * 16;
    const uint8_t *heads = random_bytes(t, blocks * TC_HEAD_BLOCK_BYTES, 256);
    uint8_t *tables = random_bytes(t, table_bytes, 16);
    if (below(t, 8) == 0) {
        memset(tables, 15, table_bytes);
    }
    t->kernels->score_heads(heads, blocks, tables, output(t, 64 * blocks, sizeof(uint16_t)));
}

static void try_tails(trial *t) {
    size_t bytes = 32 * (size_t)(1 + below(t, 3)), count = 1 + below(t, 60);
    const uint8_t *tails = random_bytes(t, 50 * bytes, 256);
    tc_tail_query query = {.bytes = bytes};
    memcpy(query.flips, random_bytes(t, bytes, 256), bytes);
    memcpy(query.wanted, random_bytes(t, bytes, 256), bytes);
    uint32_t *rows = memory(t, count, sizeof *rows);
    uint16_t *scores = output(t, count, sizeof *scores);
    for (size_t i = 0; i < count; i++) {
        rows[i] = below(t, 50);
        scores[i] = (uint16_t)below(t, 1000);
    }
    t->kernels->score_tails(&query, tails, rows, count, scores);
}

static void try_sums(trial *t) {
    enum { ROWS = 80 };
    bool nibbles = below(t, 2), extreme = below(t, 8) == 0;
    bool squared = below(t, 2), plain = !nibbles && !squared && below(t, 2);
    size_t bytes = !plain ? length(t) : below(t, 3) ? 64 * (1 + below(t, 6)) : 32;
    size_t count = 1 + below(t, ROWS), padded = bytes + TC_SUMS_PADDING;
    uint8_t *sums = random_bytes(t, ROWS * bytes + TC_SUMS_PADDING, 256);
    uint8_t *low = memory(t, padded, 1), *high = memory(t, padded, 1), *mask = memory(t, padded, 1);
    memset(high, nibbles ? 0 : 255, padded);
    memset(mask, 15, bytes);
    for (size_t j = 0; j < bytes; j++) {
        low[j] = extreme ? 0 : (uint8_t)below(t, nibbles ? 16 : 254);
        high[j] = (uint8_t)(nibbles ? below(t, 16) : low[j] + below(t, plain ? 1 : 3));
    }
    memset(sums, 255, extreme ? ROWS * bytes : 0);
    uint32_t *rows = below(t, 2) ? memory(t, count, sizeof *rows) : NULL;
    for (size_t i = 0; rows && i < count; i++) {
        rows[i] = below(t, ROWS);
    }
    tc_sums_query query = {
        nibbles, bytes, below(t, 3), low, high, mask, plain, squared, .streamed = below(t, 2)};
    t->kernels->score_sums(&query, sums, rows, count, NULL, output(t, count, sizeof(uint16_t)));
}

static void try_mark(trial *t) {
    size_t words = 1 + below(t, 9);
    uint16_t *scores = memory(t, 64 * words, sizeof *scores);
    for (size_t i = 0; i < 64 * words; i++) {
        scores[i] = (uint16_t)below(t, 1 << 16);
    }
    const uint64_t *allowed = random_bitmap(t, words);
    t->kernels->mark(scores, scores[0], allowed, words, output(t, words, sizeof(uint64_t)));
}

static void try_bits(trial *t) {
    size_t words = 1 + below(t, 40);
    const uint64_t *bitmap = random_bitmap(t, words);
    size_t count = t->kernels->count_bits(bitmap, words);
    uint32_t *list = output(t, 1 + count + TC_LIST_SLACK, sizeof *list);
    list[0] = (uint32_t)t->kernels->list_bits(bitmap, words, list + 1);
    t->output_bytes = (1 + count) * sizeof *list;
}

static void try_overlaps(trial *t) {
    uint32_t count = length(t);
    const float *values = random_magnitudes(t, count), *norms = random_magnitudes(t, count);
    float *overlaps = random_magnitudes(t, count);
    uint16_t *scores = output(t, 3 * (size_t)count, sizeof *scores);
    uint16_t *halves = memory(t, count, sizeof *halves);
    for (size_t i = 0; i < count; i++) {
        halves[i] = (uint16_t)(tc_float_bits(values[i]) >> 16);
    }
    random_norm(t)->add_overlaps(halves, 1.5F, count, overlaps);
    t->kernels->overlap_scores(norms, overlaps, 4, 0.999F, count, scores);
    memcpy(scores + count, overlaps, count * sizeof *overlaps);
}

static const struct {
    const char *name;
    void (*run)(trial *);
} CASES[] = {
    {"draw", try_draw},
    {"accumulate", try_accumulate},
    {"gm", try_gm},
    {"screens", try_screens},
    {"distances", try_distances},
    {"divide", try_divide},
    {"widen", try_widen},
    {"encode", try_encode},
    {"heads", try_heads},
    {"tails", try_tails},
    {"sums", try_sums},
    {"mark", try_mark},
    {"bits", try_bits},
    {"overlaps", try_overlaps},
};

static bool agrees(const tc_kernel_set *kernels, void (*run)(trial *), uint64_t seed) {
    trial trials[2] = {{.kernels = tc_kernels_available(0), .random = seed},
                       {.kernels = kernels, .random = seed}};
    run(&trials[0]);
    run(&trials[1]);
    bool same = trials[0].output_bytes == trials[1].output_bytes &&
                memcmp(trials[0].output, trials[1].output, trials[0].output_bytes) == 0;
    for (trial *t = trials; t < trials + 2; t++) {
        while (t->allocation_count > 0) {
            free(t->allocations[--t->allocation_count]);
        }
    }
    return same;
}

/* Agreeing with the portable set is not enough on another architecture, where that is compiled
 * afresh: the matrices must also be those that stores were written with. */
static bool draws_the_format(const tc_kernel_set *kernels) {
    static const uint64_t DIGESTS[] = {[TC_PROJECTION_CAUCHY] = 0x9F2DC16D8DD8590D,
                                       [TC_PROJECTION_NORMAL] = 0x46E9F3303F77CF44,
                                       [TC_PROJECTION_SPARSE] = 0x7EF409E9AFE5C238};
    bool same = true;
    for (tc_projection projection = 0; projection <= TC_PROJECTION_SPARSE; projection++) {
        float row[4096];
        uint64_t digest = 0;
        kernels->draw(projection, UINT64_C(0x0123456789ABCDEF), 0, 4096, row);
        for (size_t j = 0; j < 4096; j++) {
            digest = tc_mix64(digest + tc_float_bits(row[j]));
        }
        same &= digest == DIGESTS[projection];
    }
    return same;
}

int main(int argc, char **argv) {
    unsigned passed = 0, failed = 0;
    tc_status status;
    if (argc > 1 && !tc_kernels_select(argv[1], &status)) {
        printf("%s\n", status.message);
        failed++;
    }
    const tc_kernel_set *kernels;
    for (size_t set = 0; (kernels = tc_kernels_available(set)); set++) {
        bool ok = draws_the_format(kernels);
        printf("%s%s\n", kernels->name, ok ? "" : ": a matrix has changed");
        ++*(ok ? &passed : &failed);
        for (size_t i = 0; set > 0 && i < sizeof CASES / sizeof *CASES; i++) {
            uint64_t seed = 0;
            while (seed < ROUNDS && agrees(kernels, CASES[i].run, seed)) {
                seed++;
            }
            if (seed < ROUNDS) {
                printf("  %s differs from portable with seed %u\n", CASES[i].name, (unsigned)seed);
            }
            ++*(seed == ROUNDS ? &passed : &failed);
        }
    }
    printf("%u passed, %u failed\n", passed, failed);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
