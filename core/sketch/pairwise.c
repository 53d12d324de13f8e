#include "core/sketch/pairwise.h"

#include "core/model/distance.h"
#include "core/sketch/projection.h"
#include "core/sketch/sketch_distance.h"

/* A task takes this many rows of the matrix, and keeps them in cache while the columns go by. */
enum { TILE_ROWS = 16 };

/* An empty point has no direction. Its cosine with any other is taken as 0, as scikit-learn does.
 */
static bool lacks_direction(const tc_settings *settings, const tc_point *point) {
    return settings->metric == TC_METRIC_COSINE && tc_point_is_empty(settings, point);
}

/* The length that all the sketches have, which differs from the settings' only around a resize. */
static uint32_t common_k(const tc_settings *settings, const tc_point *points, size_t count) {
    uint32_t k = settings->k;
    for (size_t i = 0; i < count; i++) {
        k = points[i].sketch.k > 0 && points[i].sketch.k < k ? points[i].sketch.k : k;
    }
    return k;
}

static const float *sketch_of(const tc_settings *settings, const tc_point *point, uint32_t k,
                              tc_arena *arena, tc_status *status) {
    if (point->sketch.k > 0) {
        return point->sketch.values;
    }
    float *values = tc_arena_alloc(arena, k, sizeof *values, status);
    if (!values || !tc_projection_check(&point->vector, k, status)) {
        return NULL;
    }
    tc_projector projector = tc_projector_for(settings);
    return tc_project(&projector, &point->vector, settings->normalize, k, values).values;
}

static bool measure_pair(const tc_settings *settings, const tc_point points[2],
                         tc_estimator estimator, double confidence, tc_arena *arena, tc_pair *pair,
                         tc_status *status) {
    bool exact = points[0].form != TC_FORM_NONE && points[1].form != TC_FORM_NONE;
    if (lacks_direction(settings, &points[0]) || lacks_direction(settings, &points[1])) {
        *pair = (tc_pair){1, {1, 1}, exact, 1};
        return true;
    }
    tc_estimation estimation = tc_settings_estimation(settings, estimator);
    uint32_t k = common_k(settings, points, 2);
    const float *a = sketch_of(settings, &points[0], k, arena, status);
    const float *b = a ? sketch_of(settings, &points[1], k, arena, status) : NULL;
    float *scratch = b ? tc_arena_alloc(arena, k, sizeof *scratch, status) : NULL;
    tc_sketch_distance sketch_distance;
    if (!scratch || !tc_sketch_distance_init(&sketch_distance, estimation, a, k, arena, status)) {
        return false;
    }
    float estimate = tc_sketch_distance_estimate(&sketch_distance, b, scratch);
    tc_interval factors = tc_interval_factors(estimation, k, confidence);
    *pair = (tc_pair){.estimate = estimate, .exact = exact, .distance = estimate};
    if (exact) {
        tc_scaled_vector x, y;
        if (!tc_scale_vector(settings, &points[0].vector, arena, &x, status) ||
            !tc_scale_vector(settings, &points[1].vector, arena, &y, status)) {
            return false;
        }
        pair->distance = tc_exact_distance(settings, &x, &y);
    }
    tc_sketch_distance_interval(&sketch_distance, estimate, pair->distance > 0, factors,
                                pair->interval);
    return true;
}

bool tc_pair_distance(const tc_settings *settings, const tc_point *a, const tc_point *b,
                      tc_estimator estimator, double confidence, tc_pair *pair, tc_status *status) {
    tc_arena arena = {0};
    bool ok =
        measure_pair(settings, (tc_point[]){*a, *b}, estimator, confidence, &arena, pair, status);
    tc_arena_free(&arena);
    return ok;
}

typedef struct {
    const tc_settings *settings;
    const tc_point *points;
    size_t count;
    const tc_scaled_vector *vectors;      /* NULL for estimates */
    tc_sketch_distance *sketch_distances; /* TILE_ROWS for each worker */
    float *scratch;                       /* k for each worker */
    double *distances;
} matrix_job;

static void fill_tile(void *context, size_t tile, unsigned worker) {
    const matrix_job *job = context;
    size_t first = tile * TILE_ROWS, count = job->count;
    size_t end = first + TILE_ROWS < count ? first + TILE_ROWS : count;
    tc_sketch_distance *sketch_distances =
        job->vectors ? NULL : job->sketch_distances + (size_t)worker * TILE_ROWS;
    for (size_t i = first; i < end; i++) {
        job->distances[i * count + i] = 0;
        if (sketch_distances) {
            tc_sketch_distance_set_query(&sketch_distances[i - first],
                                         job->points[i].sketch.values);
        }
    }
    for (size_t j = first + 1; j < count; j++) {
        for (size_t i = first; i < end && i < j; i++) {
            double distance =
                sketch_distances
                    ? tc_sketch_distance_estimate(
                          &sketch_distances[i - first], job->points[j].sketch.values,
                          job->scratch + (size_t)worker * sketch_distances->query.k)
                    : tc_exact_distance(job->settings, &job->vectors[i], &job->vectors[j]);
            job->distances[i * count + j] = job->distances[j * count + i] = distance;
        }
    }
}

static bool prepare_estimates(matrix_job *job, tc_estimator estimator, size_t workers,
                              tc_arena *arena, tc_status *status) {
    uint32_t k = common_k(job->settings, job->points, job->count);
    job->sketch_distances =
        tc_arena_alloc(arena, workers * TILE_ROWS, sizeof *job->sketch_distances, status);
    job->scratch = tc_arena_alloc(arena, workers * k, sizeof *job->scratch, status);
    bool ok = job->sketch_distances && job->scratch;
    for (size_t i = 0; ok && i < workers * TILE_ROWS; i++) {
        ok = tc_sketch_distance_init(&job->sketch_distances[i],
                                     tc_settings_estimation(job->settings, estimator),
                                     job->points->sketch.values, k, arena, status);
    }
    return ok;
}

static bool prepare_exact(matrix_job *job, tc_arena *arena, tc_status *status) {
    tc_scaled_vector *vectors = tc_arena_alloc(arena, job->count, sizeof *vectors, status);
    bool ok = vectors != NULL;
    for (size_t i = 0; ok && i < job->count; i++) {
        ok = tc_scale_vector(job->settings, &job->points[i].vector, arena, &vectors[i], status);
    }
    job->vectors = vectors;
    return ok;
}

static void set_empty_points_apart(const matrix_job *job) {
    for (size_t i = 0, count = job->count; i < count; i++) {
        size_t end = lacks_direction(job->settings, &job->points[i]) ? count : 0;
        for (size_t j = 0; j < end; j++) {
            job->distances[i * count + j] = job->distances[j * count + i] = i != j;
        }
    }
}

bool tc_matrix(const tc_settings *settings, const tc_point *points, size_t count, tc_mode mode,
               tc_estimator estimator, tc_pool *pool, double *distances, tc_status *status) {
    if (count == 0) {
        return true;
    }
    tc_arena arena = {0};
    matrix_job job = {.settings = settings, .points = points, .count = count};
    job.distances = distances;
    bool ok = mode == TC_MODE_ESTIMATE
                  ? prepare_estimates(&job, estimator, tc_pool_threads(pool), &arena, status)
                  : prepare_exact(&job, &arena, status);
    if (ok) {
        tc_pool_run(pool, (count + TILE_ROWS - 1) / TILE_ROWS, fill_tile, &job);
        set_empty_points_apart(&job);
    }
    tc_arena_free(&arena);
    return ok;
}
