#include "core/model/distance.h"

/* Below this, the power between two unit vectors is only the rounding of their scales. */
static const double SAME_DIRECTION = 0x1p-90;

bool tc_scale_vector(const tc_settings *settings, const tc_vector *vector, tc_arena *arena,
                     tc_scaled_vector *scaled, tc_status *status) {
    bool by_scale = tc_normalizes_by_scale(settings);
    *scaled = (tc_scaled_vector){*vector, by_scale ? tc_unit_scale(vector) : 1};
    if (by_scale || !settings->normalize) {
        return true;
    }
    float *values = tc_arena_alloc(arena, vector->count, sizeof *values, status);
    if (values) {
        tc_vector_normalize(settings->metric, vector, values);
        scaled->vector.values = values;
    }
    return values != NULL;
}

static inline double term(bool squared, float x, double x_scale, float y, double y_scale) {
    double gap = squared ? x * x_scale - y * y_scale : (double)x - y;
    return squared ? gap * gap : fabs(gap);
}

/* `squared` is a constant, so that each norm gets a loop of its own. */
static inline __attribute__((always_inline)) double
sparse_power(bool squared, const tc_vector *a, double a_scale, const tc_vector *b, double b_scale) {
    double sum = 0;
    uint32_t i = 0, j = 0;
    /* Which side is next cannot be predicted, so masks take the place of branches. */
    while (a->keys && b->keys && i < a->count && j < b->count) {
        uint32_t from_a = a->keys[i] <= b->keys[j], from_b = b->keys[j] <= a->keys[i];
        float x = tc_bits_float(tc_float_bits(a->values[i]) & -from_a);
        float y = tc_bits_float(tc_float_bits(b->values[j]) & -from_b);
        sum += term(squared, x, a_scale, y, b_scale);
        i += from_a;
        j += from_b;
    }
    for (; i < a->count; i++) {
        sum += term(squared, a->values[i], a_scale, 0, 1);
    }
    for (; j < b->count; j++) {
        sum += term(squared, 0, 1, b->values[j], b_scale);
    }
    return sum;
}

static double power_between(const tc_settings *settings, const tc_scaled_vector *first,
                            const tc_scaled_vector *second, double bound, const void *upcoming) {
    const tc_vector *a = &first->vector, *b = &second->vector;
    if (a->keys || b->keys) {
        return tc_metric_squares(settings->metric)
                   ? sparse_power(true, a, first->scale, b, second->scale)
                   : sparse_power(false, a, 1, b, 1);
    }
    return tc_normalizes_by_scale(settings)
               ? tc_kernels()->scaled_distance(a->values, first->scale, b->values, second->scale,
                                               a->count)
               : tc_metric_kernels(settings->metric)
                     ->distance(a->values, b->values, a->count, bound, upcoming);
}

double tc_distance_within(const tc_settings *settings, const tc_scaled_vector *a,
                          const tc_scaled_vector *b, double bound, const void *upcoming) {
    double power = power_between(settings, a, b, bound, upcoming);
    if (tc_normalizes_by_scale(settings) && power < SAME_DIRECTION) {
        return 0;
    }
    double distance = tc_distance_of_power(settings->metric, power);
    return settings->normalize ? (float)distance : distance;
}

double tc_exact_distance(const tc_settings *settings, const tc_scaled_vector *a,
                         const tc_scaled_vector *b) {
    return tc_distance_within(settings, a, b, INFINITY, b->vector.values);
}
