"""Queries, graphs and matrices against brute force."""

import numpy as np
import pytest
import scipy.sparse
import taxicab
from reference import distances, vectors
from scipy.spatial.distance import pdist

DATA, QUERIES = vectors(120, 6), vectors(1100, 6, seed=1)
EVEN = {"key": "even", "match": {"value": True}}


@pytest.fixture(scope="module")
def points(module_server):
    with taxicab.Client(module_server.url) as client:
        yield client.load("points", DATA, seed=1, payloads=[
            {"even": row % 2 == 0, "third": row % 3} for row in range(len(DATA))])


def test_query(points):
    true = distances(QUERIES[:1], DATA)[0]
    hits = points.query(QUERIES[0], limit=4, recall=1, with_vector=True)
    assert [hit.id for hit in hits] == true.argsort()[:4].tolist()
    assert [hit.distance for hit in hits] == pytest.approx(np.sort(true)[:4])
    assert hits[0].payload["third"] == hits[0].id % 3
    assert (np.float32(hits[0].vector) == DATA[hits[0].id]).all()
    assert hits.mode == "rescore" and hits.stats["scanned"] == 120
    batch = points.query_batch([{"vector": QUERIES[0], "mode": "exact"}, {"id": np.int64(3)}])
    assert [hit.id for hit in batch[0]] == true.argsort()[:10].tolist()
    assert batch[1] == points.query(like=np.array([3]))


def test_paging_groups_and_missing_ids(points):
    ranked = distances(DATA[:1], DATA)[0].argsort()[1:].tolist()
    assert [hit.id for hit in points.query(id=0, mode="exact", offset=5, limit=2)] == ranked[5:7]
    assert sorted(hit.id % 3 for hit in points.query(id=0, group_by="third")) == [0, 1, 2]
    assert points.query(like=[0, 999], ignore_missing=True).missing == [999]


@pytest.mark.parametrize("sparse_queries", [False, True])
@pytest.mark.parametrize("sparse_data", [False, True])
def test_kneighbors_in_every_pairing(client, name, sparse_data, sparse_queries):
    data, queries = DATA * (DATA > -1), QUERIES * (QUERIES > -1)
    collection = client.load(name, scipy.sparse.csr_matrix(data) if sparse_data else data)
    found, ids = collection.kneighbors(
        scipy.sparse.coo_matrix(queries) if sparse_queries else queries, 3, mode="exact")
    true = distances(queries, data)
    assert ids.dtype == np.int64 and (ids == true.argsort(1)[:, :3]).all()
    np.testing.assert_allclose(found, np.sort(true, 1)[:, :3], rtol=1e-6)


@pytest.mark.parametrize("ids, padding", [([5, 6], -1), ([-5, 6], -1), ("ab", ""), ([.5, 1], None)])
def test_short_rows_are_padded(client, name, ids, padding):
    collection = client.load(name, [[0], [5]], ids=list(ids))
    found, neighbours = collection.kneighbors([[1], [50]], 3, max_distance=4)
    assert found.tolist() == [[1, 4, np.inf], [np.inf] * 3]
    assert neighbours.tolist() == [[*ids, padding], [padding] * 3]


def test_no_queries_and_a_filter(points):
    assert [part.shape for part in points.kneighbors(QUERIES[:0], 4)] == [(0, 4), (0, 4)]
    ids = points.kneighbors(QUERIES[:9], 2, mode="exact", filter=EVEN, max_distance=np.inf)[1]
    assert (ids == 2 * distances(QUERIES[:9], DATA[::2]).argsort(1)[:, :2]).all()


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
def test_batches_shrink_to_the_limit_of_the_server(form):
    with taxicab.local(max_body="8K") as client:
        collection = client.load("points", form(DATA))
        ids = collection.kneighbors(form(QUERIES), 1, mode="exact")[1]
        assert (ids[:, 0] == distances(QUERIES, DATA).argmin(1)).all()
        with pytest.raises(taxicab.InvalidRequestError, match=r"batch that starts at row \d+: "):
            collection.kneighbors(form(np.vstack([QUERIES, [[1e30] * 6]])))


