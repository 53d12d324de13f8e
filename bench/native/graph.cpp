#include "bench/native/graph.h"

#include <cmath>
#include <cstdlib>
#include <cstring>

#ifdef __AVX512F__
#include <immintrin.h>
#endif

#include <hnswlib/hnswlib.h>

#include "bench/native/width.h"

/* Four sums hide the latency of an addition. */
float bench_float_distance(const void *a, const void *b, const void *dim) {
    using floats = float __attribute__((vector_size(BENCH_VECTOR_BYTES), aligned(4), may_alias));
    using words = uint32_t __attribute__((vector_size(BENCH_VECTOR_BYTES)));
    constexpr size_t lanes = BENCH_VECTOR_BYTES / sizeof(float);
    const float *x = static_cast<const float *>(a), *y = static_cast<const float *>(b);
    const size_t count = *static_cast<const size_t *>(dim);
    size_t i = 0;
    floats sums[4] = {};
    auto add_next = [&](size_t sum) {
        floats difference = *(const floats *)(x + i) - *(const floats *)(y + i);
        sums[sum] += (floats)((words)difference & 0x7FFFFFFF);
        i += lanes;
    };
    while (i + 4 * lanes <= count) {
        add_next(0), add_next(1), add_next(2), add_next(3);
    }
    while (i + lanes <= count) {
        add_next(0);
    }
    floats all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
#ifdef __AVX512F__
    float total = _mm512_reduce_add_ps(all);
#else
    float total = 0;
    for (size_t lane = 0; lane < lanes / 2; lane++) {
        total += all[lane] + all[lane + lanes / 2];
    }
#endif
    for (; i < count; i++) {
        total += std::fabs(x[i] - y[i]);
    }
    return total;
}

float bench_byte_distance(const void *a, const void *b, const void *dim) {
    const uint8_t *x = static_cast<const uint8_t *>(a), *y = static_cast<const uint8_t *>(b);
    const size_t count = *static_cast<const size_t *>(dim);
#ifdef __AVX512BW__
    __m512i sums = _mm512_setzero_si512();
    size_t i = 0;
    for (; i + 64 <= count; i += 64) {
        sums += _mm512_sad_epu8(_mm512_loadu_si512(x + i), _mm512_loadu_si512(y + i));
    }
    __mmask64 rest = (UINT64_C(1) << (count - i)) - 1;
    sums +=
        _mm512_sad_epu8(_mm512_maskz_loadu_epi8(rest, x + i), _mm512_maskz_loadu_epi8(rest, y + i));
    return static_cast<float>(_mm512_reduce_add_epi64(sums));
#else
    int total = 0; /* the compiler turns this loop into sums of absolute differences */
    for (size_t i = 0; i < count; i++) {
        total += std::abs(x[i] - y[i]);
    }
    return static_cast<float>(total);
#endif
}

namespace {

struct l1_space final : hnswlib::SpaceInterface<float> {
    bool bytes;
    size_t dim;

    l1_space(bool of_bytes, size_t length) : bytes(of_bytes), dim(length) {
    }
    size_t get_data_size() override {
        return bytes ? dim : dim * sizeof(float);
    }
    hnswlib::DISTFUNC<float> get_dist_func() override {
        return bytes ? bench_byte_distance : bench_float_distance;
    }
    void *get_dist_func_param() override {
        return &dim;
    }
};

} // namespace

struct bench_graph {
    l1_space space;
    hnswlib::HierarchicalNSW<float> index;

    bench_graph(bool bytes, size_t dim, size_t capacity, size_t links, size_t ef)
        : space(bytes, dim), index(&space, capacity, links, ef) {
    }
};

bench_graph *bench_graph_create(bool bytes, size_t dim, size_t capacity, size_t links, size_t ef) {
    return new bench_graph(bytes, dim, capacity, links, ef);
}

void bench_graph_destroy(bench_graph *graph) {
    delete graph;
}

void bench_graph_add(bench_graph *graph, const void *values, size_t row) {
    graph->index.addPoint(values, row);
}

void bench_graph_set_ef(bench_graph *graph, size_t ef) {
    graph->index.setEf(ef);
}

void bench_graph_search(const bench_graph *graph, const void *values, size_t limit, int32_t *rows) {
    for (auto found = graph->index.searchKnn(values, limit); !found.empty(); found.pop()) {
        rows[found.size() - 1] = static_cast<int32_t>(found.top().second);
    }
}

size_t bench_graph_bytes(const bench_graph *graph) {
    const auto &index = graph->index;
    size_t bytes = index.cur_element_count * index.size_data_per_element_;
    for (int level : index.element_levels_) {
        bytes += static_cast<size_t>(level) * index.size_links_per_element_;
    }
    return bytes;
}
