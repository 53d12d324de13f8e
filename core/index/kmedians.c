#include "core/index/kmedians.h"

#include <string.h>

#include "core/util/random.h"

enum {
    ITERATIONS = 4,
    BLOCK_BYTES = 16384, /* of the rows that every centre is tried on, while they are in cache */
    MAX_BLOCK_ROWS = 256,
    LANES = 64, /* the groups whose medians are found at once */
};

_Static_assert((int)LANES <= TC_SUMS_PADDING && TC_KMEDIANS_MAX_ROWS <= UINT16_MAX,
               "find_medians reads past a row, and rows are numbered in 16 bits");

typedef struct {
    size_t count, k, bytes;
    uint8_t *rows, *centres;
    tc_sums_query *queries; /* one for each centre */
    uint16_t *nearest;      /* each row's centre */
    uint16_t *members;      /* the rows, in order of centre */
} kmedians;

static void assign_block(const kmedians *self, size_t first, size_t count) {
    uint16_t scores[MAX_BLOCK_ROWS], lowest[MAX_BLOCK_ROWS];
    uint16_t *restrict nearest = self->nearest + first;
    const uint8_t *rows = self->rows + first * self->bytes;
    memset(lowest, 0xFF, sizeof lowest);
    for (uint16_t centre = 0; centre < self->k; centre++) {
        tc_kernels()->score_sums(&self->queries[centre], rows, NULL, count, rows, scores);
        for (size_t i = 0; i < count; i++) {
            nearest[i] = scores[i] < lowest[i] ? centre : nearest[i];
            lowest[i] = scores[i] < lowest[i] ? scores[i] : lowest[i];
        }
    }
}

static void assign(const kmedians *self) {
    for (size_t centre = 0; centre < self->k; centre++) {
        tc_sums_query_set(&self->queries[centre], self->centres + centre * self->bytes);
    }
    size_t block = 64 * (1 + BLOCK_BYTES / 64 / (self->bytes + 1));
    block = block < MAX_BLOCK_ROWS ? block : MAX_BLOCK_ROWS;
    for (size_t first = 0; first < self->count; first += block) {
        assign_block(self, first, self->count - first < block ? self->count - first : block);
    }
}

/* Sixteen bytes, which every instruction set has a register for. */
typedef uint8_t byte_vector __attribute__((vector_size(16)));

/* Finds each median a bit at a time, by counting the values below it. Unlike a selection, that does
 * the same for every group, and so is vectorised. The counts are bytes, so of a large cluster it
 * takes every so many. */
static void find_medians(const kmedians *self, const uint16_t *members, size_t count,
                         size_t first_group, uint8_t medians[LANES]) {
    enum { VECTORS = LANES / sizeof(byte_vector) };
    size_t stride = (count + UINT8_MAX - 1) / UINT8_MAX;
    uint8_t half = (uint8_t)((count + stride - 1) / stride / 2);
    byte_vector found[VECTORS] = {0};
    for (uint8_t bit = 128; bit > 0; bit /= 2) {
        byte_vector below[VECTORS] = {0};
        for (size_t i = 0; i < count; i += stride) {
            const uint8_t *row = self->rows + members[i] * self->bytes + first_group;
            for (size_t v = 0; v < VECTORS; v++) {
                byte_vector values;
                memcpy(&values, row + v * sizeof values, sizeof values);
                below[v] -= (byte_vector)(values <= (found[v] | (uint8_t)(bit - 1)));
            }
        }
        for (size_t v = 0; v < VECTORS; v++) {
            found[v] |= (byte_vector)(below[v] <= half) & bit;
        }
    }
    memcpy(medians, found, LANES);
}

static void move_centres(const kmedians *self) {
    uint16_t ends[TC_KMEDIANS_MAX_CENTRES + 1] = {0};
    for (size_t row = 0; row < self->count; row++) {
        ends[self->nearest[row] + 1]++;
    }
    for (size_t centre = 0; centre < self->k; centre++) {
        ends[centre + 1] += ends[centre];
    }
    for (size_t row = 0; row < self->count; row++) {
        self->members[ends[self->nearest[row]]++] = (uint16_t)row;
    }
    for (size_t centre = 0, first = 0; centre < self->k; first = ends[centre++]) {
        for (size_t group = 0; first < ends[centre] && group < self->bytes; group += LANES) {
            uint8_t medians[LANES];
            find_medians(self, self->members + first, ends[centre] - first, group, medians);
            memcpy(self->centres + centre * self->bytes + group, medians,
                   self->bytes - group < LANES ? self->bytes - group : LANES);
        }
    }
}

/* Copies one row at random from each of `wanted` equal parts of the list, so that sorted rows are
 * sampled evenly. */
static void draw_rows(const uint8_t *from, const uint32_t *rows, size_t count, size_t bytes,
                      size_t wanted, uint8_t *to) {
    uint64_t random = count;
    for (size_t i = 0; i < wanted; i++) {
        size_t first = i * count / wanted, end = (i + 1) * count / wanted;
        size_t drawn = first + tc_random_next(&random) % (end - first);
        memcpy(to + i * bytes, from + (rows ? rows[drawn] : drawn) * bytes, bytes);
    }
}

bool tc_kmedians(const tc_quantizer *quantizer, const uint8_t *summaries, const uint32_t *rows,
                 size_t count, size_t k, uint8_t *centres, tc_status *status) {
    kmedians self = {count < TC_KMEDIANS_MAX_ROWS ? count : TC_KMEDIANS_MAX_ROWS, k,
                     tc_sums_row_bytes(quantizer), .centres = centres};
    tc_arena arena = {0};
    self.rows = tc_arena_aligned(&arena, self.count * self.bytes + TC_SUMS_PADDING, 1, status);
    self.queries = tc_arena_alloc(&arena, k, sizeof *self.queries, status);
    self.nearest = tc_arena_zeroed(&arena, self.count, sizeof *self.nearest, status);
    self.members = tc_arena_alloc(&arena, self.count, sizeof *self.members, status);
    bool ok = self.rows && self.queries && self.nearest && self.members;
    for (size_t centre = 0; ok && centre < k; centre++) {
        ok = tc_sums_query_init(&self.queries[centre], quantizer, &arena, status);
    }
    if (ok) {
        draw_rows(summaries, rows, count, self.bytes, self.count, self.rows);
        memset(self.rows + self.count * self.bytes, 0, TC_SUMS_PADDING);
        /* Centres that start where the rows are dense make clusters of like size. */
        draw_rows(self.rows, NULL, self.count, self.bytes, k, centres);
    }
    for (int i = 0; ok && i < ITERATIONS; i++) {
        assign(&self);
        move_centres(&self);
    }
    tc_arena_free(&arena);
    return ok;
}
