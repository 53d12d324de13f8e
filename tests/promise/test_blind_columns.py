"""A short sparse projection may miss a feature in every column. Only estimates may suffer by it."""

import numpy as np

from trials import ask, collection, from_vectors, load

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
