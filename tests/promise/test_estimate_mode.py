"""Whatever the estimator, an `estimate` query returns what a full scan with it would."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from trials import (COLLECTION, L2_SPACES, SIGMAS, ask, collection, from_vectors, load, matrix,
                    rows_of, sized, tolerance, true_distances)


def assert_scans_ranked(server, origins, scans):
    """`scans` has the estimates among all the points, of which the origins are the first."""
    np.fill_diagonal(scans, np.inf)  # a query by id leaves that point out
    radius = float(np.quantile(scans[:len(origins)], 0.02, method="lower"))
    for fields in [{"limit": 1}, {"limit": 10}, {"limit": 50, "max_distance": radius}]:
        answers = ask(server, origins, mode="estimate", **fields)
        for answer, scan in zip(answers, scans):
            best = np.sort(scan)[:fields["limit"]]
            best = best[best <= fields.get("max_distance", np.inf)]
            reported = [result["distance"] for result in answer["results"]]
            np.testing.assert_allclose(reported, best, rtol=1e-6)
            np.testing.assert_allclose(scan[rows_of(answer)], best, rtol=1e-6)


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
@pytest.mark.parametrize("k", [3, 16, 255, 256])
def test_queries_agree_with_the_matrix(module_server, fashion_mnist, estimator, k):
    """The matrix estimates every pair, and skips none by a threshold."""
    count, queries = sized(500, 200), sized(100, 10)
    origins = [{"id": row} for row in range(queries)]
    with collection(module_server, k, dim=784, k=k, estimator=estimator):
        load(module_server, fashion_mnist.train[:count])
        assert_scans_ranked(module_server, origins, matrix(module_server, count))


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
def test_served_intervals_cover_at_their_rate(module_server, estimator):
    """Each point differs from the query in a coordinate of its own, so the errors are independent.
    They go through all that a query does: stored sketches, kernels and printing."""
    dim, seeds, confidence = 1000, range(sized(10, 2)), 0.8
    distances = np.geomspace(1e-6, 1e6, dim).astype(np.float32)
    ratios, too_high, too_low = [], [], []
    for seed in seeds:
        with collection(module_server, seed, dim=dim, k=64, keep_vectors=False):
            load(module_server, np.diag(distances))
            answer, = ask(module_server, [{"vector": [0] * dim}], limit=dim, estimator=estimator,
                          confidence=confidence)
        for result, truth in zip(answer["results"], distances[rows_of(answer)]):
            ratios.append(result["estimate"] / truth)
            too_high.append(result["interval"][0] > truth)
            too_low.append(result["interval"][1] < truth)
    trials, outside = dim * len(seeds), (1 - confidence) / 2
    assert len(ratios) == trials
    assert np.mean(ratios) == pytest.approx(1, abs=SIGMAS * np.std(ratios) / np.sqrt(trials))
    assert np.mean(too_high) == pytest.approx(outside, abs=tolerance(outside, trials))
    assert np.mean(too_low) == pytest.approx(outside, abs=tolerance(outside, trials))


@pytest.mark.parametrize("space", L2_SPACES)
@pytest.mark.parametrize("k, scale", [(3, 1), (16, 1), (300, 1), (64, 1e-25), (300, 3e15)])
def test_queries_for_l2_rank_the_sketches(module_server, fashion_mnist, space, k, scale):
    """At the last two scales a sum of squares is too small and too large for a float."""
    count, queries = sized(300, 100), sized(30, 10)
    origins = [{"id": row} for row in range(queries)]
    with collection(module_server, k, dim=784, k=k, keep_vectors=False, **space):
        load(module_server, fashion_mnist.train[:count] * np.float32(scale))
        lines = module_server.request("GET", f"{COLLECTION}/export").text.splitlines()
        sketches = np.full((count, k), np.nan, np.float32)
        for point in map(json.loads, lines):
            sketches[int(point["id"])] = point["sketch"]["values"]
        squares = cdist(sketches, sketches, "sqeuclidean") / k
        scans = np.sqrt(squares) if space["metric"] == "l2" else squares / 2
        np.testing.assert_allclose(matrix(module_server, count), scans, rtol=1e-6)
        assert_scans_ranked(module_server, origins, scans.astype(np.float32))


@pytest.mark.parametrize("space", L2_SPACES)
@pytest.mark.parametrize("k", [2, 8, 64])
def test_served_intervals_for_l2_cover(module_server, space, k):
    """As for l1, with differences so slight beside the last coordinate that under cosine it adds
    nothing to them. They are also the worst for the sparse projection."""
    dim, seeds, confidence = 500, range(sized(10, 2)), 0.8
    gaps = np.geomspace(3e-4, 1e-2, dim).astype(np.float32)
    points = np.hstack([np.diag(gaps), np.ones((dim, 1), np.float32)])
    centre = np.eye(1, dim + 1, dim)
    distances, = true_distances(centre, points, space["metric"])
    ratios, too_high, too_low = [], [], []
    for seed in seeds:
        with collection(module_server, seed, dim=dim + 1, k=k, keep_vectors=False, **space):
            load(module_server, points)
            answer, = ask(module_server, from_vectors(centre), limit=dim, confidence=confidence)
        for result, truth in zip(answer["results"], distances[rows_of(answer)]):
            ratios.append(result["estimate"] / truth)
            too_high.append(result["interval"][0] > truth)
            too_low.append(result["interval"][1] < truth)
    errors = np.array(ratios) ** (2 if space["metric"] == "l2" else 1) - 1
    trials, outside = dim * len(seeds), (1 - confidence) / 2
    print(f"bias {errors.mean():.4f}, variance {k * errors.var():.3f} / k, "
          f"misses {np.mean(too_high):.4f} and {np.mean(too_low):.4f}")
    assert len(errors) == trials
    assert errors.mean() == pytest.approx(0, abs=SIGMAS * np.sqrt(2 / k / trials))
    assert np.mean(errors ** 2) == pytest.approx(
        2 / k, abs=SIGMAS * np.std(errors ** 2) / np.sqrt(trials))
    for misses in (np.mean(too_high), np.mean(too_low)):
        assert misses <= outside + tolerance(outside, trials)
        assert misses >= outside - tolerance(outside, trials) or space["projection"] == "sparse"


@pytest.mark.parametrize("space", L2_SPACES)
def test_intervals_for_l2_cover_what_rounding_hides(module_server, space):
    """The differences run from far below the spacing of the sketches' floats to far above it."""
    dim, confidence = 500, 0.99
    gaps = np.geomspace(1e-12, 1e-3, dim).astype(np.float32)
    points = np.hstack([np.diag(gaps), np.ones((dim, 1), np.float32)])
    centre = np.eye(1, dim + 1, dim)
    distances, = true_distances(centre, points, space["metric"])
    with collection(module_server, 1, dim=dim + 1, k=256, **space):
        load(module_server, points)
        answer, = ask(module_server, from_vectors(centre), mode="exact", limit=dim,
                      with_estimate=True, confidence=confidence)
    low, high = np.transpose([result["interval"] for result in answer["results"]])
    truths = distances[rows_of(answer)]
    assert np.mean((low <= truths) & (truths <= high)) >= confidence - tolerance(confidence, dim)
    assert 0 < np.count_nonzero(low) < dim
