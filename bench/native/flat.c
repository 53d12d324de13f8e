/* A block holds as many rows as a vector has lanes, interleaved in words of four bytes. So each
 * lane sums one row, and no sum is taken across lanes. */
#include "bench/native/flat.h"

#include <string.h>
#include <sys/mman.h>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "bench/native/stopwatch.h"
#include "bench/native/width.h"

/* One core draws more from memory in several distant streams than in one. Their sums also hide the
 * latency of an addition. */
enum { STREAMS = 8, LANES = BENCH_VECTOR_BYTES / 4, AHEAD_BYTES = 512, HUGE_PAGE = 2 << 20 };

typedef float floats __attribute__((vector_size(BENCH_VECTOR_BYTES), may_alias));
typedef int32_t words __attribute__((vector_size(BENCH_VECTOR_BYTES), may_alias));
typedef uint16_t halves __attribute__((vector_size(BENCH_VECTOR_BYTES)));
typedef uint8_t octets __attribute__((vector_size(BENCH_VECTOR_BYTES)));

typedef enum { FLOAT_L1, BYTE_L1, FLOAT_L2, BYTE_L2, DOT_PRODUCT } formula;

struct bench_flat {
    formula formula;
    size_t count, dim;
    size_t row_words, stream_blocks;
    words *blocks;
    words *squares; /* for BYTE_L2, each row's squared length */
};

/* Huge pages spare the scan most misses of the TLB. It can do without them. */
static words *allocate_vectors(size_t count, tc_arena *arena, tc_status *status) {
    size_t bytes = count * sizeof(words) + AHEAD_BYTES;
    char *start = tc_arena_alloc(arena, bytes + HUGE_PAGE, 1, status);
    if (!start) {
        return NULL;
    }
    start += -(uintptr_t)start % HUGE_PAGE;
    madvise(start, bytes, MADV_HUGEPAGE);
    return memset(start, 0, bytes);
}

static formula formula_of(tc_metric metric, bool bytes) {
    if (metric == TC_METRIC_COSINE) {
        return DOT_PRODUCT;
    }
    if (metric == TC_METRIC_L1) {
        return bytes ? BYTE_L1 : FLOAT_L1;
    }
    return bytes ? BYTE_L2 : FLOAT_L2;
}

bench_flat *bench_flat_create(const bench_dataset *points, tc_metric metric, tc_arena *arena,
                              tc_status *status) {
    bool bytes = points->kind == BENCH_BYTES;
    size_t row_bytes = bytes ? points->dim : points->dim * sizeof(float);
    bench_flat flat = {formula_of(metric, bytes), points->count, points->dim, (row_bytes + 3) / 4,
                       .stream_blocks = (points->count - 1) / LANES / STREAMS + 1};
    size_t blocks = STREAMS * flat.stream_blocks;
    if (!(flat.blocks = allocate_vectors(blocks * flat.row_words, arena, status)) ||
        (flat.formula == BYTE_L2 && !(flat.squares = allocate_vectors(blocks, arena, status)))) {
        return NULL;
    }
    for (size_t row = 0; row < flat.count; row++) {
        const uint8_t *from = bench_dataset_row(points, row);
        uint8_t *to = (uint8_t *)(flat.blocks + row / LANES * flat.row_words) + row % LANES * 4;
        for (size_t i = 0; i < row_bytes; i++) {
            to[i / 4 * sizeof(words) + i % 4] = from[i];
        }
        for (size_t i = 0; flat.squares && i < row_bytes; i++) {
            flat.squares[row / LANES][row % LANES] += from[i] * from[i];
        }
    }
    return tc_arena_copy(arena, &flat, sizeof flat, status);
}

/* In each lane, the dot product of two pairs of 16 bits. */
static inline words multiply_pairs(words a, words b) {
#if defined(__AVX512BW__)
    return (words)_mm512_madd_epi16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__) && BENCH_VECTOR_BYTES == 32
    return (words)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#else
    return (a & 0xFFFF) * (b & 0xFFFF) + (a >> 16) * (b >> 16);
#endif
}

/* In each lane, the sum of the absolute differences of four bytes. */
static inline words byte_differences(words a, words b) {
#if defined(__AVX2__) && BENCH_VECTOR_BYTES == 32
    __m256i apart = _mm256_sub_epi8(_mm256_max_epu8((__m256i)a, (__m256i)b),
                                    _mm256_min_epu8((__m256i)a, (__m256i)b));
    halves sums = (halves)_mm256_maddubs_epi16(apart, _mm256_set1_epi8(1));
#else
    octets negative = (octets)((octets)a < (octets)b);
    halves apart = (halves)((((octets)a - (octets)b) ^ negative) - negative);
    halves sums = (apart & 0xFF) + (apart >> 8);
#endif
    return multiply_pairs((words)sums, 0x10001 + (words){0});
}

