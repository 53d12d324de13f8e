"""The promises on Fashion-MNIST, against distances computed with NumPy and SciPy."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import binom

from harness import SANITIZE
from trials import (COLLECTION, SKETCH_PATHS, Score, ask, collection, from_vectors, load, matrix,
                    rows_of, sized)

DIM = 784


def image_distances(queries, images):
    """Brute force. Bytes would wrap in a subtraction, but |a - b| = a + b - 2 min(a, b)."""
    norms = images.sum(axis=1, dtype=np.int64)
    return np.array([norms + int(query.sum())
                     - 2 * np.minimum(images, query).sum(axis=1, dtype=np.uint32)
                     for query in queries])


@pytest.fixture(scope="module")
def searches(module_server, fashion_mnist):
    """The scores of each way to search, and the estimate mode's answers, over several seeds."""
    images, queries = fashion_mnist.train[:sized(60000, 6000)], fashion_mnist.test[:sized(100, 20)]
    distances, origins = image_distances(queries, images), from_vectors(queries)
    ways = {"default": {}, "estimate": {"mode": "estimate"}, "exact": {"mode": "exact"},
            **{path: {"path": path} for path in SKETCH_PATHS}}
    scores, estimates = {way: Score() for way in ways}, []
    for seed in range(sized(4, 1)):
        with collection(module_server, seed, dim=DIM, k=256):
            load(module_server, images)
            for way, fields in ways.items():
                ask(module_server, origins[:1], **fields)
                module_server.ready(COLLECTION)
                answers = ask(module_server, origins, **fields)
                scores[way].add(answers, distances)
                if way == "estimate":
                    estimates += answers
    return scores, estimates


@pytest.mark.parametrize("path", SKETCH_PATHS)
def test_rescore_finds_99_percent_from_1_percent_of_the_images(searches, path):
    score = searches[0][path]
    score.assert_kept(0.99, path, rescored_below=sized(0.01, 0.05))
    assert score.recall >= 0.99


def test_the_codes_spare_most_sketches(searches):
    score = searches[0]["codes"]
    assert score.estimated < 0.1 * score.scanned


@pytest.mark.skipif(bool(SANITIZE), reason="under a sanitizer, too few images are loaded")
def test_the_defaults_and_the_estimates_have_their_recall(searches):
    default, estimate = searches[0]["default"], searches[0]["estimate"]
    print(f"default {default.recall:.4f} by {default.paths}, estimate {estimate.recall:.4f}")
    assert default.recall >= 0.99
    assert default.rescored < 0.01 * default.scanned
    assert estimate.recall == pytest.approx(0.63, abs=0.04)


def test_exact_finds_everything(searches):
    assert searches[0]["exact"].recall == 1


def test_no_other_image_is_estimated_at_zero(searches):
    """About one query in three meets a sketch that agrees with its own in some column."""
    assert min(answer["results"][0]["distance"] for answer in searches[1]) > 0


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
@pytest.mark.parametrize("normalize", [False, True])
def test_an_estimate_is_zero_just_for_equal_images(module_server, fashion_mnist, estimator,
                                                   normalize):
    """Images, their copies, and copies with one pixel off by one."""
    images = fashion_mnist.train[:sized(200, 40)]
    altered = images.copy()
    altered[:, 400] ^= 1
    count = len(images)
    with collection(module_server, 1, dim=DIM, estimator=estimator, normalize=normalize):
        load(module_server, np.vstack([images, images, altered]))
        answers = ask(module_server, from_vectors(images), mode="estimate", limit=3)
    for row, answer in enumerate(answers):
        first, second, third = (result["distance"] for result in answer["results"])
        assert first == second == 0 < third
        assert set(rows_of(answer)[:2]) == {row, row + count}
        assert rows_of(answer)[2] == row + 2 * count


def test_a_plan_for_all_pairs_holds_for_all_pairs(module_server, fashion_mnist):
    count, epsilon, delta, seeds = 1000, 0.5, 0.05, range(sized(80, 2))
    images = fashion_mnist.train[:count]
    truth = pdist(images.astype(float), "cityblock")
    worst = []
    for seed in seeds:
        with collection(module_server, seed, dim=DIM, epsilon=epsilon, delta=delta, points=count,
                        keep_vectors=False):
            assert module_server.get(COLLECTION)["k"] == 404
            load(module_server, images)
            estimates = squareform(matrix(module_server, count))
        worst.append(np.abs(estimates / truth - 1).max())
    failures = sum(error > epsilon for error in worst)
    print(f"{failures} of {len(seeds)} seeds; median worst error {np.median(worst):.3f}")
    assert failures <= binom.isf(1e-3, len(seeds), delta)
    # Nor is the plan idle: the worst of the pairs does come near the edge of the band.
    assert np.median(worst) > epsilon / 2
