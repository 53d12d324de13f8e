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

static float mean_estimate(const tc_sketch_distance *self, double squares) {
    return (float)tc_distance_of_power(self->estimation.metric, squares / self->query.k);
}

/* For l1: the estimate with every difference floored, even if all are zero. */
static float floored_estimate(const tc_sketch_distance *self, const float *row, float *scratch) {
    const tc_query_sketch *query = &self->query;
    double statistic;
    if (self->estimation.estimator == TC_ESTIMATOR_GM) {
        statistic = mean_of_product(self->kernels->gm(query, TC_GM_FLOORED, row, row), query->k);
    } else {
        for (uint32_t j = 0; j < query->k; j++) {
            float magnitude = fabsf(row[j] - query->values[j]);
            scratch[j] = magnitude > query->spacing[j] ? magnitude : query->spacing[j];
        }
        statistic = tc_estimator_statistic(self->estimation.estimator, scratch, query->k);
    }
    return (float)(statistic * self->correction);
}

bool tc_sketch_distance_init(tc_sketch_distance *self, tc_estimation estimation,
                             const float *sketch, uint32_t k, tc_arena *arena, tc_status *status) {
    tc_estimator estimator = estimation.estimator;
    if (k < tc_estimator_min_k(estimator)) {
        return tc_fail(status, TC_INVALID_REQUEST, "estimator: needs k of at least %u, but k is %u",
                       tc_estimator_min_k(estimator), k);
    }
    /* The values, their spacing and scratch space, each aligned to a cache line. */
    float *values = tc_arena_aligned(arena, 3 * tc_padded(k), sizeof *values, status);
    if (!values) {
        return false;
    }
    memset(values, 0, 2 * tc_padded(k) * sizeof *values);
    *self = (tc_sketch_distance){.kernels = tc_kernels(),
                                 .query = {k, values, values + tc_padded(k)},
                                 .estimation = estimation,
                                 .correction = tc_estimator_correction(estimator, k)};
    tc_sketch_distance_set_query(self, sketch);
    return true;
}

void tc_sketch_distance_set_query(tc_sketch_distance *self, const float *sketch) {
    uint32_t k = self->query.k;
    float *restrict values = (float *)self->query.values;
    float *restrict spacing = (float *)self->query.spacing;
    for (uint32_t j = 0; j < k; j++) {
        float power_of_two = tc_bits_float(tc_float_bits(sketch[j]) & 0x7F800000U);
        values[j] = sketch[j];
        spacing[j] = (power_of_two > 0x1p-103F ? power_of_two : 0x1p-103F) * FLT_EPSILON;
    }
    self->min_estimate =
        self->estimation.estimator == TC_ESTIMATOR_MEAN
            ? fmaxf(mean_estimate(self, self->kernels->l2.norm(spacing, k)), FLT_MIN)
            : floored_estimate(self, sketch, spacing + tc_padded(k));
}

float tc_sketch_distance_estimate(const tc_sketch_distance *self, const float *row,
                                  float *scratch) {
    if (self->estimation.estimator == TC_ESTIMATOR_MEAN) {
        return mean_estimate(self, self->kernels->l2.distance(self->query.values, row,
                                                              self->query.k, INFINITY, row));
    }
    uint32_t agreeing = 0;
    while (agreeing < self->query.k && row[agreeing] == self->query.values[agreeing]) {
        agreeing++;
    }
    return agreeing == self->query.k ? 0 : floored_estimate(self, row, scratch);
}

void tc_sketch_distance_interval(const tc_sketch_distance *self, float estimate, bool differ,
                                 tc_interval factors, float interval[2]) {
    /* Beyond this many times the smallest length, few differences are at their floor. */
    enum { RESOLVED = 256 };
    tc_metric metric = self->estimation.metric;
    bool resolved = tc_length_of_distance(metric, estimate) >
                    RESOLVED * tc_length_of_distance(metric, self->min_estimate);
    bool has_width = estimate > 0 || differ || isinf(factors.high);
    double upper_estimate = has_width ? fmaxf(estimate, self->min_estimate) : 0;
    if (has_width && !resolved && tc_metric_squares(metric)) {
        /* Nothing was floored, so rounding may have hidden as much again. */
        upper_estimate = tc_distance_of_length(
            metric, tc_length_of_distance(metric, estimate) +
                        2 * tc_length_of_distance(metric, self->min_estimate));
    }
    interval[0] = resolved ? (float)fmin(estimate * factors.low, FLT_MAX) : 0;
    interval[1] = (float)fmin(upper_estimate * fmin(factors.high, DBL_MAX), FLT_MAX);
}

tc_screen tc_screen_for_radius(const tc_sketch_distance *self, float radius) {
    if (self->estimation.estimator == TC_ESTIMATOR_MEAN) {
        uint32_t k = self->query.k;
        double squares = k * tc_power_of_distance(self->estimation.metric, radius + FLT_MIN);
        return (tc_screen){radius, 0, (float)(squares * (1 + tc_rough_error(k))) + FLT_MIN};
    }
    /* An equal row, whose estimate is 0, is screened with its differences floored. */
    double statistic = fmaxf(radius, self->min_estimate) / self->correction * (1 + 0x1p-18);
    return (tc_screen){radius, tc_product_of_mean(statistic, self->query.k), (float)statistic};
}

bool tc_screen_passes(const tc_sketch_distance *self, const tc_screen *screen, const float *row,
                      const float *upcoming) {
    const tc_query_sketch *query = &self->query;
    if (self->estimation.estimator == TC_ESTIMATOR_GM) {
        return self->kernels->gm(query, TC_GM_FLOORED, row, upcoming) <= screen->product;
    }
    if (self->estimation.estimator == TC_ESTIMATOR_MEAN) {
        return self->kernels->l2.rough_distance(query->values, row, query->k, screen->statistic,
                                                upcoming) <= screen->statistic;
    }
    tc_prefetch(upcoming, query->k * sizeof *upcoming);
    if (self->estimation.estimator == TC_ESTIMATOR_MEDIAN) {
        /* The median is within a bound when most of the values are. */
        uint32_t odd = query->k - (query->k % 2 == 0);
        return self->kernels->count_within(query, row, odd, screen->statistic) > odd / 2;
    }
    /* The sum falls as d grows, so the root is within a bound when the sum there is below k / 2. */
    return self->kernels->likelihood_sum(query, row, 1 / screen->statistic) <=
           (float)query->k * (0.5F + 0x1p-14F);
}
