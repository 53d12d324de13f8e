"""The recall promise holds on any data: here, on data made to break it."""

import collections
import itertools
import json

import numpy as np
import pytest
from scipy.stats import binom

from trials import (COLLECTION, L2_SPACES, LIMIT, SKETCH_PATHS, Score, ask, collection,
                    from_vectors, load, rows_of, sized, tolerance, true_distances)

DIM, POINTS, QUERIES = 48, 2000, 25
SEEDS = range(sized(24, 1))
PROMISES = [0.9, 0.99]

# After the codes, the server consults a sketch only if it is much shorter than the vector.
# Repeating the coordinates makes it so, and keeps the shape of the data.
SHORT_K, REPEATS = 64, 10


def around(centres, spread, rng, count):
    """Points in equal clusters, with a spread for all or for each."""
    cluster = np.arange(count) % len(centres)
    spreads = np.broadcast_to(spread, len(centres))
    return centres[cluster] + spreads[cluster, None] * rng.normal(size=(count, DIM))


def clustered(rng, count):
    return around(rng.normal(size=(29, DIM)), 0.2, rng, count)


def without_contrast(rng, count):
    """Every point is about as far as every other, so that few can be ruled out."""
    return rng.normal(size=(count, DIM))


def heavy_tailed(rng, count):
    return rng.standard_cauchy((count, DIM)) * rng.pareto(1, (count, 1))


def duplicate_ridden(rng, count):
    """Few distinct points, many copies of some, and copies that differ in one last bit."""
    originals = clustered(rng, 300).astype(np.float32)
    points = originals[(300 * rng.random(count) ** 3).astype(int)]
    points[::3, 0] = np.nextafter(points[::3, 0], np.inf)
    return points


def mixed_scales(rng, count):
    """No one step of the codes suits these: it is far too small for some, too large for others."""
    scales = 10.0 ** np.arange(-12, 13, 3)
    return around(5 * scales[:, None] * rng.normal(size=(len(scales), DIM)), scales, rng, count)


def huge_beside_differences(rng, count):
    """Whole numbers up to 2^24 that differ by a few units, which float sketches cannot resolve."""
    sizes = 2.0 ** np.array([14, 18, 20, 21, 22, 23, 24])
    centres = np.round(sizes[:, None] * rng.uniform(-1, 1, (len(sizes), DIM)))
    return np.round(around(centres, 0.4, rng, count))


def at_the_limits(rng, count):
    """The squares of the least differences underflow a float, and those of the largest sum to more
    than it holds."""
    scales = 10.0 ** np.array([-43, -38, -23, -19, 0, 17])
    return around(scales[:, None] * rng.uniform(-8, 8, (len(scales), DIM)), scales / 3, rng, count)


def one_coordinate_apart(rng, count):
    """Two columns in three of the sparse projection are blind to such a difference."""
    points = around(rng.normal(size=(29, DIM)), 0, rng, count)
    points[np.arange(count), rng.integers(0, DIM, count)] += rng.normal(size=count)
    return points


def split(vectors, repeats=1):
    """The points and the queries."""
    vectors = np.tile(vectors, repeats).astype(np.float32)
    return vectors[:POINTS], vectors[POINTS:]


def ways(k, promises, metric="l1"):
    """Each path with each promise. Only l1 has codes, and only with 64 columns or more."""
    has_codes = metric == "l1" and k >= 64
    return list(itertools.product(SKETCH_PATHS if has_codes else ["sketches"], promises))


class Scores(collections.defaultdict):
    """A Score for each path and promise."""

    def __init__(self, k=256, metric="l1"):
        super().__init__(Score)
        self.ways = ways(k, PROMISES, metric)

    def query(self, server, queries, distances, **fields):
        origins = from_vectors(queries)
        for path, promise in self.ways:
            answers = ask(server, origins, path=path, recall=promise, **fields)
            self[path, promise].add(answers, distances)

    def assert_kept(self, rescored_below):
        """`rescored_below` is a share of the points, or one for each path."""
        shares = dict(zip(SKETCH_PATHS, np.broadcast_to(rescored_below, len(SKETCH_PATHS))))
        for path, promise in self.ways:
            self[path, promise].assert_kept(promise, path, shares[path])


@pytest.mark.parametrize("make, k, repeats, rescored_below", [
    (clustered, 256, 1, 0.05),
    (clustered, 8, 1, 0.5),
    (clustered, 101, 1, 0.05),
    (without_contrast, 256, 1, 0.8),
    (heavy_tailed, 256, 1, 0.5),  # a far-out query is about as far from most points
    (duplicate_ridden, 256, 1, 0.05),
    (mixed_scales, SHORT_K, REPEATS, 0.15),
    (huge_beside_differences, SHORT_K, REPEATS, [0.2, 0.9]),  # rounding blinds most codes
])
def test_recall(module_server, make, k, repeats, rescored_below):
    points, queries = split(make(np.random.default_rng(1), POINTS + QUERIES), repeats)
    distances = true_distances(queries, points)
    scores = Scores(k)
    for seed in SEEDS:
        with collection(module_server, seed, dim=DIM * repeats, k=k):
            load(module_server, points)
            scores.query(module_server, queries, distances)
    scores.assert_kept(rescored_below)
    if repeats > 1:
        assert scores["codes", 0.99].estimated > 0


