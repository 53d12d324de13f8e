"""Taxicab and its peers, each set up as well as it can be, as contenders for a race."""

import contextlib
import functools
import json
import os
import shutil
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics.pairwise import manhattan_distances
from sklearn.neighbors import NearestNeighbors
from threadpoolctl import threadpool_limits

from data import BUCKETS, LIMIT, Dataset, Library, cached
from programs import Server, Stopwatch, pinned, released_build
from race import Contender, Runner

PROMISES = 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.999  # beside the default
GRAPH_LINKS = 16, 32
BUILD_EF = 200
SEARCH_EFS = 10, 14, 20, 28, 40, 56, 80, 112, 160, 224, 320


@dataclass
class Rig:
    """What a suite works with. Leaving `stack` ends its programs and removes its stores."""

    library: Library
    seeds: int
    threads: int  # for every build
    slow_peers: bool  # whether to run those that take minutes
    keep: bool
    reuse_graphs: bool
    stack: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)

    def stopwatch(self, released: bool = False, **flags: object) -> Stopwatch:
        build = released_build(self.library.build) if released else self.library.build
        return self.stack.enter_context(contextlib.closing(Stopwatch(build, **flags)))

    def server(self, store: Path, threads: int) -> Server:
        return self.stack.enter_context(
            contextlib.closing(Server(self.library.build, store, threads)))

    def empty_store(self, name: str) -> Path:
        path = self.library.build / "bench" / "stores" / name
        shutil.rmtree(path, ignore_errors=True)
        path.parent.mkdir(exist_ok=True)
        if not self.keep:
            self.stack.callback(shutil.rmtree, path, ignore_errors=True)
        return path

    @functools.cached_property
    def other_kernels(self) -> list[str]:
        """The vector instruction sets here, but for the one that is used anyway."""
        answer = self.stopwatch()("kernels")
        return [name for name in answer["kernels"][1:] if name != answer["selected"]]


def native(stopwatch: Stopwatch, command: str, **flags: object) -> Runner:
    return lambda first, count, warm: stopwatch(command, first=first, count=count, warm=warm,
                                                details=True, **flags)


class Stores:
    """A data set in Taxicab, once for each seed. A store is open in one program at a time."""

    def __init__(self, rig: Rig, data: Dataset, label: str = "", most_seeds: int | None = None,
                 payloads: bool = False, released: bool = False, **flags: object) -> None:
        self.rig, self.data, self.released = rig, data, released
        label += "-released" if released else ""
        self.paths: list[Path] = []
        self.open: list[Stopwatch] = []
        self.loads = []
        for seed in range(1, min(rig.seeds, most_seeds or rig.seeds) + 1):
            self.paths.append(rig.empty_store(f"{data.name}{label}-{seed}"))
            with contextlib.closing(rig.stopwatch(released, data=self.paths[-1])) as loader:
                self.loads.append(loader("load", points=data.points_file, seed=seed,
                                         threads=rig.threads, payloads=payloads,
                                         **data.metric_flags, **flags))

    def mean(self, figure: str) -> float:
        return float(statistics.mean(load[figure] for load in self.loads))

    def _contender(self, name: str, runners: list[Runner], **options: Any) -> Contender:
        size = self.mean("file_bytes") + self.mean("derived_bytes")
        return Contender(name, self.data, runners, build_seconds=self.mean("seconds"),
                         bytes_per_point=size / self.data.count, **options)

    def close(self) -> None:
        for stopwatch in self.open:
            stopwatch.close()

    def reopen(self, threads: int = 1) -> None:
        """Opens the stores in process. The two scans map every page, as use over time would."""
        self.close()
        self.open = [self.rig.stopwatch(self.released, data=path, queries=self.data.queries_file,
                                        threads=threads) for path in self.paths]
        for stopwatch in self.open:
            stopwatch("search", count=1, mode="estimate", path="sketches")
            stopwatch("search", count=1, mode="exact", path="vectors")

    def search(self, setting: str = "", most_queries: int | None = None,
               **flags: Any) -> Contender:
        """In process. The flags are the stopwatch's."""
        if not self.open:
            self.reopen()
        mode = flags.get("mode", "rescore")
        stopwatches = self.open[:1] if mode == "exact" else self.open  # no seed affects it
        return self._contender(
            f"{'Release 1.0' if self.released else 'Taxicab'} {mode}",
            [native(each, "search", **flags) for each in stopwatches],
            setting=setting or ", ".join(f"{name} {value}" for name, value in flags.items()
                                         if name != "mode"),
            most_queries=most_queries, buckets=flags.get("buckets", BUCKETS))

    def promises(self) -> list[Contender]:
        """The default promise, then the others."""
        return [self.search(), *(self.search(recall=promise) for promise in PROMISES)]

    def on_other_kernels(self, **options: Any) -> list[Contender]:
        return [self.search(kernel=name, **options) for name in self.rig.other_kernels]

    def yardstick(self, name: str, command: str, passes: int, **flags: object) -> Contender:
        if not self.open:
            self.reopen()
        return Contender(name, self.data, [native(each, command, **flags) for each in self.open],
                         setting=", ".join(f"{flag} {value}" for flag, value in flags.items()),
                         most_queries=passes, finds=False)

    def serve(self, cores: int = 1,
              modes: Sequence[str] = ("rescore",)) -> Callable[..., Contender]:
        """Starts the real binary on each store, and gives a maker of contenders.
        Server and client share the cores, so that "one core" counts all the work."""
        with pinned(sorted(os.sched_getaffinity(0))[:cores]):
            servers = [self.rig.server(path, cores) for path in self.paths]
            clients = [self.rig.stopwatch(port=server.port, queries=self.data.queries_file)
                       for server in servers]
        for server in servers:
            server.query(id="0", mode="estimate", path="sketches")
            server.query(id="0", mode="exact", path="vectors")
            for mode in modes:
                server.query_until_ready(mode=mode)

        def over_http(setting: str = "", **flags: object) -> Contender:
            return self._contender("Taxicab over HTTP",
                                   [native(client, "http", **flags) for client in clients],
                                   setting=setting)

        return over_http


