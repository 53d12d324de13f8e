"""Whatever the estimator, an `estimate` query returns what a full scan with it would."""

import numpy as np
import pytest

from trials import SIGMAS, ask, collection, load, matrix, rows_of, sized, tolerance


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
@pytest.mark.parametrize("k", [3, 16, 255, 256])
def test_queries_agree_with_the_matrix(module_server, fashion_mnist, estimator, k):
    """The matrix estimates every pair, and skips none by a threshold."""
    count, queries = sized(500, 200), sized(100, 10)
    origins = [{"id": row} for row in range(queries)]
    with collection(module_server, k, dim=784, k=k, estimator=estimator):
        load(module_server, fashion_mnist.train[:count])
        scans = matrix(module_server, count)
        np.fill_diagonal(scans, np.inf)  # a query by id leaves that point out
        radius = float(np.quantile(scans[:queries], 0.02, method="lower"))
        for fields in [{"limit": 1}, {"limit": 10}, {"limit": 50, "max_distance": radius}]:
            answers = ask(module_server, origins, mode="estimate", **fields)
            for answer, scan in zip(answers, scans):
                best = np.sort(scan)[:fields["limit"]]
                best = best[best <= fields.get("max_distance", np.inf)]
                reported = [result["distance"] for result in answer["results"]]
                np.testing.assert_allclose(reported, best, rtol=1e-6)
                np.testing.assert_allclose(scan[rows_of(answer)], best, rtol=1e-6)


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
