/* A file of points or queries: .fvecs, .bvecs, or .txt with one document to a line. */
#ifndef TC_BENCH_NATIVE_DATASET_H
#define TC_BENCH_NATIVE_DATASET_H

#include "core/model/point.h"

typedef enum { BENCH_FLOATS, BENCH_BYTES, BENCH_TEXTS } bench_kind;

typedef struct {
    bench_kind kind;
    size_t count;
    uint32_t dim;
    size_t stride; /* from one dense row to the next */
    const char **texts;
    char *mapping;
    size_t size;
    bool normalized;
} bench_dataset;

/* Maps the file, unless `dataset`, which starts zeroed, is open already. `flag` is for messages. */
bool bench_dataset_open(bench_dataset *dataset, const char *path, const char *flag,
                        tc_status *status);
void bench_dataset_close(bench_dataset *dataset);

/* Replaces dense rows by floats of length 1, in memory. A row of zeros stays as it is. */
bool bench_dataset_normalize(bench_dataset *dataset, tc_status *status);

/* A dense row as the file has it, or as it was normalised. */
static inline const void *bench_dataset_row(const bench_dataset *dataset, size_t row) {
    return dataset->mapping + row * dataset->stride + sizeof dataset->dim;
}

/* Any row as Taxicab takes it, without an id. What must be converted goes in `arena`. */
bool bench_dataset_point(const bench_dataset *dataset, size_t row, tc_arena *arena, tc_point *point,
                         tc_status *status);

/* Every row in that form. */
const tc_point *bench_dataset_points(const bench_dataset *dataset, tc_arena *arena,
                                     tc_status *status);

#endif
