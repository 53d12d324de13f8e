"""l2 and cosine through the client and the transformer, beside scikit-learn and SciPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import taxicab
from reference import load_command, vectors
from scipy.spatial.distance import cdist
from scipy.stats import chi2
from sklearn import neighbors
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.metrics import pairwise_distances
from taxicab.sklearn import KNeighborsTransformer

pytestmark = pytest.mark.filterwarnings("error::taxicab.LoadWarning")

FORMS = [np.asarray, scipy.sparse.csr_matrix]
METRICS = ["l2", "cosine"]

# Of either sign, a third zeros, and with more digits than float32 has.
X = np.random.default_rng(0).normal(size=(130, 24))
X[abs(X) < 0.4] = 0
TRAIN, TEST = X[:100], X[100:]


def rows_of(graph):
    """The distances and the indices of a graph whose rows must all be full."""
    assert len(set(np.diff(graph.indptr))) == 1
    return graph.data.reshape(graph.shape[0], -1), graph.indices.reshape(graph.shape[0], -1)


def assert_nearest(found, truth, rtol=0, atol=1e-14):
    """Each row has the least distances of that row of `truth`, with any choice among ties."""
    distances, indices = found
    assert all(len(set(row)) == len(row) for row in indices.tolist()) and indices.min() >= 0
    for expected in np.sort(truth)[:, :indices.shape[1]], np.take_along_axis(truth, indices, 1):
        np.testing.assert_allclose(distances, expected, rtol=rtol, atol=atol)


def with_diagonal(matrix, value):
    return np.where(np.eye(len(matrix), dtype=bool), value, matrix)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("form", [*FORMS, lambda rows: pd.DataFrame(rows).add_prefix("x")])
def test_a_load_takes_the_metric(client, name, metric, form):
    data, queries = vectors(150, 12), vectors(20, 12, seed=1)
    points = client.load(name, form(data), payloads=[{"n": 1}] * 150, metric=metric,
                         projection="sparse")
    about = points.describe()
    assert (about["metric"], about["projection"]) == (metric, "sparse")
    truth, own = (pairwise_distances(side.astype(float), data.astype(float), metric)
                  for side in (queries, data))
    assert_nearest(points.kneighbors(form(queries), 5, mode="exact"), truth, rtol=1e-6)
    assert_nearest(rows_of(points.graph(5, mode="exact")), with_diagonal(own, np.inf), rtol=1e-6)
    np.testing.assert_allclose(points.matrix(mode="exact")[0], own, rtol=1e-6, atol=1e-7)


def test_texts_under_cosine_are_their_word_counts(client, name):
    texts = ["oil prices rose", "oil oil output", "wheat prices rose as oil fell", "no match"]
    found, _ = client.load(name, texts, metric="cosine").matrix(mode="exact")
    counts = CountVectorizer().fit_transform(texts)
    np.testing.assert_allclose(found, pairwise_distances(counts, metric="cosine"), rtol=1e-6)


def test_creating_and_planning(client, name):
    about = client.create_collection(name, dim=3, metric="l2", epsilon=0.1).describe()
    k = client.plan(metric="l2", epsilon=0.1)["k"]
    assert (about["metric"], about["projection"], about["k"]) == ("l2", "normal", k)
    fewer, enough = (chi2.cdf(0.9**2 * n, n) + chi2.sf(1.1**2 * n, n) for n in (k - 1, k))
    assert enough <= 0.05 < fewer
    sparse = client.plan(metric="l2", projection="sparse", epsilon=0.1)
    assert sparse["k"] > k and sparse["bound"] == "lemma"


def test_the_command_takes_the_metric(client, name, tmp_path):
    np.save(tmp_path / "a.npy", [[3, 4], [0, 0]])
    assert f"Created {name}: dense, l2, sparse projection, k = 256." in load_command(
        client, name, tmp_path / "a.npy", "--metric", "l2", "--projection", "sparse")
    points = client.collection(name)
    assert points.describe()["projection"] == "sparse" and points.query(id=0)[0].distance == 5


def test_a_load_warns_of_zero_rows_under_cosine(client, name):
    with pytest.warns(taxicab.LoadWarning, match="nothing but zeros: 1"):
        points = client.load(name, [[1, 0], [0, 0], [0, 2]], metric="cosine")
    assert points.graph(2).toarray().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("parameters", [
    {"metric": "euclidean"}, {"metric": "cosine"}, {"metric": "minkowski"},
    {"metric": "minkowski", "p": 1}], ids=str)
def test_the_transformer_equals_scikit_learn(form, parameters):
    ours = KNeighborsTransformer(mode="exact", **parameters)
    theirs = neighbors.KNeighborsTransformer(**parameters)
    pairs = [(ours.fit_transform(form(TRAIN)), theirs.fit_transform(form(TRAIN))),
             (ours.kneighbors_graph(mode="distance"), theirs.kneighbors_graph(mode="distance")),
             *((ours.transform(other(TEST)), theirs.transform(form(TEST))) for other in FORMS)]
    assert ours.effective_metric_ == theirs.effective_metric_
    for found, expected in pairs:
        (distances, indices), (true, nearest) = rows_of(found), rows_of(expected)
        assert (indices == nearest).all()
        # scikit-learn's l2 comes from dot products, which leave a row up to 1e-7 from itself.
        np.testing.assert_allclose(distances, np.where(true < 1e-6, 0, true), rtol=1e-12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("metric", METRICS)
def test_near_copies_keep_their_order_and_their_digits(form, metric):
    # Each copy is twice as far from its original as the one before.
    sizes = np.repeat(1e-5 * 2.0**np.arange(6), 10)[:, None]
    originals = 1000 * TRAIN[:10]
    data = np.tile(originals, (6, 1)) + 1000 * sizes * np.tile(TEST[:10], (6, 1))
    fitted = KNeighborsTransformer(metric=metric, mode="exact").fit(form(data))
    distances, indices = fitted.kneighbors(form(originals), 6)
    assert (indices == np.arange(60).reshape(6, 10).T).all()
    truth = cdist(originals, data, "euclidean" if metric == "l2" else metric)
    assert_nearest((distances, indices), truth, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("search, rtol", [("exact", 0), ("rescore", 1e-5)])
@pytest.mark.parametrize("zeros", [[], [0, 5], range(1, 10), range(1, 12), range(12)], ids=str)
def test_zero_rows_are_1_from_everything_under_cosine(form, search, rtol, zeros):
    data, queries = TRAIN[:12].copy(), TEST[:4].copy()
    data[list(zeros)] = queries[1] = 0
    own, truth = (pairwise_distances(side, data, "cosine") for side in (data.copy(), queries))
    ours = KNeighborsTransformer(n_neighbors=8, metric="cosine", search=search, recall=1)
    distances, indices = rows_of(ours.fit_transform(form(data)))
    assert_nearest((distances, indices), with_diagonal(own, 0), rtol)
    assert (indices[:, 0] == np.arange(12)).all()
    for count in 1, 11:
        assert_nearest(ours.kneighbors(None, count), with_diagonal(own, np.inf), rtol)
        assert_nearest(ours.kneighbors(form(queries), count + 1), truth, rtol)


def test_stored_zeros_make_a_zero_row():
    data = scipy.sparse.csr_matrix([[1.0, 0], [5, 5], [-1, 0]])
    data.data[1:3] = 0
    graph = KNeighborsTransformer(n_neighbors=1, metric="cosine").fit_transform(data)
    assert [part.tolist() for part in rows_of(graph)] == [[[0, 1]] * 3, [[0, 1], [1, 0], [2, 1]]]


@pytest.mark.parametrize("metric", METRICS)
def test_a_pickle_keeps_the_metric_and_the_projection(metric):
    sparse, normal = (KNeighborsTransformer(metric=metric, projection=projection, mode="estimate",
                                            random_state=0).fit(TRAIN)
                      for projection in ("sparse", None))
    distances, indices = sparse.kneighbors(TEST)
    assert (pickle.loads(pickle.dumps(sparse)).kneighbors(TEST)[0] == distances).all()
    assert (normal.kneighbors(TEST)[0] != distances).all()
    # At the default k of 256 the squared distance has a deviation of 9%, and this is five of those.
    truth = np.take_along_axis(pairwise_distances(TEST, TRAIN, metric), indices, 1)
    np.testing.assert_allclose(distances, truth, rtol=0.45)
