/* hnswlib, compiled for this CPU. */
#ifndef TC_BENCH_NATIVE_GRAPH_H
#define TC_BENCH_NATIVE_GRAPH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bench/native/l1.h"

#ifdef __cplusplus
extern "C" {
#endif

/* hnswlib's own distances: the square of l2, and 1 less the dot product of floats. */
bench_distance *bench_graph_l2(bool bytes, size_t dim);
bench_distance *bench_graph_inner_product(size_t dim);

typedef struct {
    bench_distance *distance;
    size_t dim, row_bytes;
} bench_space;

/* Running out of memory in any of these ends the process. Threads may add, or search, at once. */
typedef struct bench_graph bench_graph;
bench_graph *bench_graph_create(bench_space space, size_t capacity, size_t links, size_t ef);
void bench_graph_destroy(bench_graph *graph);
void bench_graph_add(bench_graph *graph, const void *values, size_t row);
void bench_graph_set_ef(bench_graph *graph, size_t ef);
void bench_graph_search(const bench_graph *graph, const void *values, size_t limit, int32_t *rows);
size_t bench_graph_bytes(const bench_graph *graph);

/* hnswlib does not notice a failed write, but loading gives NULL unless the file is whole. */
void bench_graph_save(bench_graph *graph, const char *path);
bench_graph *bench_graph_load(bench_space space, const char *path);

#ifdef __cplusplus
}
#endif

#endif
