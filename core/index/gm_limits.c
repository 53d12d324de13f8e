/* Let u be the logarithm of a column's difference, less that of the gm. The k values of u are
 * independent, with a density proportional to sech(u - ln(distance / gm)), but for the condition
 * that they add up to 0. Let K(s, t) be the cumulant function of the score and of that sum. Tilting
 * the distribution by any s > 0 gives
 *
 *     P(score > limit | sum = 0) <= r m exp(K(s, t) - K(0, t0) - s limit) / (exp(s) - 1),
 *
 * where t and t0 minimise K, r is the ratio of the sum's densities at 0 under the two tilts, and m
 * is the highest chance of any one score under the first. As in any saddlepoint formula, r and m
 * are taken from normal distributions, which is good to a few percent.
 *
 * The bound is then averaged over the errors ln(distance / gm) in either tail of their
 * distribution. The tail has a chance of 1 / odds, and is cut into slices, each a quarter as likely
 * as the last. Taking each at its far end more than makes up for those few percent. */
#include "core/index/gm_limits.h"

#include <math.h>

#include "core/stats/estimator.h"

enum {
    /* Limits are worked out on a grid of gms from 2^-4 to 2^2 steps, and joined by straight lines.
     * The true ones bend away from those by less than BEND. */
    MIN_OCTAVE = -4,
    PER_OCTAVE = 4,
    BEND = 4,
    NODES = 768,
    SLICES = 12, /* what lies beyond them is a thousandth of the allowed miss */
    /* The nodes cannot follow a score that has wrapped around this far, and it averages out. */
    MAX_FOLLOWED_STEPS = 32,
};

/* A quadrature over u, dense near 0. */
typedef struct {
    double k, columns;
    double u[NODES], widths[NODES], differences[NODES]; /* the differences are in steps */
    double masses[NODES];                               /* for one true distance */
} quadrature;

static void set_distance(quadrature *self, double log_ratio) {
    for (size_t i = 0; i < NODES; i++) {
        self->masses[i] = self->widths[i] / cosh(self->u[i] - log_ratio);
    }
}

/* The mean of factors[code difference] over the dither, for a query in the lower half of its step.
 * The upper half is its mirror image. */
static double mean_factor(const double factors[16], double difference) {
    double whole = floor(difference), stays = fmin(1, 2 * (1 - (difference - whole)));
    unsigned code = (unsigned)(int)whole;
    return stays * factors[code % 16] + (1 - stays) * factors[(code + 1) % 16];
}

/* The mean of exp(s score) at each node. */
static void score_factors(const quadrature *self, double s, double at_nodes[NODES]) {
    double factors[16], uniform = 0, worst_rounding = TC_CODE_ROUNDING_CHANCE * expm1(15 * s);
    for (size_t code = 0; code < 16; code++) {
        factors[code] = exp(s * tc_code_scores[code]) + worst_rounding;
        uniform += factors[code] / 16;
    }
    for (size_t i = 0; i < NODES; i++) {
        double x = self->differences[i];
        at_nodes[i] = x > MAX_FOLLOWED_STEPS
                          ? uniform
                          : (mean_factor(factors, x) + mean_factor(factors, -x)) / 2;
    }
}

/* K(s, t) at its minimum over t, plus the logarithm of the sum's density there, up to a constant.
 * Newton's method starts from `t`, and leaves the minimum in it. */
static double log_tilted_density(const quadrature *self, double s, double *t) {
    double factors[NODES];
    score_factors(self, s, factors);
    for (int round = 0;; round++) {
        double moments[2][3] = {0}; /* of u in a column with a code, and in one without */
        for (size_t i = 0; i < NODES; i++) {
            double mass = self->masses[i] * exp(*t * self->u[i]);
            for (size_t power = 0; power < 3; power++, mass *= self->u[i]) {
                moments[0][power] += mass * factors[i];
                moments[1][power] += mass;
            }
        }
        double cumulant = 0, mean = 0, variance = 0;
        for (size_t part = 0; part < 2; part++) {
            double count = part == 0 ? self->columns : self->k - self->columns;
            double part_mean = moments[part][1] / moments[part][0];
            cumulant += count * log(moments[part][0]);
            mean += count * part_mean;
            variance += count * (moments[part][2] / moments[part][0] - part_mean * part_mean);
        }
        if (mean * mean < 1e-3 * variance || round == 50) {
            return cumulant - log(variance) / 2;
        }
        *t -= fmax(fmin(mean / variance, 0.2), -0.2);
    }
}

