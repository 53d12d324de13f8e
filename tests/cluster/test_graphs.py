"""A graph, and a batch from an array, are the same from a cluster as from one node."""

import io

import numpy as np
import pytest

from answers import csr_rows, graph_rows, load_npz

C = "/v1/collections/points"
ROWS = np.random.default_rng(1).integers(0, 4, (300, 5))


@pytest.fixture(scope="module")
def nodes(module_rig):
    module_rig.start_nats()
    return module_rig.start_nodes(["0/2", "1/2"])


@pytest.fixture(scope="module")
def servers(nodes, module_server):
    for server in module_server, nodes[0]:
        server.put(C, {"dim": 5, "k": 32, "seed": 1})
        server.put(C + "/points", {"points": [
            {"id": i, "vector": row, "payload": {"odd": i % 2}} for i, row in enumerate(ROWS)]})
    return module_server, nodes[0]


@pytest.mark.parametrize("body", [
    {"mode": "exact"}, {"mode": "estimate", "recall": 1}, {"mode": "exact", "max_distance": 5},
    {"mode": "exact", "filter": {"key": "odd", "match": {"value": 1}}}], ids=str)
def test_graphs(servers, body):
    alone, cluster = (graph_rows(server.request("POST", C + "/graph", body).text)
                      for server in servers)
    assert cluster == alone and len(alone) == (150 if "filter" in body else 300)
    alone, cluster = (csr_rows(load_npz(server.request("POST", C + "/graph?format=npz", body)))
                      for server in servers)
    assert cluster == alone


def test_a_batch_says_which_shards_it_lacks(servers, nodes):
    file = io.BytesIO()
    np.save(file, ROWS[:20])

    def batch(server, parameters=""):
        return server.request("POST", f"{C}/query/batch?format=npz&mode=exact{parameters}",
                              file.getvalue())
    alone, cluster = (load_npz(batch(server)) for server in servers)
    assert set(cluster) == {"ids", "distances", "took_ms"}
    assert all(np.array_equal(alone[name], cluster[name]) for name in ("ids", "distances"))
    nodes[1].stop()
    assert load_npz(batch(nodes[0], "&partial"))["missing_shards"].tolist() == [1]
    assert nodes[0].request("POST", C + "/graph").error["code"] == "unavailable"
