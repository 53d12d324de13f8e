"""The suites that time whole jobs: imports, and the matrix. Docstrings are as in searching.py."""

import contextlib
import statistics
import subprocess
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from sklearn.metrics.pairwise import manhattan_distances

from contenders import GRAPH_LINKS, Rig, build_hnswlib, seconds_of
from data import IMAGE_COUNT, Array, Dataset, image_file
from programs import COLLECTION, Failure, Server, environment, released_build
from report import NOISE, Report
from vecs import read_vecs

# What "about" and "no more" allow for the noise of a disk and of an allocator.
TIME_SLACK, HEAP_SLACK = 1.2, 1.1


@dataclass
class Import:
    load_seconds: float  # until it is on disk
    seconds: float  # until it is on disk, and queries have their index
    peak_heap: float  # while loading, before any index is built
    serving_heap: float  # of a new server after some queries, without its index


def run_import(rig: Rig, data: Dataset, file: Path, released: bool = False,
               mode: str = "rescore") -> Import:
    build = released_build(rig.library.build) if released else rig.library.build
    with contextlib.ExitStack() as stack:
        own = replace(rig, keep=False, stack=stack)
        store = own.empty_store("imported")
        server = stack.enter_context(contextlib.closing(Server(build, store, rig.threads)))
        heaps, loaded = [server.heap_bytes()], threading.Event()

        def watch_heap() -> None:
            while not loaded.wait(0.01):
                heaps.append(server.heap_bytes())

        watcher = threading.Thread(target=watch_heap, daemon=True)
        watcher.start()
        start = time.perf_counter()
        done = subprocess.run(
            [build / "taxicab", "load", COLLECTION, file, "--url", server.url,
             *(f"--{name}={value}" for name, value in data.metric_flags.items())],
            env=environment(), capture_output=True, text=True)
        load_seconds = time.perf_counter() - start
        loaded.set()
        watcher.join()
        if done.returncode != 0:
            raise Failure(done.stderr.strip())
        server.query_until_ready(mode=mode)
        seconds = time.perf_counter() - start
        if (count := server.describe()["count"]) != data.count:
            raise Failure(f"{file.name} gave {count} points, not {data.count}")
        server.close()

        server = own.server(store, rig.threads)
        server.query_until_ready()
        for query in data.queries[:50]:
            server.query(vector=query.tolist())
        serving_heap = server.heap_bytes() - server.derived_bytes()
    return Import(load_seconds, seconds, max(heaps), serving_heap)


def imports(rig: Rig, report: Report) -> None:
    """`taxicab load` against hnswlib's build; time and heap with ten times the rows"""
    images = rig.library.byte_images()
    file = image_file("train") if images.count == IMAGE_COUNT else images.points_file
    runs = [[run_import(rig, images, file, released) for released in (False, True)]
            for _ in range(3)]
    seconds = statistics.median(ours.seconds for ours, _ in runs)
    now, before = (statistics.median(run.load_seconds for run in side) for side in zip(*runs))
    report.add("Import", "time of `taxicab load` against the release's", now / before, "at most",
               NOISE, detail=f"{now:.2f} against {before:.2f} s")
    if rig.slow_peers:
        for data, target in (images, 0.1), (rig.library.float_images(), None):
            theirs = build_hnswlib(rig, data, min(GRAPH_LINKS))[1]["seconds"]
            report.add("Import", f"time of Fashion-MNIST against hnswlib's build on {data.name}",
                       seconds / theirs, "at most" if target else None, target,
                       detail=f"{seconds:.2f} against {theirs:.2f} s, {rig.threads} threads")
    else:
        report.notes.append(f"`taxicab load` took {seconds:.2f} s for Fashion-MNIST.")

    few, many = (run_import(rig, data, data.points_file)
                 for data in (rig.library.sift(100_000), rig.library.sift()))
    report.add("Import", "time with ten times the rows", many.seconds / few.seconds, "at most",
               10 * TIME_SLACK, detail=f"{many.seconds:.2f} against {few.seconds:.2f} s")
    for work, what, large, small in (
            ("Import", "peak heap with ten times the rows", many.peak_heap, few.peak_heap),
            ("Memory", "heap with ten times the points, index aside",
             many.serving_heap, few.serving_heap)):
        report.add(work, what, large / small, "at most", HEAP_SLACK,
                   detail=f"{large / 1e6:.1f} against {small / 1e6:.1f} MB")


def matrix(rig: Rig, report: Report) -> None:
    """all distances among 1,000 points of 65,536 dimensions, against scikit-learn"""
    file, store = rig.library.matrix_file(), rig.empty_store("matrix")
    with contextlib.closing(rig.stopwatch(data=store)) as loader:
        loader("load", points=file, seed=1, threads=rig.threads)
    stopwatch = rig.stopwatch(data=store)
    projecting = stopwatch("project", queries=file)["seconds"]

    def median_seconds(**flags: object) -> float:
        return float(statistics.median(stopwatch("matrix", **flags)["seconds"] for _ in range(9)))

    ours = median_seconds()
    others = "".join(f", {1e3 * median_seconds(kernel=name):.1f} ms with {name}"
                     for name in rig.other_kernels)
    report.notes.append(f"The matrix took {1e3 * ours:.1f} ms from stored sketches{others}. "
                        f"Projecting its points took {projecting:.2f} s on one thread.")
    if not rig.slow_peers:
        return
    points = np.ascontiguousarray(read_vecs(file), np.float64)
    exact: list[Array] = []
    theirs = seconds_of(lambda: exact.append(manhattan_distances(points)), threads=1)
    stopwatch("matrix", output=store / "distances")
    pairs = np.triu_indices(len(points), 1)
    estimates = np.fromfile(store / "distances").reshape(len(points), -1)
    error = np.median(np.abs(estimates[pairs] / exact[0][pairs] - 1))
    work = f"Matrix of {len(points):,} points"
    report.add(work, "speed against scikit-learn", theirs / ours, "at least", 200,
               detail=f"{1e3 * ours:.1f} ms against {theirs:.1f} s; median error {error:.1%}")
    report.add(work, "the same, projection included", theirs / (ours + projecting),
               detail=f"{projecting:.2f} s to project")
