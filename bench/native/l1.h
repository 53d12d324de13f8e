/* The l1 distance, which hnswlib lacks, in the widest vectors that this CPU has. */
#ifndef TC_BENCH_NATIVE_L1_H
#define TC_BENCH_NATIVE_L1_H

#ifdef __cplusplus
extern "C" {
#endif

/* The distance between two rows. `dim` points to a size_t, as hnswlib wants. */
typedef float bench_distance(const void *a, const void *b, const void *dim);
bench_distance bench_float_distance, bench_byte_distance;

#ifdef __cplusplus
}
#endif

#endif
