#include "core/model/query_vector.h"

#include <stdlib.h>

#include "core/model/distance.h"

/* The liked points, then the unliked, each with its weight in the query vector. */
typedef struct {
    tc_point *points;
    size_t like_count, count;
    tc_metric metric;
} mixture;

static void add_members(mixture *mix, const tc_settings *settings, const tc_point *points,
                        size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!tc_point_is_empty(settings, &points[i])) {
            mix->points[mix->count++] = points[i];
        }
    }
}

static double weight(const mixture *mix, size_t i, bool normalize) {
    size_t unlike_count = mix->count - mix->like_count;
    double share = i < mix->like_count ? (unlike_count ? 2.0 : 1.0) / (double)mix->like_count
                                       : -1.0 / (double)unlike_count;
    double norm = normalize ? tc_vector_norm(mix->metric, &mix->points[i].vector) : 0;
    return norm > 0 ? share / norm : share;
}

/* The weighted sum of dense vectors, or of sketches, which are normalised already. */
static const float *mix_rows(const mixture *mix, const tc_settings *settings, uint32_t length,
                             tc_arena *arena, tc_status *status) {
    double *sums = tc_arena_zeroed(arena, length, sizeof *sums, status);
    float *values = tc_arena_alloc(arena, length, sizeof *values, status);
    if (!sums || !values) {
        return NULL;
    }
    for (size_t i = 0; i < mix->count; i++) {
        const tc_point *point = &mix->points[i];
        const float *row = settings->keep_vectors ? point->vector.values : point->sketch.values;
        double factor = weight(mix, i, settings->normalize && settings->keep_vectors);
        for (uint32_t j = 0; j < length; j++) {
            sums[j] += factor * row[j];
        }
    }
    for (uint32_t j = 0; j < length; j++) {
        values[j] = (float)sums[j];
    }
    return values;
}

static bool mix_sparse(const mixture *mix, bool normalize, tc_arena *arena, tc_vector *vector,
                       tc_status *status) {
    size_t total = 0;
    for (size_t i = 0; i < mix->count; i++) {
        total += mix->points[i].vector.count;
    }
    tc_feature *features = malloc((total + 1) * sizeof *features), *next = features;
    if (!features) {
        return tc_fail_memory(status);
    }
    for (size_t i = 0; i < mix->count; i++) {
        const tc_vector *part = &mix->points[i].vector;
        double factor = weight(mix, i, normalize);
        for (uint32_t j = 0; j < part->count; j++) {
            *next++ = (tc_feature){part->keys[j], NULL, (float)(factor * part->values[j])};
        }
    }
    bool ok = tc_vector_from_features(features, total, TC_REPEATS_ADDED, arena, vector, status);
    free(features);
    return ok;
}

bool tc_query_vector_from_points(const tc_settings *settings, const tc_point *like,
                                 size_t like_count, const tc_point *unlike, size_t unlike_count,
                                 tc_arena *arena, tc_query_vector *input, tc_status *status) {
    mixture mix = {.points = tc_arena_alloc(arena, like_count + unlike_count, sizeof *like, status),
                   .metric = settings->metric};
    if (!mix.points) {
        return false;
    }
    add_members(&mix, settings, like, like_count);
    mix.like_count = mix.count;
    if (mix.count > 0) {
        add_members(&mix, settings, unlike, unlike_count);
    } else {
        mix.points[0] = *like;
        mix.count = mix.like_count = 1;
    }
    /* A cosine is between directions, so there the mixture is normalised in its turn. */
    bool cosine = settings->metric == TC_METRIC_COSINE;
    *input = (tc_query_vector){.scaled = mix.count > 1 && !cosine};
    if (cosine && mix.count > 1 && !settings->keep_vectors) {
        return tc_fail(status, TC_NEEDS_VECTORS,
                       "a cosine needs the norm of the points' mean, which their sketches do "
                       "not give; name one point, or use keep_vectors: true");
    }
    if (!settings->keep_vectors) {
        /* While a cluster is being resized, its sketches differ in length. */
        uint32_t k = mix.points->sketch.k;
        for (size_t i = 1; i < mix.count; i++) {
            k = mix.points[i].sketch.k < k ? mix.points[i].sketch.k : k;
        }
        input->sketch = (tc_sketch){.k = k, .values = mix_rows(&mix, settings, k, arena, status)};
        input->sketch.norm = mix.count == 1 ? mix.points->sketch.norm : 0;
        return input->sketch.values != NULL;
    }
    if (mix.count == 1) {
        input->vector = mix.points->vector;
        return true;
    }
    tc_vector *vector = &input->vector;
    if (settings->type == TC_TYPE_DENSE) {
        vector->count = settings->dim;
        vector->values = mix_rows(&mix, settings, settings->dim, arena, status);
    } else if (!mix_sparse(&mix, settings->normalize, arena, vector, status)) {
        return false;
    }
    /* Where directions cancel, the rounding that is left has none. */
    if (vector->values && cosine && tc_vector_norm(settings->metric, vector) < TC_UNIT_ERROR) {
        vector->values = tc_arena_zeroed(arena, vector->count, sizeof(float), status);
    }
    return vector->values != NULL;
}
