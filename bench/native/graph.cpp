#include "bench/native/graph.h"

#include <hnswlib/hnswlib.h>

/* L2SpaceI's function. It is quicker than L2Space on the same rows as floats, even in cache. */
static float byte_l2(const void *a, const void *b, const void *dim) {
    return static_cast<float>(hnswlib::L2SqrI(a, b, dim));
}

bench_distance *bench_graph_l2(bool bytes, size_t dim) {
    return bytes ? byte_l2 : hnswlib::L2Space(dim).get_dist_func();
}

bench_distance *bench_graph_inner_product(size_t dim) {
    return hnswlib::InnerProductSpace(dim).get_dist_func();
}

namespace {

struct given_space final : hnswlib::SpaceInterface<float> {
    bench_space given;

    explicit given_space(bench_space space) : given(space) {
    }
    size_t get_data_size() override {
        return given.row_bytes;
    }
    hnswlib::DISTFUNC<float> get_dist_func() override {
        return given.distance;
    }
    void *get_dist_func_param() override {
        return &given.dim;
    }
};

} // namespace

struct bench_graph {
    given_space space;
    hnswlib::HierarchicalNSW<float> index;

    bench_graph(bench_space given, size_t capacity, size_t links, size_t ef)
        : space(given), index(&space, capacity, links, ef) {
    }
    bench_graph(bench_space given, const std::string &path) : space(given), index(&space, path) {
        /* hnswlib 0.6 leaves this unset when it loads, and searches more slowly unless it is 0. */
        index.num_deleted_ = 0;
    }
};

bench_graph *bench_graph_create(bench_space space, size_t capacity, size_t links, size_t ef) {
    return new bench_graph(space, capacity, links, ef);
}

bench_graph *bench_graph_load(bench_space space, const char *path) {
    try {
        return new bench_graph(space, path);
    } catch (const std::runtime_error &) {
        return nullptr;
    }
}

void bench_graph_save(bench_graph *graph, const char *path) {
    graph->index.saveIndex(path);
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