static inline bool any_below(floats scores, float bound) {
#if defined(__AVX512F__)
    return _mm512_cmp_ps_mask(scores, _mm512_set1_ps(bound), _CMP_LT_OQ) != 0;
#elif defined(__AVX2__)
    return _mm256_movemask_ps((__m256)(scores < bound)) != 0;
#else
    words below = scores < bound;
    return (below[0] | below[1] | below[2] | below[3]) != 0;
#endif
}

/* Inlined, so that each formula has a loop of its own. A query of bytes fills whole words. For
 * BYTE_L2 it is as spread_bytes() gives it, and has the squared length `squares`. */
__attribute__((always_inline)) static inline void scan(const bench_flat *flat, formula kind,
                                                       const void *query, int32_t squares,
                                                       bench_nearest *nearest) {
    const float *values = query;
    const int32_t *query_words = query;
    size_t row_words = flat->row_words, stream_words = flat->stream_blocks * row_words;
    for (size_t block = 0; block < flat->stream_blocks; block++) {
        floats sums[STREAMS] = {0};
        words totals[STREAMS] = {0};
        for (size_t i = 0; i < row_words; i++) {
#pragma GCC unroll 8
            for (size_t stream = 0; stream < STREAMS; stream++) {
                const words *next = flat->blocks + stream * stream_words + block * row_words + i;
                __builtin_prefetch((const char *)next + AHEAD_BYTES);
                if (kind == BYTE_L1) {
                    totals[stream] += byte_differences(*next, query_words[i] + (words){0});
                } else if (kind == FLOAT_L1) {
                    sums[stream] += (floats)((words)((floats)*next - values[i]) & INT32_MAX);
                } else if (kind == BYTE_L2) {
                    totals[stream] += multiply_pairs((words)((halves)*next & 0xFF),
                                                     query_words[2 * i] + (words){0}) +
                                      multiply_pairs((words)((halves)*next >> 8),
                                                     query_words[2 * i + 1] + (words){0});
                } else if (kind == FLOAT_L2) {
                    floats difference = (floats)*next - values[i];
                    sums[stream] += difference * difference;
                } else {
                    sums[stream] -= (floats)*next * values[i];
                }
            }
        }
#pragma GCC unroll 8
        for (size_t stream = 0; stream < STREAMS; stream++) {
            size_t place = stream * flat->stream_blocks + block, first = place * LANES;
            words total = totals[stream];
            if (kind == BYTE_L2) {
                total = flat->squares[place] - total + (squares - total);
            }
            floats scores = kind == BYTE_L1 || kind == BYTE_L2
                                ? __builtin_convertvector(total, floats)
                                : sums[stream];
            if (any_below(scores, nearest->distances[BENCH_LIMIT - 1])) {
                for (size_t lane = 0; lane < LANES && first + lane < flat->count; lane++) {
                    bench_nearest_offer(nearest, first + lane, scores[lane]);
                }
            }
        }
    }
}

/* Each word of the query becomes two: its even bytes and its odd ones, in 16 bits each. Returns the
 * squared length. */
static int32_t spread_bytes(const uint8_t *query, size_t dim, int32_t *pairs) {
    int32_t squares = 0;
    for (size_t i = 0; i < dim; i++) {
        pairs[i / 4 * 2 + i % 2] |= query[i] << (i % 4 / 2 * 16);
        squares += query[i] * query[i];
    }
    return squares;
}

bool bench_flat_search(const bench_flat *flat, const void *query, int32_t *rows,
                       tc_status *status) {
    bench_nearest nearest = bench_nearest_none();
    if (flat->formula == BYTE_L1 || flat->formula == BYTE_L2) {
        tc_arena arena = {0};
        int32_t *padded = tc_arena_zeroed(&arena, 2 * flat->row_words, sizeof *padded, status);
        if (!padded) {
            return false;
        }
        if (flat->formula == BYTE_L1) {
            scan(flat, BYTE_L1, memcpy(padded, query, flat->dim), 0, &nearest);
        } else {
            scan(flat, BYTE_L2, padded, spread_bytes(query, flat->dim, padded), &nearest);
        }
        tc_arena_free(&arena);
    } else if (flat->formula == FLOAT_L1) {
        scan(flat, FLOAT_L1, query, 0, &nearest);
    } else if (flat->formula == FLOAT_L2) {
        scan(flat, FLOAT_L2, query, 0, &nearest);
    } else {
        scan(flat, DOT_PRODUCT, query, 0, &nearest);
    }
    memcpy(rows, nearest.rows, sizeof nearest.rows);
    return true;
}
