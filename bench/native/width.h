/* The bytes in this CPU's widest vector. The compiler makes slow code of a type that is wider. */
#ifndef TC_BENCH_NATIVE_WIDTH_H
#define TC_BENCH_NATIVE_WIDTH_H

#if defined(__AVX512F__)
#define BENCH_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define BENCH_VECTOR_BYTES 32
#else
#define BENCH_VECTOR_BYTES 16
#endif

#endif
