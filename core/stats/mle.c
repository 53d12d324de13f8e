/* The bias-corrected maximum likelihood estimator (the paper, section 6): the root in d of sum x^2
 * / (x^2 + d^2) = k/2. Its distribution has no closed form. As in section 6.2.2, the inverse
 * Gaussian of the same variance stands in for it. */
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "core/stats/methods.h"
#include "core/stats/normal.h"

/* The root is sought in s = ln d^2. It lies between these for any floats and any k. */
#define MIN_S (-240.0)
#define MAX_S 180.0

enum { LANES = 4 }; /* independent sums, so that the compiler may vectorise */

/* With w = x^2 / (x^2 + d^2), each term is kept as its side of 1/2 and its gap from 0 or 1.
 * Summing w itself would round away the gaps, which decide the root when the x are far apart. */
typedef struct {
    double sides[LANES], gaps[LANES], slopes[LANES], curvatures[LANES];
} lane_sums;

static inline void add_term(lane_sums *sum, int lane, double magnitude, double d_squared) {
    double square = magnitude * magnitude;
    double side = copysign(1, d_squared - square);
    double gap = (square < d_squared ? square : d_squared) / (square + d_squared);
    double slope = gap * (1 - gap);
    sum->sides[lane] += side;
    sum->gaps[lane] += side * gap;
    sum->slopes[lane] += slope;
    sum->curvatures[lane] += side * slope * (1 - 2 * gap);
}

static double total(const double lanes[LANES]) {
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

/* The step from s by Halley's method. It always points towards the root. */
static double step_from(const float *magnitudes, uint32_t k, double s) {
    double d_squared = exp(s);
    lane_sums sum = {0};
    size_t j = 0;
    for (; j + LANES <= k; j += LANES) {
#pragma GCC unroll 1 /* unrolled first, it would not be vectorised */
        for (int lane = 0; lane < LANES; lane++) {
            add_term(&sum, lane, magnitudes[j + lane], d_squared);
        }
    }
    for (; j < k; j++) {
        add_term(&sum, 0, magnitudes[j], d_squared);
    }
    double slope = total(sum.slopes);
    double newton = (total(sum.gaps) - total(sum.sides) / 2) / slope;
    return fabs(newton) < 1 ? newton / (1 - newton * total(sum.curvatures) / (2 * slope)) : newton;
}

static double statistic(const float *magnitudes, uint32_t k) {
    uint64_t bit_sum = 0;
    uint32_t positive = 0;
    for (uint32_t j = 0; j < k; j++) {
        uint32_t bits;
        memcpy(&bits, &magnitudes[j], sizeof bits);
        bits &= INT32_MAX;
        bit_sum += bits;
        positive += bits != 0;
    }
    if (positive <= k / 2) {
        return 0;
    }
    /* A float's bits are nearly its logarithm, so this starts near the geometric mean. */
    double s = 2 * M_LN2 * ((double)bit_sum / positive * 0x1p-23 - 126.943);
    double low = MIN_S, high = MAX_S, last_move = INFINITY;
    for (;;) {
        double step = step_from(magnitudes, k, s);
        if (fabs(step) < 1e-3 || high - low < 1e-9) {
            return exp((s + step) / 2); /* the error left is below the cube of the step */
        }
        *(step > 0 ? &low : &high) = s;
        /* Each turn halves either the move or the bracket, so the loop ends. */
        bool converging = fabs(step) < last_move / 2 && s + step > low && s + step < high;
        double next = converging ? s + step : (low + high) / 2;
        last_move = fabs(next - s);
        s = next;
    }
}

/* Lemma 6: the root is too large by d/k on average. */
static double correction(uint32_t k) {
    return 1 - 1.0 / k;
}

/* Lemma 6: 2/k + 3/k^2, after the correction. */
static double asymptotic_variance(uint32_t k) {
    return (2 + 3.0 / k) / k;
}

static double variance(uint32_t k) {
    return k < 4 ? INFINITY : asymptotic_variance(k);
}

/* The normal tail over the density at z >= 0, also where both underflow. */
static double mills_ratio(double z) {
    if (z < 30) {
        return tc_normal_above(z) / tc_normal_density(z);
    }
    double denominator = z;
    for (int depth = 8; depth > 0; depth--) {
        denominator = z + depth / denominator;
    }
    return 1 / denominator;
}

/* The inverse Gaussian's term exp(2 alpha) Phi(-far) overflows as written, but exp(2 alpha) times
 * the density at `far` is the density at `near`. */
static double tail(uint32_t k, double log_ratio, tc_tail side) {
    double half_log = (log_ratio + log(correction(k))) / 2;
    double scale = 2 / sqrt(asymptotic_variance(k));
    double near = scale * sinh(half_log), far = scale * cosh(half_log);
    double reflected = tc_normal_density(near) * mills_ratio(far);
    return fmin(fmax(tc_normal_above(side * near) - side * reflected, 0), 1);
}

const tc_method tc_method_mle = {2, M_SQRT2, statistic, correction, variance, tail, NULL, 0};
