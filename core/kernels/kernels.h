/* The inner loops, once for each instruction set. portable.c is the definition: every other set
 * gives the same bits, so answers do not depend on the CPU. No kernel needs aligned memory.
 *
 * `upcoming` is a row that will be read soon, or any address. The kernel prefetches a line of it
 * for each that it reads of its own, which keeps memory busier than a burst of prefetches does. */
#ifndef TC_CORE_KERNELS_KERNELS_H
#define TC_CORE_KERNELS_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "core/util/status.h"

/* Sums and products run in this many interleaved lanes, which fixes their rounding. */
enum { TC_LANES = 16, TC_DISTANCE_LANES = 32 };

/* `count`, rounded up to a multiple of TC_LANES. */
static inline uint32_t tc_padded(uint32_t count) {
    return (count + TC_LANES - 1) / TC_LANES * TC_LANES;
}

/* A distance is compared with its bound after each run of this many values. */
enum { TC_DISTANCE_RUN = 256 };

/* A product of many floats, as exponent * 2^23 + mantissa bits. It sorts as the product does. */
typedef int64_t tc_product;

/* A query's sketch, ready to be compared with rows. Both arrays are padded to TC_LANES. */
typedef struct {
    uint32_t k;
    const float *values;
    const float *spacing; /* of the floats around each value; at least FLT_MIN */
} tc_query_sketch;

/* How a column's difference x becomes a factor of the geometric mean. */
typedef enum {
    TC_GM_FLOORED,     /* max(|x|, spacing): one chance agreement does not zero the product */
    TC_GM_LOWER_BOUND, /* max(|x| - 2 spacing, FLT_MIN): a lower bound before rounding */
} tc_gm_kind;

/* What the entries of a projection's matrix are drawn from. The numbers are stored. */
typedef enum {
    TC_PROJECTION_CAUCHY = 0,
    TC_PROJECTION_NORMAL = 1,
    TC_PROJECTION_SPARSE = 2,
} tc_projection;

/* The types that originals are stored in. The numbers are stored; narrower types come first. */
typedef enum { TC_U8 = 0, TC_I8 = 1, TC_U16 = 2, TC_I16 = 3, TC_F16 = 4, TC_F32 = 5 } tc_element;

/* The first columns of the 4-bit codes, the head, lie in blocks of 64 rows. Byte 64 p + b of a
 * block holds columns 2p (low half) and 2p + 1 of row b / 2 + 32 (b % 2). */
enum { TC_HEAD_COLUMNS = 64, TC_HEAD_BLOCK_BYTES = 64 * TC_HEAD_COLUMNS / 2 };

/* How many entries past the end of its list `list_bits` may overwrite. */
enum { TC_LIST_SLACK = 16 };

/* The score of a code that is c above the query's, modulo 16, when the query lies in the lower half
 * of its step. In the upper half it is that of -c. The scores follow the logarithm of the
 * likelihood ratio between distances of 1.3 steps and 1. */
extern const uint8_t tc_code_scores[16];

/* The other columns, the tail, lie row by row, with two codes to a byte. */
enum { TC_CODE_COLUMNS = 256, TC_TAIL_BYTES = (TC_CODE_COLUMNS - TC_HEAD_COLUMNS) / 2 };

/* A query's tail. A stored code scores tc_code_scores[((code ^ flip) - wanted) mod 16]. */
typedef struct {
    uint8_t flips[TC_TAIL_BYTES], wanted[TC_TAIL_BYTES];
    size_t bytes; /* of a row; a multiple of 32 */
} tc_tail_query;

/* Quantised sums lie row by row, as bytes (summaries) or two to a byte (grid codes). A kernel reads
 * whole runs of this many bytes, so an array of rows needs that many more after its end. */
enum { TC_SUMS_PADDING = 64 };

