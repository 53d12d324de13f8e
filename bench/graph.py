"""The suite that times the Python client: a neighbour graph, and a large batch of queries.
Docstrings are as in searching.py."""

import contextlib
import http.client
import io
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from contenders import Rig
from data import Array, Dataset, read_images
from programs import COLLECTION, Server
from report import Report

sys.path.insert(0, str(Path(__file__).parent.parent / "clients" / "python" / "src"))
import taxicab  # noqa: E402

NEIGHBOURS = 15
RUNS = 3
CHECKED_POINTS = 1000  # whose neighbours are found by brute force


def timed(work: Callable[..., Any], *arguments: object, **options: object) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


@dataclass
class Run:
    seconds: float  # for Taxicab from stored points, with the time to build its indexes
    distances: Array  # a row for each point
    load_seconds: float = 0
    warm_seconds: float = 0


@contextlib.contextmanager
def new_client(rig: Rig) -> Iterator[tuple[Server, Any]]:
    with contextlib.ExitStack() as stack:
        own = replace(rig, keep=False, stack=stack)
        server = own.server(own.empty_store("graph"), rig.threads)
        yield server, stack.enter_context(taxicab.Client(server.url))


def run_taxicab(rig: Rig, points: Array, mode: str) -> Run:
    with new_client(rig) as (_, client):
        load_seconds, stored = timed(client.load, COLLECTION, points)
        seconds, graph = timed(stored.graph, NEIGHBOURS, mode=mode)
        warm_seconds, _ = timed(stored.graph, NEIGHBOURS, mode=mode)
    return Run(seconds, graph.data.reshape(-1, NEIGHBOURS), load_seconds, warm_seconds)


def run_pynndescent(rig: Rig, points: Array) -> Run:
    from pynndescent import NNDescent  # slow to import
    floats = np.array(points, np.float32)
    # It counts a point among its own neighbours.
    start = time.perf_counter()
    _, distances = NNDescent(floats, metric="manhattan", n_neighbors=NEIGHBOURS + 1,
                             n_jobs=rig.threads).neighbor_graph
    return Run(time.perf_counter() - start, distances[:, 1:])


def time_graphs(rig: Rig, report: Report, data: Dataset, has_targets: bool) -> None:
    points = np.array(data.points)
    checked = np.random.default_rng(0).permutation(len(points))[:CHECKED_POINTS]
    distances = cdist(points[checked], points, "cityblock")
    radii = np.partition(distances, NEIGHBOURS)[:, NEIGHBOURS].copy()

    def recall(runs: list[Run]) -> float:
        return float(np.mean([run.distances[checked] <= radii[:, None] * (1 + 1e-5)
                              for run in runs]))

    run_pynndescent(rig, points[:5000])  # its compilation is not timed
    turns = [[run_pynndescent(rig, points), run_taxicab(rig, points, "exact"),
              run_taxicab(rig, points, "fast")] for _ in range(RUNS)]
    peer, exact, fast = ([turn[side] for turn in turns] for side in range(3))
    theirs = statistics.median(run.seconds for run in peer)
    for mode, runs, target in ("exact", exact, 1), ("fast", fast, 0.333):
        ours, loading, warm = np.median(
            [(run.seconds, run.load_seconds, run.warm_seconds) for run in runs], axis=0)
        report.add(f"Graph of {data.title}", f"time of `{mode}` against PyNNDescent",
                   ours / theirs, "at most" if has_targets else None, target, recall(runs),
                   f"{ours:.2f} against {theirs:.2f} s at recall {recall(peer):.4f}; "
                   f"{loading:.2f} s to load first; {warm:.2f} s once indexed")


def server_seconds(server: Server, queries: Array, mode: str) -> float:
    """The `took_ms` of the queries as one batch, which leaves out sending and receiving it."""
    body = io.BytesIO()
    np.save(body, queries)
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request(
            "POST", f"/v1/collections/{COLLECTION}/query/batch?format=npz&mode={mode}",
            body.getvalue())
        return float(np.load(io.BytesIO(connection.getresponse().read()))["took_ms"]) / 1e3


def time_kneighbors(rig: Rig, report: Report, data: Dataset, queries: Array) -> None:
    with new_client(rig) as (server, client):
        stored = client.load(COLLECTION, np.array(data.points))
        for mode in "rescore", "fast":
            server.query_until_ready(mode=mode)
            pairs = [(timed(stored.kneighbors, queries, 10, mode=mode)[0],
                      server_seconds(server, queries, mode)) for _ in range(3 * RUNS)]
            whole, own = np.median(pairs, axis=0)
            report.add(f"`kneighbors` of {len(queries):,} {queries.dtype} images",
                       f"time in `{mode}` against the server's own", whole / own, "at most", 1.2,
                       detail=f"{whole:.2f} against {own:.2f} s")


def graphs(rig: Rig, report: Report) -> None:
    """the Python client's neighbour graph against PyNNDescent; what it adds to a batch"""
    images = rig.library.byte_images()
    queries = read_images("t10k").reshape(10_000, -1)[:rig.library.scaled(10_000, 100)]
    for kind in np.uint8, np.float32:
        time_kneighbors(rig, report, images, queries.astype(kind))
    if rig.slow_peers:
        time_graphs(rig, report, images, has_targets=True)
        time_graphs(rig, report, rig.library.float_images(), has_targets=False)
