"""What the promise tests share: throwaway collections, and answers scored against the truth.

Every promise is a probability over the seed, so each test repeats itself with many seeds."""

import contextlib
import io
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from harness import SANITIZE

COLLECTION = "/v1/collections/trial"
LIMIT = 10
SKETCH_PATHS = ["sketches", "codes"]
L2_SPACES = [pytest.param({"metric": metric, "projection": projection}, id=f"{metric}-{projection}")
             for metric in ["l2", "cosine"] for projection in ["normal", "sparse"]]

# A correct server strays past this many standard errors once in 30,000 checks.
SIGMAS = 4


def sized(full, sanitized):
    return sanitized if SANITIZE else full


@contextlib.contextmanager
def collection(server, seed, **settings):
    server.put(COLLECTION, {"seed": seed, **settings}, expect=201)
    try:
        yield
    finally:
        server.delete(COLLECTION)


def npy(vectors):
    file = io.BytesIO()
    np.save(file, vectors)
    return file.getvalue()


def load(server, vectors):
    """Stores the rows of an array, with their numbers as ids."""
    answer = server.post(f"{COLLECTION}/import?format=npy", npy(vectors))
    assert answer["imported"] == len(vectors)


def ask(server, origins, **fields):
    """The answers to one query from each origin, such as {"vector": [...]}."""
    queries = [{**origin, "with_payload": False, **fields} for origin in origins]
    return server.post(f"{COLLECTION}/query/batch", {"queries": queries})["responses"]


def matrix(server, count):
    """The estimated distances among the first `count` rows."""
    response = server.request("POST", f"{COLLECTION}/matrix?format=npy", {"ids": np.arange(count)})
    assert response.status == 200, response.text
    return np.load(io.BytesIO(response.body))


def from_vectors(vectors):
    return [{"vector": vector} for vector in vectors.tolist()]


def rows_of(answer):
    return [int(result["id"]) for result in answer["results"]]


def true_distances(queries, points, metric="l1", normalize=False):
    """In float64, and from the differences, so that they hold for near copies too."""
    if metric == "l1":
        assert not normalize
        return cdist(queries, points, "cityblock")
    normalize |= metric == "cosine"
    if normalize:
        queries, points = (rows / np.linalg.norm(rows.astype(float), axis=1, keepdims=True)
                           for rows in (queries, points))
    squares = cdist(queries, points, "sqeuclidean")
    if normalize:
        squares[squares < 2.0 ** -90] = 0  # the server takes so little for the scales' rounding
    return squares / 2 if metric == "cosine" else np.sqrt(squares)


def tolerance(chance, trials):
    """How far the share of successes in independent trials may stray from their chance."""
    return SIGMAS * math.sqrt(chance * (1 - chance) / trials)


class Score:
    """Recall and work, summed over the answers to queries for the LIMIT nearest points."""

    def __init__(self):
        self.queries = self.found = self.scanned = self.estimated = self.rescored = 0
        self.paths = set()

    def add(self, answers, distances):
        """`distances` holds the true ones, by query and row; infinite for rows not to be found."""
        for answer, truth in zip(answers, distances, strict=True):
            rows = rows_of(answer)
            assert len(set(rows)) == LIMIT
            if answer["mode"] != "estimate":
                reported = [result["distance"] for result in answer["results"]]
                assert np.allclose(reported, truth[rows], rtol=1e-6, atol=0)
            # A point that ties with the last true neighbour is as good as it.
            radius = np.partition(truth, LIMIT - 1)[LIMIT - 1]
            self.found += int((truth[rows] <= radius * (1 + 1e-6)).sum())
            self.queries += 1
            stats = answer["stats"]
            self.paths.add(stats["path"])
            self.scanned += stats["scanned"]
            self.estimated += stats["estimated"]
            self.rescored += stats["rescored"]

    @property
    def recall(self):
        return self.found / (LIMIT * self.queries)

    def assert_kept(self, promise, path, rescored_below):
        """The promise held on that path, and not by computing every distance."""
        print(f"{path}, promise {promise}: recall {self.recall:.4f}, read "
              f"{self.estimated / self.scanned:.4f}, rescored {self.rescored / self.scanned:.4f}")
        assert self.paths == {path}
        # The neighbours of one query share their luck, so a query counts as one trial.
        assert self.recall >= promise - tolerance(promise, self.queries)
        assert self.rescored < rescored_below * self.scanned