/* A query against quantised sums. Its arrays are padded so that what follows a row scores 0. */
typedef struct {
    bool nibbles;
    size_t bytes;   /* of a row */
    unsigned shift; /* a score is the row's total, shifted right by this, and at most UINT16_MAX */
    /* A byte adds how far it lies outside low to high. Two nibbles are masked with `mask`, and
     * add their distances from `low` and from `high`. */
    uint8_t *low, *high, *mask;
    /* For bytes: `low` equals `high`, and tc_fills_registers(bytes). The score is the same, and
     * takes half the instructions. */
    bool plain;
    /* For l2: what each byte or nibble adds is cut to TC_MAX_SQUARED_GAP and squared. The score is
     * TC_ROOT_SCALE times the root of the total, with no shift. It is never `plain`. */
    bool squared;
    /* A hint to scan the rows in a few distant streams. One core draws half as much again from
     * memory that way, and a little less from its cache. */
    bool streamed;
} tc_sums_query;

/* The gap fits a signed byte, and the score of 4,096 such gaps fits 16 bits. */
enum { TC_MAX_SQUARED_GAP = 127, TC_ROOT_SCALE = 8 };

/* Whether a kernel reads nothing past a row of this size. */
static inline bool tc_fills_registers(size_t bytes) {
    return bytes == 32 || bytes % TC_SUMS_PADDING == 0;
}

/* The kernels of one lp norm. Each gives a *power*: a sum of |x|^p, with no root taken. */
typedef struct {
    /* Of a - b; or, once it is past `bound`, any value past `bound`. */
    double (*distance)(const float *a, const float *b, size_t count, double bound,
                       const void *upcoming);
    /* The same in float arithmetic, which is several times quicker. Unless it overflows, it is
     * within FLT_MIN and a factor of 1 + (count + 8) / 2^23 of the truth. */
    float (*rough_distance)(const float *a, const float *b, size_t count, float bound,
                            const void *upcoming);
    /* Of a - b, for unsigned bytes. */
    uint64_t (*byte_distance)(const uint8_t *a, const uint8_t *b, size_t count);
    /* Of the values themselves. */
    double (*norm)(const float *values, size_t count);
    /* overlaps[i] += tc_overlap of values[i], which is the high half of a float, and `weight`. */
    void (*add_overlaps)(const uint16_t *values, float weight, size_t count, float *overlaps);
} tc_lp_kernels;

/* The share by which a rough sum of `count` terms may be off, with room for rounding to float. */
static inline double tc_rough_error(uint32_t count) {
    return (count + 12) * 0x1p-23;
}

/* For two values that are not negative, |a - b|^p is a^p + b^p less twice this. */
static inline float tc_overlap(bool squared, float a, float b) {
    return squared ? a * b : a < b ? a : b;
}

typedef struct {
    float dot, squares; /* a . b, and b . b */
} tc_dot_products;