@pytest.mark.parametrize("call, message", [
    (lambda c: c.query([1, 2]), "expected 6 values, got 2"),
    (lambda c: c.query(DATA[:2]), "expected one vector"),
    (lambda c: c.query(DATA[0].reshape(2, 3)), r"ravel\(\) makes one vector"),
    (lambda c: c.query([0, 0, np.nan, 0, 0, 0]), r"vector\[2\]: expected a finite number"),
    (lambda c: c.query(DATA[0], limt=3), "limt"),
    (lambda c: c.kneighbors(DATA[:, :5]), "6.*5|5.*6"),
    (lambda c: c.kneighbors(DATA[0]), r"reshape\(1, -1\)"),
    (lambda c: c.kneighbors(np.full((1, 6), np.nan)), "finite"),
    (lambda c: c.kneighbors(np.full((1, 6), 1e300)), "finite"),
    (lambda c: c.kneighbors(DATA, 0), "limit"),
    (lambda c: c.graph(3, mode="quick"), "mode"),
    (lambda c: c.delete_many(filter={"key": "third", "range": {"gt": 0, "lt": np.nan}}),
     "filter.range.lt: expected a finite number"),
    (lambda c: c.delete_many("12"), "a list of ids"),
])
def test_bad_input_is_named(points, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(points)


def true_graph(data, limit):
    true = distances(data, data)
    np.fill_diagonal(true, np.inf)
    return np.sort(true, 1)[:, :limit], true.argsort(1)[:, :limit]


def test_the_graph_is_in_the_order_of_the_data(client, name, points):
    true, neighbours = true_graph(DATA, 5)
    shuffled = client.load(name, DATA, ids=np.random.default_rng(0).permutation(120))
    for collection in points, client.collection("points"), shuffled:
        graph = collection.graph(5, mode="exact")
        assert graph.format == "csr" and graph.shape == (120, 120)
        assert (graph.indices.reshape(120, 5) == neighbours).all()
        np.testing.assert_allclose(graph.data.reshape(120, 5), true, rtol=1e-6)
    assert {id: ids for id, ids, _ in points.iter_graph(5, mode="exact")} == dict(
        enumerate(neighbours.tolist()))


def test_a_filter_does_not_shift_the_rows(client, points):
    for collection in points, client.collection("points"):
        graph = collection.graph(2, mode="exact", filter=EVEN)
        assert np.diff(graph.indptr).tolist() == [2, 0] * 60
        assert (graph.indices.reshape(60, 2) == 2 * true_graph(DATA[::2], 2)[1]).all()
    nothing = {"has_id": []}
    assert points.graph(filter=nothing).nnz == 0 and not list(points.iter_graph(filter=nothing))


def test_duplicates_are_explicit_zeros(client, name):
    graph = client.load(name, [[1]] * 13 + [[2]]).graph(max_distance=0)
    assert graph.nnz == 13 * 12 and not graph.data.any() and graph.indptr[-2] == graph.nnz


def test_an_empty_collection(client, name):
    empty = client.create_collection(name, dim=2)
    assert empty.graph(3).shape == (0, 0) and empty.query([0, 0]) == []
    assert empty.kneighbors([[0, 0]], 2)[0].tolist() == [[np.inf, np.inf]]


def test_the_matrix_is_in_the_order_of_the_data(points):
    square, ids = points.matrix(mode="exact")
    assert ids.tolist() == list(range(120))
    np.testing.assert_allclose(square, distances(DATA, DATA), rtol=1e-6)
    flat, ids = points.matrix(filter=EVEN, mode="exact", condensed=True)
    assert ids.tolist() == list(range(0, 120, 2))
    np.testing.assert_allclose(flat, pdist(DATA[::2], "cityblock"), rtol=1e-6)
    chosen, ids = points.matrix([30, 4, 100], mode="exact")
    assert ids.tolist() == [30, 4, 100] and (chosen == square[np.ix_(ids, ids)]).all()
    assert points.distance({"id": 30}, DATA[4])["distance"] == pytest.approx(square[30, 4])
