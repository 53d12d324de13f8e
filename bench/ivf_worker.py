"""FAISS's IVF with fast scan and refinement, in the Python that ivf.py installs for it.

Each line of input is a JSON object: a command and its arguments. Each gets a line in answer.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import faiss
import numpy as np

from vecs import read_vecs

TRAINING_ROWS = 64  # for each list
# For one query at a time, these beat the default, which is made for batches.
WITH_HEAP, WITH_RESERVOIR, MOST_FOR_HEAP = 10, 11, 20


def describe() -> dict[str, Any]:
    return {"version": faiss.__version__, "options": faiss.get_compile_options().strip()}


class Index:
    def __init__(self, points: str, queries: str, metric: str, factory: str, threads: int) -> None:
        rows, self.queries = (np.array(read_vecs(Path(file)), np.float32, order="C")
                              for file in (points, queries))
        if metric == "cosine":
            faiss.normalize_L2(rows)
            faiss.normalize_L2(self.queries)
        faiss.omp_set_num_threads(threads)
        start = time.perf_counter()
        similarity = faiss.METRIC_INNER_PRODUCT if metric == "cosine" else faiss.METRIC_L2
        self.lists = faiss.index_factory(rows.shape[1], factory, similarity)
        if metric == "l1":
            # Fast scan has no l1, so l2 finds the candidates and l1 ranks them. The constructor
            # would refuse two metrics.
            self.originals = faiss.IndexFlatL2(rows.shape[1])
            self.index = faiss.IndexRefine(self.lists, self.originals)
            self.originals.metric_type = faiss.METRIC_L1
        else:
            self.index = faiss.IndexRefineFlat(self.lists)
        self.lists.cp.min_points_per_centroid = 1  # or it warns in a trial
        self.index.train(np.random.default_rng(1).choice(
            rows, min(len(rows), TRAINING_ROWS * self.lists.nlist), replace=False))
        self.index.add(rows)
        self.built = {"seconds": time.perf_counter() - start,
                      "bytes": len(faiss.serialize_index(self.lists)) + rows.nbytes}
        faiss.omp_set_num_threads(1)

    def search(self, first: int, count: int, warm: int, limit: int, nprobe: int,
               k_factor: int) -> dict[str, Any]:
        """Calls the bare binding, and takes off what Python adds to that."""
        self.lists.nprobe, self.index.k_factor = nprobe, k_factor
        self.lists.implem = WITH_RESERVOIR if limit * k_factor > MOST_FOR_HEAP else WITH_HEAP
        rows = [*range(-warm, 0), *range(first, first + count)]
        distances, found = np.empty(limit, np.float32), np.empty((len(rows), limit), np.int64)
        calls = [(faiss.swig_ptr(self.queries[row]), limit, faiss.swig_ptr(distances),
                  faiss.swig_ptr(into)) for row, into in zip(rows, found)]
        empty = faiss.IndexFlatL2(self.index.d)
        overhead = float(np.median(time_calls(empty, 0, calls)))
        seconds = [each - overhead for each in time_calls(self.index, 1, calls)[warm:]]
        return {"seconds": seconds, "wall_seconds": sum(seconds), "overhead_seconds": overhead,
                "found": found[warm:].tolist()}


def time_calls(index: Any, queries: int, calls: list[Any]) -> list[float]:
    search, seconds = index.search_c, []
    for query, limit, distances, found in calls:
        start = time.perf_counter()
        search(queries, query, limit, distances, found)
        seconds.append(time.perf_counter() - start)
    return seconds


def main() -> None:
    for line in sys.stdin:
        arguments = json.loads(line)
        command = arguments.pop("command")
        if command == "describe":
            answer = describe()
        elif command == "build":
            index = Index(**arguments)
            answer = index.built
        else:
            answer = index.search(**arguments)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
