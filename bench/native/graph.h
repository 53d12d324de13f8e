/* hnswlib, given an l1 distance in the widest vectors that this CPU has. */
#ifndef TC_BENCH_NATIVE_GRAPH_H
#define TC_BENCH_NATIVE_GRAPH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The distance between two rows. `dim` points to a size_t, as hnswlib wants. */
typedef float bench_distance(const void *a, const void *b, const void *dim);
bench_distance bench_float_distance, bench_byte_distance;

/* Running out of memory in any of these ends the process. Threads may add, or search, at once. */
typedef struct bench_graph bench_graph;
bench_graph *bench_graph_create(bool bytes, size_t dim, size_t capacity, size_t links, size_t ef);
void bench_graph_destroy(bench_graph *graph);
void bench_graph_add(bench_graph *graph, const void *values, size_t row);
void bench_graph_set_ef(bench_graph *graph, size_t ef);
void bench_graph_search(const bench_graph *graph, const void *values, size_t limit, int32_t *rows);
size_t bench_graph_bytes(const bench_graph *graph);

#ifdef __cplusplus
}
#endif

#endif
