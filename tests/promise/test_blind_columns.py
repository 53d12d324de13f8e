"""A short sparse projection may miss a feature in every column. Only estimates may suffer by it."""

import numpy as np

from trials import COLLECTION, ask, collection, from_vectors, load, npy

DIM, K = 40, 2


def test_a_point_whose_sketch_is_zero_is_not_empty(module_server):
    points = np.eye(DIM, dtype=np.float32)
    with collection(module_server, 1, dim=DIM, k=K, metric="cosine", projection="sparse",
                    keep_vectors=False):
        load(module_server, points)
        by_id = ask(module_server, [{"id": row} for row in range(DIM)])
        by_vector = ask(module_server, [{**origin, "filter": {"must_not": [{"has_id": [row]}]}}
                                        for row, origin in enumerate(from_vectors(points))])
    assert [answer["results"] for answer in by_id] == [answer["results"] for answer in by_vector]


def test_an_import_notices_a_change_that_the_sketch_does_not(module_server):
    """Rows without ids may only be imported over equal ones."""
    def status(vector):
        return module_server.request("POST", f"{COLLECTION}/import", npy([vector])).status

    with collection(module_server, 1, dim=DIM, k=K, metric="l2", projection="sparse"):
        assert status(np.zeros(DIM)) == status(np.zeros(DIM)) == 200
        assert {status(changed) for changed in np.eye(DIM)} == {409}
