/* What the estimators share: the bias correction, and quantiles from tails. */
#include "core/stats/estimator.h"

#include <math.h>

#include "core/stats/methods.h"
#include "core/stats/normal.h"
#include "core/stats/solve.h"

static const tc_method *const METHODS[] = {
    [TC_ESTIMATOR_GM] = &tc_method_gm,
    [TC_ESTIMATOR_MEDIAN] = &tc_method_median,
    [TC_ESTIMATOR_MLE] = &tc_method_mle,
    [TC_ESTIMATOR_MEAN] = &tc_method_mean,
};

const tc_method *tc_method_of(tc_estimation estimation) {
    return estimation.projection == TC_PROJECTION_SPARSE ? &tc_method_sparse_mean
                                                         : METHODS[estimation.estimator];
}

uint32_t tc_estimator_min_k(tc_estimator estimator) {
    return METHODS[estimator]->min_k;
}

double tc_estimator_correction(tc_estimator estimator, uint32_t k) {
    return METHODS[estimator]->correction(k);
}

double tc_estimator_statistic(tc_estimator estimator, float *magnitudes, uint32_t k) {
    return METHODS[estimator]->statistic(magnitudes, k);
}

double tc_estimator_variance(tc_estimator estimator, uint32_t k) {
    return METHODS[estimator]->variance(k);
}

static double ratio_tail(const tc_method *method, uint32_t k, double ratio, tc_tail side) {
    if (ratio <= 0) {
        return side == TC_TAIL_ABOVE;
    }
    if (!isfinite(ratio)) {
        return side == TC_TAIL_BELOW;
    }
    return method->tail(k, log(ratio) - log(method->correction(k)), side);
}

double tc_ratio_below(tc_estimator estimator, uint32_t k, double ratio) {
    return ratio_tail(METHODS[estimator], k, ratio, TC_TAIL_BELOW);
}

double tc_ratio_above(tc_estimator estimator, uint32_t k, double ratio) {
    return ratio_tail(METHODS[estimator], k, ratio, TC_TAIL_ABOVE);
}

typedef struct {
    const tc_method *method;
    uint32_t k;
    tc_tail side;
    double log_p;
} tail_goal;

/* In logarithms a tail is nearly a parabola, on which the secant method is quick. */
static double tail_shortfall(const void *context, double depth) {
    const tail_goal *goal = context;
    return goal->log_p - log(goal->method->tail(goal->k, goal->side * depth, goal->side));
}

/* The raw statistic over d that has probability p <= 1/2 on its `side`. */
static double raw_quantile(const tc_method *method, uint32_t k, double p, tc_tail side) {
    if (p <= (side == TC_TAIL_BELOW ? pow(method->zero_chance, k) : 0)) {
        return side == TC_TAIL_ABOVE ? INFINITY : 0;
    }
    tail_goal goal = {method, k, side, log(p)};
    double deviation = method->spread / sqrt(k), z = tc_normal_rough_quantile(p);
    double slope = tc_normal_density(z) / p / deviation;
    return exp(side * tc_solve_rising(tail_shortfall, &goal, z * deviation, slope));
}

double tc_ratio_quantile(tc_estimator estimator, uint32_t k, double p) {
    const tc_method *method = METHODS[estimator];
    tc_tail side = p < 0.5 ? TC_TAIL_BELOW : TC_TAIL_ABOVE;
    return method->correction(k) * raw_quantile(method, k, fmin(p, 1 - p), side);
}

/* The sparse projection's bound says nothing of limits below the mean, so its miss is capped. */
double tc_statistic_limit(tc_estimation estimation, uint32_t k, double miss) {
    const tc_method *method = tc_method_of(estimation);
    return miss <= 0.5 || estimation.projection == TC_PROJECTION_SPARSE
               ? raw_quantile(method, k, fmin(miss, 0.5), TC_TAIL_ABOVE)
               : raw_quantile(method, k, 1 - miss, TC_TAIL_BELOW);
}

tc_interval tc_interval_factors(tc_estimation estimation, uint32_t k, double confidence) {
    const tc_method *method = tc_method_of(estimation);
    double exponent = tc_metric_exponent(estimation.metric);
    double p = (1 - confidence) / 2, bias = 1 / method->correction(k);
    double low = bias / raw_quantile(method, k, p, TC_TAIL_ABOVE);
    double high = bias / raw_quantile(method, k, p, TC_TAIL_BELOW);
    /* At a confidence near 0 the two meet, and rounding could cross them. */
    return (tc_interval){pow(low, exponent), pow(fmax(low, high), exponent)};
}