@pytest.mark.parametrize("space", L2_SPACES)
@pytest.mark.parametrize("make, k, rescored_below", [
    (clustered, 64, 0.05), (clustered, 5, 0.5), (without_contrast, 101, 0.8),
    (heavy_tailed, 64, 0.7), (duplicate_ridden, 64, 0.05), (mixed_scales, 64, 0.15),
    (huge_beside_differences, 64, 0.2), (at_the_limits, 64, 0.5), (one_coordinate_apart, 16, 0.1)])
def test_recall_for_l2(module_server, space, make, k, rescored_below):
    points, queries = split(make(np.random.default_rng(1), POINTS + QUERIES))
    distances = true_distances(queries, points, space["metric"])
    scores = Scores(k, space["metric"])
    for seed in SEEDS[:8]:
        with collection(module_server, seed, dim=DIM, k=k, **space):
            load(module_server, points)
            scores.query(module_server, queries, distances)
    scores.assert_kept(rescored_below)


@pytest.mark.parametrize("drift", [1e-4, 1e4])
def test_recall_after_the_data_drifts(module_server, drift):
    """A fifth of the points are replaced by ones of another scale, and a tenth are deleted."""
    rng = np.random.default_rng(2)
    before, old_queries = split(clustered(rng, POINTS + QUERIES // 2), REPEATS)
    drifted, new_queries = split(drift * clustered(rng, POINTS + QUERIES // 2), REPEATS)
    replaced, deleted = POINTS // 5, np.arange(POINTS - POINTS // 10, POINTS)
    queries = np.vstack([old_queries, new_queries])
    distances = true_distances(queries, np.vstack([drifted[:replaced], before[replaced:]]))
    distances[:, deleted] = np.inf
    replacements = json.dumps({"points": [
        {"id": row, "vector": vector} for row, vector in enumerate(drifted[:replaced].tolist())]})
    scores = Scores()
    for seed in SEEDS:
        with collection(module_server, seed, dim=DIM * REPEATS, k=SHORT_K):
            load(module_server, before)
            ask(module_server, [{"id": 0}], path="codes")  # so that there are codes to go stale
            module_server.put(f"{COLLECTION}/points", replacements)
            module_server.post(f"{COLLECTION}/points/delete", {"ids": deleted})
            scores.query(module_server, queries, distances)
    scores.assert_kept(rescored_below=[0.05, 0.5])  # the step is stale for half the queries


@pytest.mark.parametrize("share, rescored_below", [
    (0.5, 0.05),
    (0.15, 0.7),  # half the clusters keep too few points, and their queries must reach into others
])
def test_recall_within_a_filter(module_server, share, rescored_below):
    rng = np.random.default_rng(3)
    points, queries = split(clustered(rng, POINTS + QUERIES))
    ranks = rng.random(POINTS)
    body = json.dumps({"points": [{"id": row, "vector": vector, "payload": {"rank": ranks[row]}}
                                  for row, vector in enumerate(points.tolist())]})
    distances = np.where(ranks < share, true_distances(queries, points), np.inf)
    scores = Scores()
    for seed in SEEDS:
        with collection(module_server, seed, dim=DIM):
            module_server.put(f"{COLLECTION}/points", body)
            scores.query(module_server, queries, distances,
                         filter={"must": [{"key": "rank", "range": {"lt": share}}]})
    scores.assert_kept(rescored_below)


@pytest.mark.parametrize("k", [2, 16, 64, 256])
def test_the_promise_is_tight_on_a_sphere(module_server, k):
    """The worst case: every neighbour lies just at max_distance. Each differs from the query in a
    coordinate of its own, so their luck is independent, and the misses are binomial."""
    dim, radius, promises = 500, 8, [0.5, 0.9, 0.99]
    # Around any other centre, the allowance for rounding would let more points through.
    centre, far = [0] * dim, np.random.default_rng(4).integers(0, 2, (dim, dim))
    points = np.vstack([radius * np.eye(dim), far]).astype(np.float32)
    found = collections.Counter()
    for seed in SEEDS:
        with collection(module_server, seed, dim=dim, k=k):
            load(module_server, points)
            for path, promise in ways(k, promises):
                answer, = ask(module_server, [{"vector": centre}], path=path, recall=promise,
                              max_distance=radius, limit=dim + LIMIT)
                assert answer["stats"]["path"] == path
                assert max(rows_of(answer)) < dim
                found[path, promise] += len(answer["results"])
    trials = dim * len(SEEDS)
    for (path, promise), count in found.items():
        print(path, promise, count / trials)
        assert count / trials >= promise - tolerance(promise, trials)
        # The codes and the gm tend to miss the same points, so together they do better.
        if path == "sketches":
            assert count / trials <= promise + tolerance(promise, trials)


@pytest.mark.parametrize("space", L2_SPACES)
@pytest.mark.parametrize("k", [2, 16, 256])
def test_the_promise_for_l2_holds_on_a_sphere(module_server, space, k):
    """The same worst case. Under cosine the centre is a coordinate of its own, which all the
    differences share, but so little that their luck is still independent."""
    dim, radius, promises, seeds = 500, 2.0 ** -10, [0.5, 0.9, 0.99], SEEDS[:8]
    points = np.vstack([radius * np.eye(dim), np.random.default_rng(4).integers(0, 2, (dim, dim))])
    points = np.hstack([points, np.ones((2 * dim, 1))]).astype(np.float32)
    centre = np.eye(1, dim + 1, dim)
    edge = true_distances(centre, points[:1], space["metric"]).item() * (1 + 1e-7)
    found = collections.Counter()
    for seed in seeds:
        with collection(module_server, seed, dim=dim + 1, k=k, **space):
            load(module_server, points)
            for promise in promises:
                answer, = ask(module_server, from_vectors(centre), path="sketches", recall=promise,
                              max_distance=edge, limit=dim + LIMIT)
                assert answer["stats"]["path"] == "sketches"
                found[promise] += len(answer["results"])
    trials = dim * len(seeds)
    for promise, count in found.items():
        print(promise, count / trials)
        assert count / trials >= promise - tolerance(promise, trials)
        # The sparse projection's limit is from a bound, and lets more through.
        if space["projection"] == "normal":
            assert count / trials <= promise + tolerance(promise, trials)


@pytest.mark.parametrize("metric, normalize", [("l1", False), ("l1", True), ("l2", False),
                                               ("cosine", True)])
@pytest.mark.parametrize("make, rescored_below", [
    (clustered, 0.05), (without_contrast, 0.1), (heavy_tailed, 1), (duplicate_ridden, 0.1),
    (mixed_scales, 1), (huge_beside_differences, 1)])
def test_the_grid_keeps_its_promise(module_server, make, rescored_below, metric, normalize):
    points, queries = split(make(np.random.default_rng(1), POINTS + QUERIES))
    origins, score = from_vectors(queries), Score()
    for seed in SEEDS[:6]:
        with collection(module_server, seed, dim=DIM, k=2, metric=metric, normalize=normalize):
            load(module_server, points)
            if seed == 0:
                distances = np.empty((QUERIES, POINTS))
                for row, answer in zip(distances, ask(module_server, origins, mode="exact",
                                                      path="vectors", limit=POINTS)):
                    row[rows_of(answer)] = [result["distance"] for result in answer["results"]]
            score.add(ask(module_server, origins, path="grid", recall=0.9), distances)
    score.assert_kept(0.9, "grid", rescored_below)


@pytest.mark.parametrize("metric", ["l2", "cosine"])
@pytest.mark.parametrize("make", [without_contrast, heavy_tailed, duplicate_ridden, mixed_scales,
                                  huge_beside_differences, at_the_limits])
def test_the_cells_meet_their_target(module_server, make, metric):
    """Both the tuning and the calibration have to cope with these."""
    count, target, score = 4400, 0.99, Score()
    vectors = make(np.random.default_rng(1), count + sized(200, 50)).astype(np.float32)
    points, queries = np.split(vectors, [count])
    with collection(module_server, 1, dim=DIM, k=2, metric=metric):
        load(module_server, points)
        answers = ask(module_server, from_vectors(queries), mode="fast", path="cells",
                      recall=target)
    score.add(answers, true_distances(queries, points, metric))
    score.assert_kept(target, "cells", rescored_below=0.8)


@pytest.mark.parametrize("make, k, kept, read_below", [
    (clustered, 256, True, 0.1), (clustered, 64, False, 0.3), (clustered, 600, False, 0.1),
    (without_contrast, 256, False, 1), (heavy_tailed, 256, False, 0.7),
    (duplicate_ridden, 256, False, 0.1), (mixed_scales, 256, False, 1),
    (huge_beside_differences, 256, True, 1)])
def test_estimates_behind_the_codes_are_those_of_a_full_scan(module_server, make, k, kept,
                                                             read_below):
    points, queries = split(make(np.random.default_rng(1), POINTS + QUERIES))
    origins = [*from_vectors(queries), *({"id": row} for row in range(QUERIES))]
    lost = read = results = 0
    for seed in SEEDS[:8]:
        with collection(module_server, seed, dim=DIM, k=k, keep_vectors=kept):
            load(module_server, points)
            scans = ask(module_server, origins, mode="estimate", recall=1)
            for answer, scan in zip(ask(module_server, origins, mode="estimate", path="codes"),
                                    scans):
                assert (answer["stats"]["path"], scan["stats"]["path"]) == ("codes", "sketches")
                assert scan["stats"]["estimated"] == scan["stats"]["scanned"]
                lost += sum(result not in answer["results"] for result in scan["results"])
                read += answer["stats"]["estimated"]
                results += LIMIT
    print(f"lost {lost} of {results}, read {read * LIMIT / results / POINTS:.3f}")
    assert lost <= binom.isf(1e-3, results, 1e-4)
    assert read < read_below * POINTS * results / LIMIT
