"""KNeighborsTransformer beside scikit-learn's own."""

import gc
import os
import pickle
import tempfile

import numpy as np
import pytest
import scipy.sparse
from sklearn import neighbors
from sklearn.base import clone
from sklearn.cluster import DBSCAN
from sklearn.datasets import load_digits, make_blobs
from sklearn.manifold import TSNE
from sklearn.metrics import pairwise_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from taxicab.sklearn import KNeighborsTransformer

X, LABELS = make_blobs(150, 8, centers=3, random_state=0)
X[X < -8] = 0
TRAIN, TEST = X[:120], X[120:]
FORMS = [np.asarray, scipy.sparse.csr_matrix]


def theirs(**parameters):
    return neighbors.KNeighborsTransformer(metric="manhattan", **parameters)


def assert_same(graph, expected):
    assert graph.format == "csr" and graph.shape == expected.shape
    assert (graph.indptr == expected.indptr).all() and (graph.indices == expected.indices).all()
    np.testing.assert_allclose(graph.data, expected.data, rtol=1e-12)


@parametrize_with_checks([KNeighborsTransformer()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("ours, mode, count", [
    ({"mode": "exact"}, "distance", 6), ({"search": "exact"}, "distance", 1),
    ({"mode": "connectivity", "search": "exact"}, "connectivity", 6),
    ({"mode": "connectivity", "search": "exact"}, "connectivity", 1)])
def test_exact_equals_scikit_learn(form, ours, mode, count):
    ours = KNeighborsTransformer(n_neighbors=count, **ours)
    reference = theirs(n_neighbors=count, mode=mode)
    assert_same(ours.fit_transform(form(TRAIN)), reference.fit_transform(form(TRAIN)))
    for other in FORMS:
        assert_same(ours.transform(other(TEST)), reference.transform(form(TEST)))
    assert_same(ours.kneighbors_graph(), reference.kneighbors_graph())
    assert (ours.kneighbors(TEST, 9, False) == reference.kneighbors(form(TEST), 9, False)).all()
    assert (ours.get_feature_names_out() == reference.get_feature_names_out()).all()


@pytest.mark.parametrize("form", FORMS)
def test_ties_duplicates_and_zero_rows(form):
    digits = load_digits().data[:200]
    data = np.vstack([digits, [digits[0]] * 9, np.zeros((2, 64))])
    graph = KNeighborsTransformer(mode="exact").fit_transform(form(data))
    assert (graph.data == theirs().fit_transform(data).data).all()
    indices = graph.indices.reshape(-1, 6)
    true = np.take_along_axis(pairwise_distances(data, metric="manhattan"), indices, 1)
    assert (graph.data == true.ravel()).all() and all(len(set(row)) == 6 for row in indices)
    assert (indices[:, 0] == np.arange(len(data))).all()


@pytest.mark.filterwarnings("error::sklearn.exceptions.EfficiencyWarning")
def test_the_graph_goes_into_tsne_and_a_classifier():
    ours, reference = KNeighborsTransformer(n_neighbors=20, mode="exact"), theirs(n_neighbors=20)
    tsne = TSNE(metric="precomputed", init="random", perplexity=6, random_state=0)
    embedded = make_pipeline(ours, tsne).fit_transform(X[:60])
    nearest = neighbors.NearestNeighbors().fit(embedded).kneighbors(None, 1, False)[:, 0]
    assert (LABELS[nearest] == LABELS[:60]).all()

    vote = neighbors.KNeighborsClassifier(metric="precomputed")
    shares = [make_pipeline(StandardScaler(), step, clone(vote)).fit(TRAIN, np.arange(120) % 3)
              .predict_proba(TEST) for step in (ours, reference)]
    assert (shares[0] == shares[1]).all()


def test_the_graph_goes_into_dbscan():
    found, expected = (make_pipeline(step(n_neighbors=20), DBSCAN(eps=7, metric="precomputed"))
                       .fit_predict(X) for step in (
                           lambda **count: KNeighborsTransformer(mode="exact", **count), theirs))
    assert (found == expected).all() and len(set(found)) > 3


@pytest.mark.parametrize("mode", ["rescore", "fast", "estimate"])
def test_the_other_searches_find_each_cluster(mode):
    graph = KNeighborsTransformer(mode=mode, recall=0.9, random_state=0).fit_transform(X)
    assert (LABELS[graph.indices.reshape(150, 6)] == LABELS[:, None]).all()


def test_a_pickle_brings_its_own_server(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fitted = KNeighborsTransformer(mode="estimate").fit(TEST).fit(TRAIN)
    expected, saved = fitted.transform(TEST), pickle.dumps(fitted)
    assert len(os.listdir(tmp_path)) == 1
    del fitted
    gc.collect()
    assert not os.listdir(tmp_path)
    assert_same(pickle.loads(saved).transform(TEST), expected)


@pytest.mark.parametrize("parameters, message", [
    ({"metric": "chebyshev"}, "metric must be one of .*manhattan.* got 'chebyshev'"),
    ({"metric": "minkowski", "p": 3}, "p must be 1 or 2"), ({"projection": "sparse"}, "projection"),
    ({"mode": "quick"}, "mode must be one of"), ({"search": "distance"}, "search must be one of"),
    ({"mode": "exact", "search": "fast"}, "disagree"), ({"recall": 2}, "recall must be"),
    ({"n_neighbors": 2.5}, "n_neighbors must be"), ({"n_neighbors": 150}, "n_samples = 150")])
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        KNeighborsTransformer(**parameters).fit_transform(X)
