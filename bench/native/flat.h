/* The scan that `exact` is held against: the distance to every row, as quickly as may be. */
#ifndef TC_BENCH_NATIVE_FLAT_H
#define TC_BENCH_NATIVE_FLAT_H

#include "bench/native/dataset.h"
#include "core/stats/metric.h"

typedef struct bench_flat bench_flat;

/* Copies dense rows into `arena`. For the cosine they must have been normalised. */
bench_flat *bench_flat_create(const bench_dataset *points, tc_metric metric, tc_arena *arena,
                              tc_status *status);

/* Gives the BENCH_LIMIT nearest to a row like the points. It fails only for lack of memory. */
bool bench_flat_search(const bench_flat *flat, const void *query, int32_t *rows, tc_status *status);

#endif
