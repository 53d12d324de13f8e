#include "core/sketch/projection.h"

#include "core/kernels/kernels.h"
#include "core/limits.h"
#include "core/util/hugepages.h"
#include "core/util/random.h"

enum {
    /* The work goes in tiles of features by columns that stay in the first-level cache. */
    TILE_FEATURES = 16,
    TILE_COLUMNS = 256,
};

static uint64_t stream_of(uint64_t seed, uint64_t key) {
    seed ^= UINT64_C(0x7461786963616221); /* "taxicab!": any constant would do */
    uint64_t scrambled = tc_random_next(&seed);
    return tc_mix64(tc_mix64(key ^ scrambled) + tc_random_next(&seed));
}

size_t tc_projector_bytes(uint32_t dim, uint32_t k) {
    return tc_hugepages_size((size_t)dim * tc_padded(k) * sizeof(float));
}

void tc_projector_cache(tc_projector *projector, uint32_t dim, uint32_t k, size_t max_bytes) {
    uint32_t columns = tc_padded(k);
    size_t max_rows = max_bytes / sizeof(float) / columns;
    uint32_t rows = dim < max_rows ? dim : (uint32_t)max_rows;
    float *cache = rows ? tc_hugepages_alloc((size_t)rows * columns * sizeof *cache) : NULL;
    if (!cache) {
        return;
    }
    for (uint32_t key = 0; key < rows; key++) {
        tc_kernels()->draw(projector->projection, stream_of(projector->seed, key), 0, columns,
                           cache + (size_t)key * columns);
    }
    projector->cache = cache;
    projector->cached_rows = rows;
    projector->cached_columns = columns;
}

void tc_projector_free(tc_projector *projector) {
    tc_hugepages_free(projector->cache,
                      (size_t)projector->cached_rows * projector->cached_columns * sizeof(float));
    *projector = (tc_projector){.seed = projector->seed, .projection = projector->projection};
}

/* Adds to `sums` at most TILE_COLUMNS columns from `first` on; `columns` is padded. */
static void project_columns(const tc_projector *projector, const tc_vector *vector, uint32_t first,
                            uint32_t columns, double *sums) {
    const tc_kernel_set *kernels = tc_kernels();
    uint64_t cached = first + columns <= projector->cached_columns ? projector->cached_rows : 0;
    _Alignas(64) float drawn[TILE_FEATURES][TILE_COLUMNS];
    const float *rows[TILE_FEATURES];
    float weights[TILE_FEATURES];
    size_t count = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        uint64_t key = vector->keys ? vector->keys[i] : i;
        weights[count] = vector->values[i];
        if (key < cached) {
            rows[count] = projector->cache + key * projector->cached_columns + first;
        } else if (vector->values[i] != 0) {
            kernels->draw(projector->projection, stream_of(projector->seed, key), first, columns,
                          drawn[count]);
            rows[count] = drawn[count];
        }
        count += vector->values[i] != 0;
        if (count == TILE_FEATURES) {
            kernels->accumulate(rows, weights, count, columns, sums);
            count = 0;
        }
    }
    if (count > 0) {
        kernels->accumulate(rows, weights, count, columns, sums);
    }
}

static uint32_t tile_width(uint32_t first, uint32_t k) {
    return k - first < TILE_COLUMNS ? k - first : TILE_COLUMNS;
}

void tc_project_onto(const tc_projector *projector, const tc_vector *vector, uint32_t k,
                     double *sums) {
    for (uint32_t first = 0; first < k; first += TILE_COLUMNS) {
        uint32_t width = tile_width(first, k);
        _Alignas(64) double tile[TILE_COLUMNS] = {0};
        project_columns(projector, vector, first, tc_padded(width), tile);
        for (uint32_t j = 0; j < width; j++) {
            sums[first + j] += tile[j];
        }
    }
}

void tc_sketch_round(const double *sums, uint32_t k, double norm, float *values) {
    for (uint32_t j = 0; j < k; j++) {
        values[j] = (float)(norm > 0 ? sums[j] / norm : sums[j]);
    }
}

tc_sketch tc_project(const tc_projector *projector, const tc_vector *vector, bool normalize,
                     uint32_t k, float *values) {
    tc_sketch sketch = {.k = k, .values = values};
    if (normalize) {
        sketch.norm = tc_vector_norm(tc_projection_metric(projector->projection), vector);
        sketch.has_negative = tc_vector_has_negative(vector);
    }
    for (uint32_t first = 0; first < k; first += TILE_COLUMNS) {
        uint32_t width = tile_width(first, k);
        _Alignas(64) double tile[TILE_COLUMNS] = {0};
        project_columns(projector, vector, first, tc_padded(width), tile);
        tc_sketch_round(tile, width, sketch.norm, values + first);
    }
    return sketch;
}

bool tc_projection_check(const tc_vector *vector, uint32_t k, tc_status *status) {
    if ((uint64_t)vector->count * k <= TC_MAX_PROJECTION_WORK) {
        return true;
    }
    uint64_t non_zeros = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        non_zeros += vector->values[i] != 0;
    }
    return non_zeros * k <= TC_MAX_PROJECTION_WORK ||
           tc_fail(status, TC_TOO_LARGE, "%u non-zeros times k = %u is past the limit of 2^32",
                   (unsigned)non_zeros, k);
}