typedef struct {
    const char *name;

    /* `count` entries, from column `first` on, of the row of the matrix that `stream` names. */
    void (*draw)(tc_projection projection, uint64_t stream, uint32_t first, uint32_t count,
                 float *row);
    /* sums[j] += weights[i] * rows[i][j], in order of i. `columns` is a multiple of TC_LANES. */
    void (*accumulate)(const float *const *rows, const float *weights, size_t count,
                       uint32_t columns, double *sums);

    /* The product of a row's k factors, whose kth root is the geometric mean. */
    tc_product (*gm)(const tc_query_sketch *query, tc_gm_kind kind, const float *row,
                     const void *upcoming);
    /* For the median: how many of the first `columns` have a floored |x| of at most `bound`. */
    uint32_t (*count_within)(const tc_query_sketch *query, const float *row, uint32_t columns,
                             float bound);
    /* For the MLE: the sum of x^2 / (x^2 + d^2) over all k floored x, to within k / 2^15. */
    float (*likelihood_sum)(const tc_query_sketch *query, const float *row, float inverse_d);

    tc_lp_kernels l1, l2;
    /* The sum of the squares of a_scale a - b_scale b. */
    double (*scaled_distance)(const float *a, double a_scale, const float *b, double b_scale,
                              size_t count);
    /* Both in one pass, in float arithmetic. */
    tc_dot_products (*rough_dots)(const float *a, const float *b, size_t count,
                                  const void *upcoming);
    /* The l1 norm of a + b, or minus that of a - b if that is larger, in float arithmetic. */
    float (*joint_norm)(const float *a, const float *b, size_t count);
    /* products[i] = values[i] * factor. The two arrays may be the same. */
    void (*multiply)(const float *values, size_t count, double factor, float *products);
    /* quotients[i] = values[i] / divisor. The two arrays may be the same. */
    void (*divide)(const float *values, size_t count, float divisor, float *quotients);
    /* Converts values of type `element` to floats, exactly. */
    void (*widen)(tc_element element, const void *packed, size_t count, float *values);

    /* floor(16 * value * inverse_period + dither) mod 16, one code to a byte. */
    void (*encode)(const float *values, const float *dithers, float inverse_period, size_t count,
                   uint8_t *codes);
    /* For each row of `blocks` head blocks, the sum over columns of tables[16 column + code].
     * Table entries are at most 15. */
    void (*score_heads)(const uint8_t *heads, size_t blocks, const uint8_t *tables,
                        uint16_t *scores);
    /* Adds to scores[i] the scores of row rows[i] of `tails`. */
    void (*score_tails)(const tc_tail_query *query, const uint8_t *tails, const uint32_t *rows,
                        size_t count, uint16_t *scores);
    /* Sets scores[i] to the score of row rows[i] of `sums`, or of row i if `rows` is NULL. Only
     * then is `upcoming` used, where NULL stands for what lies further on in `sums`. */
    void (*score_sums)(const tc_sums_query *query, const uint8_t *sums, const uint32_t *rows,
                       size_t count, const void *upcoming, uint16_t *scores);
    /* Bit i of `marks` is set if it is in `allowed` and scores[i] <= max_score. The two may be the
     * same. */
    void (*mark)(const uint16_t *scores, uint16_t max_score, const uint64_t *allowed, size_t words,
                 uint64_t *marks);
    /* How many bits are set. */
    size_t (*count_bits)(const uint64_t *bitmap, size_t words);
    /* Lists the set bits, ascending, and returns how many. See TC_LIST_SLACK. */
    size_t (*list_bits)(const uint64_t *bitmap, size_t words, uint32_t *list);

    /* tc_distance_score of (norms[i] + norm) * shrink - 2 overlaps[i], or of 0 if that is less. A
     * sum of norms that overflows counts as FLT_MAX. */
    void (*overlap_scores)(const float *norms, const float *overlaps, float norm, float shrink,
                           size_t count, uint16_t *scores);
} tc_kernel_set;

/* The set in use: the best that this CPU has, unless another was selected. It is static. */
const tc_kernel_set *tc_kernels(void);

/* Selects a set by name; NULL or "" for the best. Call it before any thread computes.
 * TC_INVALID_REQUEST, listing the choices, for one that this CPU or this build lacks. */
bool tc_kernels_select(const char *name, tc_status *status);

/* The sets that can run here, from portable (index 0) to the best; NULL past the last. */
const tc_kernel_set *tc_kernels_available(size_t index);

/* Prefetches into the second-level cache, which can have many more loads pending than the first. */
static inline void tc_prefetch_line(const void *address) {
    __builtin_prefetch(address, 0, 1);
}

/* Asks for the start of a row early, since the next row to read is seldom the next in memory. */
static inline void tc_prefetch(const void *row, size_t bytes) {
    enum { MAX_BYTES = 4096 };
    for (size_t offset = 0; offset < bytes && offset < MAX_BYTES; offset += 64) {
        tc_prefetch_line((const char *)row + offset);
    }
}

/* The IEEE 754 bits of a float. */
static inline uint32_t tc_float_bits(float value) {
    union {
        float value;
        uint32_t bits;
    } pun = {value};
    return pun.bits;
}

/* The float that has these bits. */
static inline float tc_bits_float(uint32_t bits) {
    union {
        uint32_t bits;
        float value;
    } pun = {bits};
    return pun.value;
}

/* A 16-bit score for a non-negative distance. A larger distance never has a lower score. */
static inline uint16_t tc_distance_score(float distance) {
    return (uint16_t)(tc_float_bits(distance) >> 15);
}

#endif