/* The logarithm of r exp(K(s, t) - K(0, t0)). `t` holds starts for the two minima. */
static double log_bound(const quadrature *self, double s, double t[2]) {
    return log_tilted_density(self, s, &t[1]) - log_tilted_density(self, 0, &t[0]);
}

/* The error that is exceeded with a chance of 4^-rarity. */
static double error_at(uint32_t k, unsigned rarity) {
    return -log(tc_ratio_quantile(TC_ESTIMATOR_GM, k, ldexp(1, -2 * (int)rarity)) /
                tc_estimator_correction(TC_ESTIMATOR_GM, k));
}

/* Any s gives a bound. The best for the first slice is good for the others too. */
static double tail_limit(quadrature *self, const double errors[SLICES], double sign) {
    double t[2] = {0}, s = 0.03, log_miss = log(TC_GM_LIMIT_MISS);
    set_distance(self, sign * errors[0]);
    double first = log_bound(self, s, t);
    while (s < 2) {
        double next = log_bound(self, 1.3 * s, t);
        if ((next - log_miss) / 1.3 >= first - log_miss) {
            break;
        }
        first = next;
        s *= 1.3;
    }
    double change = 0.2 * s, mean = 0.75;
    double variance =
        (log_bound(self, s + change, t) + log_bound(self, s - change, t) - 2 * first) /
        (change * change);
    log_miss += fmax(log(sqrt(2 * M_PI * variance) * expm1(s)), 0);
    for (int slice = 1; slice < SLICES; slice++) {
        set_distance(self, sign * errors[slice]);
        mean += ldexp(0.75, -2 * slice) * exp(log_bound(self, s, t) - first);
    }
    return (first + log(mean) - log_miss) / s;
}

static uint16_t work_out(uint32_t k, uint32_t columns, double steps, unsigned rarity) {
    quadrature self = {.k = k, .columns = columns};
    for (size_t i = 0; i < NODES; i++) {
        double place = 6.4 * (((double)i + 0.5) / NODES - 0.5);
        self.u[i] = 2 * sinh(place);
        self.widths[i] = cosh(place);
        self.differences[i] = steps * exp(self.u[i]);
    }
    double errors[SLICES]; /* at the far end of each slice */
    for (unsigned slice = 0; slice < SLICES; slice++) {
        errors[slice] = error_at(k, rarity + slice + 1);
    }
    double limit = fmax(tail_limit(&self, errors, 1), tail_limit(&self, errors, -1));
    return (uint16_t)fmin(ceil(limit), TC_MAX_COLUMN_SCORE * columns);
}

static double limit_at(tc_gm_limits *limits, uint32_t columns, unsigned rarity, size_t place) {
    _Atomic(uint16_t) *cell = &limits->limits[columns > TC_HEAD_COLUMNS][rarity][place];
    if (*cell == 0) {
        *cell = work_out(limits->k, columns, exp2(MIN_OCTAVE + (double)place / PER_OCTAVE), rarity);
    }
    return *cell;
}

unsigned tc_gm_limit(tc_gm_limits *limits, uint32_t columns, double steps, double odds) {
    double place = (log2(fmax(steps, exp2(MIN_OCTAVE))) - MIN_OCTAVE) * PER_OCTAVE;
    if (place >= TC_GM_LIMITS_STEPS - 1) {
        return TC_MAX_COLUMN_SCORE * columns;
    }
    unsigned rarity = (unsigned)fmin(ceil(log2(fmax(odds, 4)) / 2), TC_GM_LIMITS_ODDS - 1);
    double below = limit_at(limits, columns, rarity, (size_t)place);
    double above = limit_at(limits, columns, rarity, (size_t)place + 1);
    return (unsigned)(below + (place - floor(place)) * (above - below)) + BEND;
}

void tc_gm_limits_prepare(tc_gm_limits *limits, double odds) {
    for (int place = 0; place < TC_GM_LIMITS_STEPS - 1; place++) {
        double steps = exp2(MIN_OCTAVE + (place + 0.5) / PER_OCTAVE);
        tc_gm_limit(limits, TC_HEAD_COLUMNS, steps, odds);
        tc_gm_limit(limits, tc_code_columns(limits->k), steps, odds);
    }
}
