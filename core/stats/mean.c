/* The mean of the squared differences (the paper, section 2.1), which is unbiased for the squared
 * l2 distance. The statistic here is its root, so the mean over the truth is y = exp(2 log_ratio).
 *
 * With the normal projection, k y is chi-square with k degrees of freedom. With the sparse one its
 * distribution depends on the data, and the tails are bounds that hold for all. */
#include <math.h>

#include "core/stats/methods.h"

static double statistic(const float *magnitudes, uint32_t k) {
    double sum = 0;
    for (uint32_t j = 0; j < k; j++) {
        sum += (double)magnitudes[j] * magnitudes[j];
    }
    return sqrt(sum / k);
}

static double correction(uint32_t k) {
    (void)k;
    return 1;
}

/* Of the root, whose square has a mean of 1. */
static double variance(uint32_t k) {
    return -expm1(log(2.0 / k) + 2 * (tc_log_gamma((k + 1) / 2.0) - tc_log_gamma(k / 2.0)));
}

/* The incomplete gamma functions at x, over x^a e^-x. The lower is a series, for x below a + 1. */
static double lower_gamma(double a, double x) {
    double term = 1 / a, sum = term;
    for (uint32_t n = 1; term > 1e-16 * sum; n++) {
        term *= x / (a + n);
        sum += term;
    }
    return sum;
}

/* The upper is Legendre's continued fraction, for the other x. Each convergent is the one before
 * times the ratios of their numerators and of their denominators. */
static double upper_gamma(double a, double x) {
    double partial = x + 1 - a, numerators = INFINITY, denominators = partial, value = 1 / partial;
    for (uint32_t n = 1; fabs(numerators / denominators - 1) > 1e-14; n++) {
        partial += 2;
        numerators = partial + n * (a - n) / numerators;
        denominators = partial + n * (a - n) / denominators;
        value *= numerators / denominators;
    }
    return value;
}

static double chi_square_tail(uint32_t k, double log_ratio, tc_tail side) {
    double a = k / 2.0, x = a * exp(2 * log_ratio);
    double scale = exp(a * (log(a) + 2 * log_ratio) - x - tc_log_gamma(a));
    tc_tail outer_side = x < a + 1 ? TC_TAIL_BELOW : TC_TAIL_ABOVE;
    double outer = scale == 0                    ? 0
                   : outer_side == TC_TAIL_BELOW ? scale * lower_gamma(a, x)
                                                 : scale * upper_gamma(a, x);
    return side == outer_side ? outer : 1 - outer;
}

static double chi_square_markov_tail(uint32_t k, double log_ratio, tc_tail side) {
    return side * log_ratio <= 0 ? 1 : exp(k * (log_ratio - expm1(2 * log_ratio) / 2));
}

/* No even moment of a sparse column exceeds a normal one's (Achlioptas), so the bound above holds.
 * Below, a squared column has a mean of 1 and a second moment of 3. The worst such variable is 3
 * with a chance of 1/3 and else 0 (Bennett), as it is for vectors that differ in one dimension. */
static double sparse_tail(uint32_t k, double log_ratio, tc_tail side) {
    if (side == TC_TAIL_ABOVE || log_ratio >= 0) {
        return chi_square_markov_tail(k, log_ratio, side);
    }
    double share = exp(2 * log_ratio) / 3; /* of the columns that are not 0 */
    return exp(-(double)k * (share * 2 * log_ratio + (1 - share) * log(1.5 * (1 - share))));
}

const tc_method tc_method_mean = {
    2, M_SQRT1_2, statistic, correction, variance, chi_square_tail, chi_square_markov_tail, 0};

const tc_method tc_method_sparse_mean = {2,        M_SQRT1_2,   statistic,   correction,
                                         variance, sparse_tail, sparse_tail, 2.0 / 3};
