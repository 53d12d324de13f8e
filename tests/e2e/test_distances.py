"""The distance between two points, and the matrix of all of them."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from collection import Collection

ROWS = np.random.default_rng(1).integers(0, 20, (90, 30)) + 100 * (np.arange(90) % 3)[:, None]
IDS = list(range(90))


@pytest.fixture(scope="module")
def films(module_server):
    return Collection(module_server, dim=30).put_rows(ROWS)


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
def test_every_route_gives_the_same_estimate(films, estimator):
    stored, given = ([{"id": i} for i in (4, 5)], [{"vector": ROWS[i]} for i in (4, 5)])
    answers = [films.post("distance", a=a[0], b=b[1], estimator=estimator, confidence=0.9)
               for a in (stored, given) for b in (stored, given)]
    assert answers == answers[:1] * 4
    assert answers[0]["exact"] and answers[0]["distance"] == np.abs(ROWS[4] - ROWS[5]).sum()

    hit, = films.results(id=4, filter={"has_id": [5]}, estimator=estimator, confidence=0.9)
    matrix = films.post("matrix", ids=[4, 5], estimator=estimator)["distances"]
    assert [hit["estimate"], matrix[0][1], *hit["interval"]] == pytest.approx(
        [answers[0]["estimate"]] * 2 + answers[0]["interval"], rel=1e-6)


def test_without_originals_only_given_points_are_exact(module_server):
    texts = Collection(module_server, type="text", keep_vectors=False)
    texts.put({"id": 1, "text": "oil rose"})
    given = texts.post("distance", a={"text": "oil rose"}, b={"features": {"oil": 1}})
    stored = texts.post("distance", a={"id": 1}, b={"features": {"oil": 1}})
    assert (given["exact"], given["distance"]) == (True, 1)
    assert stored == {**given, "exact": False, "distance": given["estimate"]}
    assert texts.post("distance", a={"id": 1}, b={"id": 1})["interval"] == [0, 0]


def test_the_exact_matrix_is_scipys(films):
    order = IDS[::-1] + [7]
    answer = films.post("matrix", ids=order, mode="exact")
    assert answer["ids"] == list(map(str, order))
    assert np.array_equal(answer["distances"], squareform(pdist(ROWS[order], "cityblock")))


def test_scipy_clusters_the_estimates(films):
    square = films.npy(ids=IDS)
    assert np.array_equal(np.float32(films.post("matrix", ids=IDS)["distances"]), square)
    condensed = films.npy("&condensed=true", ids=IDS)
    assert np.array_equal(squareform(square), condensed)
    labels = fcluster(linkage(condensed, "average"), 3, "maxclust")
    assert len(set(labels)) == 3 and np.array_equal(labels, np.tile(labels[:3], 30))


def test_small_matrices(films):
    assert films.post("matrix", ids=[])["distances"] == []
    assert films.post("matrix", ids=[1])["distances"] == [[0]]
    assert films.npy(ids=[]).shape == (0, 0)
    assert films.npy("&condensed", ids=[]).shape == films.npy("&condensed", ids=[1]).shape == (0,)
    assert films.post("matrix")["ids"] == sorted(map(str, IDS))


def test_large_matrices_and_their_limit(module_server):
    line = Collection(module_server, dim=1, k=2).put_rows(np.arange(4097)[:, None])
    for body in ({}, {"ids": list(range(4097))}):
        assert line.refusal("POST", "/matrix", body)[:2] == (413, "too_large")
    some = np.arange(700)
    assert np.array_equal(line.post("matrix", ids=some, mode="exact")["distances"],
                          np.abs(some - some[:, None]))
    largest = line.npy("&condensed", filter={"must_not": [{"has_id": [4096]}]}, mode="exact")
    assert np.array_equal(largest, pdist(np.c_[sorted(range(4096), key=str)], "cityblock"))


@pytest.mark.parametrize("route, body, status, start", [
    ("distance", {"a": {"id": 1}}, 400, '"b" is missing'),
    ("distance", {"a": {"id": 1}, "b": {}}, 400, 'b: expected one of "id", "vector"'),
    ("distance", {"a": {"id": 1}, "b": {"vector": [1]}}, 400, "b.vector: expected 30 values"),
    ("distance", {"a": {"id": 1}, "b": {"id": "x"}}, 404, "collection "),
    ("matrix", {"ids": [1, "x"]}, 404, "ids: collection "),
    ("matrix", {"ids": [1], "filter": {}}, 400, 'expected only one of "ids" and "filter"'),
    ("matrix?format=tsv", {}, 400, '?format: expected json, npy, npz or csv, got "tsv"'),
    ("matrix?format=npy&format=npy", {}, 400, "?format: the parameter is repeated"),
    ("matrix?condensed=true", {}, 400, "?condensed: this needs format=npy"),
])
def test_a_bad_request_names_its_fault(films, route, body, status, start):
    got, _, message = films.refusal("POST", f"/{route}", body)
    assert got == status and message.startswith(start), message
