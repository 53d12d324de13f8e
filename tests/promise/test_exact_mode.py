"""Under l2 and cosine, `exact` finds what scikit-learn does in float64, on every path."""

import numpy as np
import pytest
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.neighbors import NearestNeighbors

from trials import (COLLECTION, ask, collection, from_vectors, load, rows_of, sized,
                    true_distances)

POINTS, QUERIES, DIM = sized(1200, 400), sized(30, 6), 70
SPACES = [pytest.param({"metric": "l2", "normalize": False}, id="l2"),
          pytest.param({"metric": "l2", "normalize": True}, id="l2-normalized"),
          pytest.param({"metric": "cosine", "normalize": True}, id="cosine")]


def signed(rng):
    """Most of the variance is along a few axes, so that summaries rule points out."""
    return rng.normal(size=(POINTS, 6)) @ rng.normal(size=(6, DIM)) + rng.normal(
        scale=0.1, size=(POINTS, DIM))


def small_whole(rng):
    """They are stored and measured as bytes."""
    return np.clip(128 + 30 * signed(rng), 0, 255).round()


def near_copies(rng):
    """Copies of a few points, each with one value moved by up to a thousand of its last bits."""
    points = signed(rng).astype(np.float32)[np.arange(POINTS) % 8]
    moves = (1000 ** rng.random(POINTS)).astype(np.int32) - 1
    points.view(np.int32)[np.arange(POINTS), rng.integers(0, DIM, POINTS)] += moves
    return points


def scaled_copies(rng):
    """Whole factors keep the direction. The others change it by their rounding."""
    factors = np.where(rng.random(POINTS) < 0.03, rng.integers(1, 1000, POINTS),
                       10 ** rng.uniform(-6, 6, POINTS))
    return small_whole(rng)[np.arange(POINTS) % 8] * factors[:, None]


def huge(rng):
    """As large as values may be. With them `widened` passes the largest float."""
    return np.clip(signed(rng), -1, 1) * 9.99e17


def tiny(rng):
    """Their squares are subnormal floats, or less."""
    return signed(rng) * 1e-23


def subnormal(rng):
    return signed(rng) * 1e-43


def of_every_size(rng):
    return signed(rng) * 10 ** rng.uniform(-42, 16, (POINTS, 1))


def with_huge_columns(rng):
    return signed(rng) + np.where(np.arange(DIM) % 20 == 0, 9e17, 0)


def widened(rng):
    return np.tile(huge(rng)[:POINTS // 3], 12)


MAKERS = [signed, small_whole, near_copies, scaled_copies, huge, widened, tiny, subnormal,
          of_every_size, with_huge_columns]


def assert_exact(server, space, origins, queries, points, paths):
    """Returns the share of the points that the last path measured for the nearest one."""
    truths = true_distances(queries, points, **space)
    assert_scikit_learn_agrees(space, queries, points, truths)
    close = {"rtol": 1e-6 if space["normalize"] else 1e-13, "atol": 0}
    for path in paths:
        for limit in [20, 1]:
            answers = ask(server, origins, mode="exact", path=path, limit=limit)
            assert {answer["stats"]["path"] for answer in answers} == {path}
            rows = np.array([rows_of(answer) for answer in answers])
            reported = [[hit["distance"] for hit in answer["results"]] for answer in answers]
            np.testing.assert_allclose(reported, np.sort(truths)[:, :limit], **close)
            np.testing.assert_allclose(reported, np.take_along_axis(truths, rows, 1), **close)
            assert all(len(set(found)) == limit for found in rows)
            # With max_distance, the limits are at their tightest from the first row on.
            within = [{**origin, "max_distance": distances[-1]}
                      for origin, distances in zip(origins, reported)]
            again = ask(server, within, mode="exact", path=path, limit=limit)
            assert [rows_of(answer) for answer in again] == rows.tolist()
    return np.mean([answer["stats"]["rescored"] for answer in answers]) / len(points)


def assert_scikit_learn_agrees(space, queries, points, truths):
    """Its cosine is 1 less a product, which cannot tell near copies apart as `truths` does."""
    if space["normalize"]:
        # It leaves a vector alone if its norm is small.
        queries, points = (rows / np.linalg.norm(rows.astype(float), axis=1, keepdims=True)
                           for rows in (queries, points))
    cosine = space["metric"] == "cosine"
    index = (NearestNeighbors(metric="cosine") if cosine
             else NearestNeighbors(algorithm="ball_tree")).fit(points.astype(float))
    np.testing.assert_allclose(index.kneighbors(queries.astype(float), 20)[0],
                               np.sort(truths)[:, :20], rtol=1e-12,
                               atol=1e-13 if space["normalize"] else 0)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("make", MAKERS)
def test_dense(module_server, make, space):
    vectors = make(np.random.default_rng(1)).astype(np.float32)
    # Half the queries are stored points.
    queries, points = vectors[:QUERIES], vectors[QUERIES // 2:]
    with collection(module_server, 1, dim=vectors.shape[1], k=2, **space):
        load(module_server, points)
        measured = assert_exact(module_server, space, from_vectors(queries), queries, points,
                                ["vectors", "summaries"])
    assert measured < 0.1 or make not in (signed, small_whole, tiny, subnormal)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("make", MAKERS)
def test_sparse(module_server, make, space):
    """Some features are in most rows and some in few, which the postings keep in two ways."""
    rng = np.random.default_rng(2)
    vectors = make(rng).astype(np.float32)[:POINTS // 3]
    shares = np.geomspace(1, 0.3 if make is widened else 0.02, vectors.shape[1])
    patterns = rng.random((48, len(shares))) < shares
    vectors *= patterns[np.arange(len(vectors)) % len(patterns)]
    vectors = vectors[vectors.any(axis=1)]
    contents = [{"vector": {"indices": row.nonzero()[0] * 1000003, "values": row[row != 0]}}
                for row in vectors]
    with collection(module_server, 1, type="sparse", k=2, **space):
        module_server.put(f"{COLLECTION}/points", {"points": [
            {"id": row, **content} for row, content in enumerate(contents[QUERIES // 2:])]})
        measured = assert_exact(module_server, space, contents[:QUERIES], vectors[:QUERIES],
                                vectors[QUERIES // 2:], ["vectors", "postings"])
    assert measured < 0.3 or make not in (signed, small_whole)


@pytest.mark.parametrize("space", SPACES)
def test_texts(module_server, space):
    """Some are said three times over, and some then get one more word."""
    rng = np.random.default_rng(3)
    stories = [" ".join(f"w{word}" for word in rng.zipf(1.3, rng.integers(1, 100)) % 1000)
               for _ in range(POINTS // 2)]
    stories += [f"{story} " * 3 + end for story in stories[:QUERIES] for end in ("", "w1")]
    counts = CountVectorizer().fit_transform(stories).toarray()
    with collection(module_server, 1, type="text", k=2, **space):
        module_server.put(f"{COLLECTION}/points", {"points": [
            {"id": row, "text": text} for row, text in enumerate(stories[QUERIES // 2:])]})
        origins = [{"text": text} for text in stories[:QUERIES]]
        measured = assert_exact(module_server, space, origins, counts[:QUERIES],
                                counts[QUERIES // 2:], ["vectors", "postings"])
    assert measured < 0.3
