/* The bias-corrected median of 2m + 1 magnitudes (the paper, section 4). (2/pi) atan(|x|/d) is
 * uniform, so the median over d is tan(pi T/2) with T ~ Beta(m+1, m+1). That gives the moments of
 * Lemma 1, and the tails exactly. */
#include <math.h>
#include <string.h>

#include "core/stats/methods.h"

static uint32_t half_of(uint32_t k) {
    return (k - 1) / 2;
}

static uint32_t count_below(const float *magnitudes, uint32_t count, float limit) {
    uint32_t below = 0;
    for (uint32_t j = 0; j < count; j++) {
        below += magnitudes[j] < limit;
    }
    return below;
}

static float min_at_or_above(const float *magnitudes, uint32_t count, float limit) {
    float min = INFINITY;
    for (uint32_t j = 0; j < count; j++) {
        if (magnitudes[j] < min && magnitudes[j] >= limit) {
            min = magnitudes[j];
        }
    }
    return min;
}

/* Finds the median's bits from the top, since floats order as their bits do. Unlike quickselect,
 * counting vectorises, mispredicts no branch and has no bad inputs. */
static double statistic(const float *magnitudes, uint32_t k) {
    uint32_t m = half_of(k), count = 2 * m + 1, bits = 0;
    float median = 0;
    for (uint32_t bit = UINT32_C(1) << 30; bit; bit >>= 1) {
        uint32_t trial_bits = bits | bit;
        float trial;
        memcpy(&trial, &trial_bits, sizeof trial);
        uint32_t below = count_below(magnitudes, count, trial);
        if (below == m) {
            return min_at_or_above(magnitudes, count, trial);
        }
        if (below < m) {
            bits = trial_bits;
            median = trial;
        }
    }
    return median;
}

/* E sec^power(pi V/2) for V = 2T - 1, where power <= m. With V = tanh(s) the density of s is a
 * smooth bell, proportional to sech^(2m+2), which suits the trapezoid rule. */
static double secant_moment(uint32_t m, int power) {
    double growth = exp(0.8 / sqrt(m + 1.0));
    double odds = 1, total = 0.5, weights = 0.5, term; /* odds = exp(2s) */
    do {
        odds *= growth;
        double gap = 2 / (1 + odds); /* 1 - V */
        double weight = pow(gap * (2 - gap), m + 1.0), cosine = sin(M_PI_2 * gap);
        term = weight / (power == 1 ? cosine : cosine * cosine);
        total += term;
        weights += weight;
    } while (term > 1e-14);
    return total / weights;
}

/* The inverse of Lemma 1's first moment. tan(pi T/2) = sec(pi V/2) + tan(pi V/2), and the odd part
 * averages out. */
static double correction(uint32_t k) {
    return 1 / secant_moment(half_of(k), 1);
}

/* From Lemma 1's second moment, which is infinite for m < 2. */
static double variance(uint32_t k) {
    if (k < 5) {
        return INFINITY;
    }
    double mean = secant_moment(half_of(k), 1);
    return (2 * secant_moment(half_of(k), 2) - 1) / (mean * mean) - 1;
}

static double log_factorial(uint32_t n) {
    return tc_log_gamma(n + 1.0);
}

/* The chance of more than m successes in 2m + 1 trials, each with a chance p of at most 1/2. */
static double majority(uint32_t m, double p) {
    uint32_t trials = 2 * m + 1;
    double sum = 0, term = 1, odds = p / (1 - p);
    for (uint32_t successes = m + 1; term > 1e-16; successes++) {
        sum += term;
        term *= odds * (trials - successes) / (successes + 1);
    }
    return sum * exp(log_factorial(trials) - log_factorial(m) - log_factorial(m + 1) +
                     (m + 1) * log(p) + m * log1p(-p));
}

/* The median lies beyond a point when most of the magnitudes do. */
static double tail(uint32_t k, double log_ratio, tc_tail side) {
    double outer = majority(half_of(k), M_2_PI * atan(exp(-fabs(log_ratio))));
    return side * log_ratio >= 0 ? outer : 1 - outer;
}

const tc_method tc_method_median = {3, M_PI_2, statistic, correction, variance, tail, NULL, 0};
