/* The bias-corrected geometric mean (the paper, section 5).
 *
 * The paper bounds its tails. We also compute them, which gives shorter sketches for the same
 * accuracy. By the moments in Lemma 2, (2/pi) ln|x/d| has the moment generating function 1/cos(s):
 * it is the hyperbolic secant distribution, symmetric and with variance 1. The tails here are those
 * of the mean of k such variables, at g. Their saddle point is s = atan(g). */
#include <complex.h>
#include <math.h>

#include "core/stats/methods.h"
#include "core/stats/normal.h"

/* From here on the saddlepoint formula is within 1e-5 of the tail, relatively. */
enum { SADDLEPOINT_MIN_K = 32 };

/* A double holds the product of this many floats, whatever they are. */
enum { SAFE_FACTORS = 6 };

static double statistic(const float *magnitudes, uint32_t k) {
    double mantissa = 1, exponents = 0;
    for (uint32_t j = 0; j < k;) {
        double product = 1;
        for (int factor = 0; factor < SAFE_FACTORS && j < k; factor++) {
            product *= magnitudes[j++];
        }
        int exponent;
        mantissa = frexp(mantissa * product, &exponent);
        exponents += exponent;
    }
    return exp2((exponents + log2(mantissa)) / k);
}

/* ln cos(angle), without the loss of digits that comes from a cosine near 1. */
static double log_cos(double angle) {
    double sine = sin(angle / 2);
    return log1p(-2 * sine * sine);
}

/* Lemma 3: cos^k(pi/2k) makes the geometric mean unbiased. */
static double correction(uint32_t k) {
    return exp(k * log_cos(M_PI_2 / k));
}

/* Lemma 3: cos^2k(pi/2k) / cos^k(pi/k) - 1. */
static double variance(uint32_t k) {
    return k <= 2 ? INFINITY : expm1(k * (2 * log_cos(M_PI_2 / k) - log_cos(M_PI / k)));
}

/* The tail at g falls as exp(-k * rate). */
static double rate(double g, double saddle) {
    return saddle * g - log1p(g * g) / 2;
}

/* Inverts the moment generating function along a vertical line. Through the saddle the integrand
 * is a bell that hardly oscillates, so the trapezoid rule is good to ten digits in any tail. */
static double inverted_tail(uint32_t k, double g) {
    double line = fmax(atan(g), 1 / sqrt(k)); /* clear of the pole at 0 */
    double step = cos(line) / sqrt(k) / 4;
    double sum = 0.5 / line;
    for (int i = 1;; i++) {
        double y = i * step;
        double complex log_growth = clog(cosh(y) - I * tan(line) * sinh(y)) + I * y * g;
        sum += creal(cexp(-(double)k * log_growth) / (line + I * y));
        if (k * creal(log_growth) > 25) {
            return sum * step / M_PI * exp(-(double)k * (line * g + log(cos(line))));
        }
    }
}

/* The formula of Lugannani and Rice, with the second-order term of Daniels. */
static double saddlepoint_tail(uint32_t k, double g) {
    double z = g * sqrt(k);
    if (z < 0.01) {
        /* The terms below cancel at the centre, which is where Edgeworth's series is best. */
        return tc_normal_above(z) + tc_normal_density(z) * z * (z * z - 3) / (12.0 * k);
    }
    double saddle = atan(g), curvature = k * (1 + g * g);
    double w = sqrt(2 * k * rate(g, saddle)), u = saddle * sqrt(curvature);
    double skewness = 2 * g / sqrt(curvature), kurtosis = (2 + 6 * g * g) / curvature;
    double first = 1 / u - 1 / w;
    double second = (kurtosis / 8 - 5 * skewness * skewness / 24) / u - skewness / (2 * u * u) -
                    1 / (u * u * u) + 1 / (w * w * w);
    return fmax(tc_normal_above(w) + tc_normal_density(w) * (first + second), 0);
}

static double tail(uint32_t k, double log_ratio, tc_tail side) {
    double g = side * M_2_PI * log_ratio;
    double outer = k < SADDLEPOINT_MIN_K ? inverted_tail(k, fabs(g)) : saddlepoint_tail(k, fabs(g));
    return g >= 0 ? outer : 1 - outer;
}

/* The first two bounds of Lemma 4, whose exponents t* are our saddle point times 2k/pi. */
static double markov_tail(uint32_t k, double log_ratio, tc_tail side) {
    double g = side * M_2_PI * log_ratio;
    return g <= 0 ? 1 : exp(-(double)k * rate(g, atan(g)));
}

const tc_method tc_method_gm = {2, M_PI_2, statistic, correction, variance, tail, markov_tail, 0};
