#include "core/sketch/sketch_distance.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { PRODUCT_SCALE = 1 << 23 };

static double mean_of_product(tc_product product, uint32_t k) {
    tc_product mantissa = product & (PRODUCT_SCALE - 1);
    double log_product =
        (double)(product - mantissa) / PRODUCT_SCALE + log2(1 + (double)mantissa / PRODUCT_SCALE);
    return exp2(log_product / k);
}

tc_product tc_product_of_mean(double mean, uint32_t k) {
    double log_product = log2(fmin(fmax(mean, FLT_MIN), FLT_MAX)) * k;
    double exponent = floor(log_product);
    /* Each of the k multiplications may have rounded up. */
    double mantissa = exp2(log_product - exponent) - 1;
    return (tc_product)exponent * PRODUCT_SCALE + (tc_product)(mantissa * PRODUCT_SCALE) + k + 1;
}

/* The estimate with every difference floored, even if all are zero. */
static float floored_estimate(const tc_sketch_distance *gauge, const float *row, float *scratch) {
    const tc_query_sketch *probe = &gauge->probe;
    double statistic;
    if (gauge->estimator == TC_ESTIMATOR_GM) {
        statistic = mean_of_product(gauge->kernels->gm(probe, TC_GM_FLOORED, row, row), probe->k);
    } else {
        for (uint32_t j = 0; j < probe->k; j++) {
            float magnitude = fabsf(row[j] - probe->values[j]);
            scratch[j] = magnitude > probe->spacing[j] ? magnitude : probe->spacing[j];
        }
        statistic = tc_estimator_statistic(gauge->estimator, scratch, probe->k);
    }
    return (float)(statistic * gauge->correction);
}

bool tc_sketch_distance_init(tc_sketch_distance *gauge, tc_estimator estimator, const float *sketch,
                             uint32_t k, tc_arena *arena, tc_status *status) {
    if (k < tc_estimator_min_k(estimator)) {
        return tc_fail(status, TC_INVALID_REQUEST, "estimator: needs k of at least %u, but k is %u",
                       tc_estimator_min_k(estimator), k);
    }
    /* The values, their spacing and scratch room, each aligned to a cache line. */
    float *values = tc_arena_aligned(arena, 3 * tc_padded(k), sizeof *values, status);
    if (!values) {
        return false;
    }
    memset(values, 0, 2 * tc_padded(k) * sizeof *values);
    *gauge = (tc_sketch_distance){.kernels = tc_kernels(),
                                  .probe = {k, values, values + tc_padded(k)},
                                  .estimator = estimator,
                                  .correction = tc_estimator_correction(estimator, k)};
    tc_sketch_distance_set_query(gauge, sketch);
    return true;
}

void tc_sketch_distance_set_query(tc_sketch_distance *gauge, const float *sketch) {
    uint32_t k = gauge->probe.k;
    float *restrict values = (float *)gauge->probe.values;
    float *restrict spacing = (float *)gauge->probe.spacing;
    for (uint32_t j = 0; j < k; j++) {
        float power_of_two = tc_bits_float(tc_float_bits(sketch[j]) & 0x7F800000U);
        values[j] = sketch[j];
        spacing[j] = (power_of_two > 0x1p-103F ? power_of_two : 0x1p-103F) * FLT_EPSILON;
    }
    gauge->least = floored_estimate(gauge, sketch, spacing + tc_padded(k));
}

float tc_sketch_distance_estimate(const tc_sketch_distance *gauge, const float *row,
                                  float *scratch) {
    uint32_t agreeing = 0;
    while (agreeing < gauge->probe.k && row[agreeing] == gauge->probe.values[agreeing]) {
        agreeing++;
    }
    return agreeing == gauge->probe.k ? 0 : floored_estimate(gauge, row, scratch);
}

void tc_sketch_distance_interval(const tc_sketch_distance *gauge, float estimate, bool differ,
                                 tc_interval factors, float interval[2]) {
    /* Beyond this many times the least estimate, few differences are at their floor. */
    enum { RESOLVED = 256 };
    bool resolved = estimate > RESOLVED * gauge->least;
    float most = estimate == 0 && differ ? gauge->least : estimate;
    interval[0] = resolved ? (float)fmin(estimate * factors.low, FLT_MAX) : 0;
    interval[1] = (float)fmin(most * fmin(factors.high, DBL_MAX), FLT_MAX);
}

tc_screen tc_screen_for_radius(const tc_sketch_distance *gauge, float radius) {
    /* An equal row, whose estimate is 0, is screened with its differences floored. */
    double statistic = fmaxf(radius, gauge->least) / gauge->correction * (1 + 0x1p-18);
    return (tc_screen){radius, tc_product_of_mean(statistic, gauge->probe.k), (float)statistic};
}

bool tc_screen_passes(const tc_sketch_distance *gauge, const tc_screen *screen, const float *row,
                      const float *upcoming) {
    const tc_query_sketch *probe = &gauge->probe;
    if (gauge->estimator == TC_ESTIMATOR_GM) {
        return gauge->kernels->gm(probe, TC_GM_FLOORED, row, upcoming) <= screen->product;
    }
    tc_prefetch(upcoming, probe->k * sizeof *upcoming);
    if (gauge->estimator == TC_ESTIMATOR_MEDIAN) {
        /* The median is within a bound when most of the values are. */
        uint32_t odd = probe->k - (probe->k % 2 == 0);
        return gauge->kernels->count_within(probe, row, odd, screen->statistic) > odd / 2;
    }
    /* The sum falls as d grows, so the root is within a bound when the sum there is below k / 2. */
    return gauge->kernels->likelihood_sum(probe, row, 1 / screen->statistic) <=
           (float)probe->k * (0.5F + 0x1p-14F);
}
