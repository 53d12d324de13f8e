#include "core/model/vector.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "core/kernels/kernels.h"
#include "core/limits.h"

static bool parse_index(const char *name, size_t length, uint64_t *index) {
    if (length == 0 || length > 16 || (name[0] == '0' && length > 1)) {
        return false;
    }
    *index = 0;
    for (size_t i = 0; i < length; i++) {
        if (name[i] < '0' || name[i] > '9') {
            return false;
        }
        *index = *index * 10 + (uint64_t)(name[i] - '0');
    }
    return *index <= TC_MAX_INDEX;
}

tc_feature tc_feature_named(const char *name, float value) {
    size_t length = strlen(name);
    uint64_t index;
    if (parse_index(name, length, &index)) {
        return (tc_feature){index, NULL, value};
    }
    return (tc_feature){XXH3_64bits(name, length) | UINT64_C(1) << 63, name, value};
}

static int compare_features(const void *left, const void *right) {
    const tc_feature *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

static bool refuse_repeat(const tc_feature *feature, tc_status *status) {
    if (feature->name) {
        return tc_fail(status, TC_INVALID_VECTOR, "feature \"%s\" is repeated", feature->name);
    }
    return tc_fail(status, TC_INVALID_VECTOR, "index %" PRIu64 " is repeated", feature->key);
}

bool tc_vector_from_features(tc_feature *features, size_t count, tc_repeats repeats,
                             tc_arena *arena, tc_vector *vector, tc_status *status) {
    if (count > 1) {
        qsort(features, count, sizeof *features, compare_features);
    }
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || features[i].key != features[i - 1].key) {
            distinct++;
        } else if (repeats == TC_REPEATS_REFUSED) {
            return refuse_repeat(&features[i], status);
        }
    }
    if (distinct > TC_MAX_DIM) {
        return tc_fail(status, TC_TOO_LARGE, "%zu features are more than the limit of %d", distinct,
                       TC_MAX_DIM);
    }
    uint64_t *keys = tc_arena_alloc(arena, distinct, sizeof *keys, status);
    float *values = tc_arena_alloc(arena, distinct, sizeof *values, status);
    const char **names = tc_arena_alloc(arena, distinct, sizeof *names, status);
    if (!keys || !values || !names) {
        return false;
    }
    for (size_t i = 0, entry = 0; i < count; entry++) {
        keys[entry] = features[i].key;
        names[entry] = features[i].name;
        double sum = features[i].value;
        for (i++; i < count && features[i].key == keys[entry]; i++) {
            sum += features[i].value;
        }
        values[entry] = (float)sum;
    }
    *vector = (tc_vector){(uint32_t)distinct, values, keys, names};
    return true;
}

double tc_vector_norm(tc_metric metric, const tc_vector *vector) {
    return tc_length_of_power(metric,
                              tc_metric_kernels(metric)->norm(vector->values, vector->count));
}

bool tc_vector_has_negative(const tc_vector *vector) {
    unsigned negatives = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        negatives += vector->values[i] < 0;
    }
    return negatives > 0;
}

double tc_unit_scale(const tc_vector *vector) {
    double norm = tc_vector_norm(TC_METRIC_L2, vector);
    return norm > 0 ? 1 / norm : 1;
}

void tc_vector_normalize(tc_metric metric, const tc_vector *vector, float *scaled) {
    if (tc_metric_squares(metric)) {
        tc_kernels()->multiply(vector->values, vector->count, tc_unit_scale(vector), scaled);
        return;
    }
    /* Dividing, rather than multiplying by a reciprocal, makes 1 2 3 and 3 6 9 come out equal. */
    float norm = (float)tc_vector_norm(metric, vector);
    tc_kernels()->divide(vector->values, vector->count, norm > 0 ? norm : 1, scaled);
}