def dense_peer(rig: Rig, data: Dataset) -> Stopwatch:
    return rig.stopwatch(points=data.points_file, queries=data.queries_file, metric=data.metric)


def build_hnswlib(rig: Rig, data: Dataset, links: int) -> tuple[Stopwatch, Any]:
    stopwatch = dense_peer(rig, data)
    build = functools.partial(stopwatch, "build-graph", links=links, ef=BUILD_EF,
                              threads=rig.threads)
    if not rig.reuse_graphs:
        return stopwatch, build()
    graph = (rig.library.build / "bench" / "graphs"
             / f"{data.name}-{data.count}-{links}-{BUILD_EF}-{rig.threads}.hnsw")
    answer = graph.with_suffix(".json")
    if answer.exists():
        stopwatch("load-graph", graph=graph)
    else:
        cached(answer, lambda: [json.dumps(build(graph=graph)).encode()])
        with graph.open("rb") as file:
            os.fsync(file.fileno())  # lest the writing fall into a timing
    return stopwatch, json.loads(answer.read_text())


def hnswlib(rig: Rig, data: Dataset, links: int,
            efs: Sequence[int] = SEARCH_EFS) -> list[Contender]:
    stopwatch, built = build_hnswlib(rig, data, links)
    return [Contender("hnswlib", data, [native(stopwatch, "search-graph", ef=ef)],
                      f"M {links}, ef {ef}",
                      build_seconds=built["seconds"], bytes_per_point=built["bytes"] / data.count)
            for ef in efs]


def flat_scan(rig: Rig, data: Dataset) -> Contender:
    return Contender("Flat scan", data, [native(dense_peer(rig, data), "flat-scan")],
                     most_queries=200)


def inverted_index(rig: Rig, data: Dataset) -> Contender:
    stopwatch = rig.stopwatch(points=data.points_file, queries=data.queries_file)
    built = stopwatch("build-inverted")
    return Contender("Plain inverted index", data, [native(stopwatch, "search-inverted")],
                     build_seconds=built["seconds"], bytes_per_point=built["bytes"] / data.count)


def in_python(queries: Any, search: Callable[[Any], Any]) -> Runner:
    def run(first: int, count: int, warm: int) -> Any:
        rows = [queries[[row]] for row in [*range(-warm, 0), *range(first, first + count)]]
        seconds, found = [], []
        with threadpool_limits(1):
            for row in rows:
                start = time.perf_counter()
                found.append(search(row))
                seconds.append(time.perf_counter() - start)
        return {"seconds": seconds[warm:], "wall_seconds": sum(seconds[warm:]),
                "found": found[warm:]}

    return run


def seconds_of(work: Callable[[], object], threads: int) -> float:
    with threadpool_limits(threads):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


def scikit_learn(data: Dataset, most_queries: int) -> list[Contender]:
    """For sparse rows there are two ways to ask, and either may be the quicker."""
    dense = isinstance(data.points, np.ndarray)
    points = np.ascontiguousarray(data.points) if dense else data.points
    model = NearestNeighbors(n_neighbors=LIMIT, algorithm="brute", metric="manhattan")
    seconds = seconds_of(lambda: model.fit(points), 1)
    size = points.nbytes if dense else points.data.nbytes + points.indices.nbytes
    ways = {"kneighbors": lambda query: model.kneighbors(query, return_distance=False)}
    if not dense:
        ways["manhattan_distances"] = lambda query: np.argpartition(
            manhattan_distances(query, points)[0], LIMIT)[:LIMIT]
    return [Contender("scikit-learn", data, [in_python(data.queries, search)], way, most_queries,
                      build_seconds=seconds, bytes_per_point=size / data.count)
            for way, search in ways.items()]
