"""Any node takes any request, and a cluster answers as a single node does."""

import io
import math

import numpy as np
import pytest

from answers import graph_rows
from harness import SANITIZE, wait_until
from rig import exported, together

COLLECTIONS = "/v1/collections"
WORDS = "oil prices rose on monday while wheat and gold fell sharply in london trading".split()


@pytest.fixture(scope="module")
def nodes(module_rig):
    module_rig.start_nats()
    return module_rig.start_nodes(["0/3", "1/3", "2/3", "2/3"])


@pytest.fixture(scope="module")
def both(nodes, module_server):
    """Sends a request to a single node and to the cluster's next, and expects the same answer."""
    def comparable(response):
        if not response.headers["Content-Type"].startswith("application/json"):
            return response.status, response.body
        body = response.json
        for answer in body.get("responses", [body]):
            if "stats" in answer:
                answer["stats"] = answer["stats"]["scanned"]
        for description in body.get("collections", [body]):
            if "index" in description:  # each node builds what its own queries need
                description["index"] = sorted(description["index"])
        return response.status, body

    def call(method, path, body=None, headers=None, expect=200):
        nodes.append(nodes.pop(0))
        alone = comparable(module_server.request(method, COLLECTIONS + path, body, headers))
        assert alone[0] == expect, alone
        assert comparable(nodes[0].request(method, COLLECTIONS + path, body, headers)) == alone
        return alone[1]
    return call


def make_points(kind, count, random):
    def content():
        if kind == "dense":  # few values, so that distances tie across shards
            return {"vector": random.integers(0, 3, 8)}
        words = random.choice(WORDS, random.integers(1, 6), replace=False)
        if kind == "text":
            return {"text": " ".join(words)}
        return {"features": {str(word): int(random.integers(1, 5)) for word in words}}
    return [{"id": f"p/{i}", **content(), "payload": {"group": i % 4}} for i in range(count)]


@pytest.mark.parametrize("kind,keep,metric", [
    ("dense", True, "l1"), ("sparse", True, "l1"), ("text", True, "l1"), ("dense", False, "l1"),
    ("dense", True, "cosine"), ("text", True, "l2"), ("sparse", False, "l2")])
def test_every_route_answers_as_on_one_node(both, kind, keep, metric):
    random = np.random.default_rng(1)
    c = f"/{kind}-{keep}"
    shape = {"dim": 8, "metric": metric} if kind == "dense" else {"type": kind, "metric": metric}
    both("PUT", c, {**shape, "k": 64, "seed": 7, "keep_vectors": keep}, expect=201)
    both("PUT", c, {**shape, "k": 32}, expect=409)
    both("PUT", c + "/points", {"points": make_points(kind, 300, random)})

    def contents(count):
        return [{key: value for key, value in point.items() if key not in ("id", "payload")}
                for point in make_points(kind, count, random)]

    updates = [{"id": f"p/{295 + i}", "add": add, "payload": {"new": True}}
               for i, add in enumerate(contents(10))]
    for _ in range(2):
        assert both("POST", c + "/points/update", {"updates": updates},
                    {"Idempotency-Key": "once"}) == {"updated": 10}
    labels = [{"id": f"p/{i % 400}", "payload": {"label": i}} for i in range(200, 530)]
    for _ in range(2):
        answer = both("POST", c + "/points/update", {"updates": labels}, {"Idempotency-Key": "k"})
        assert answer == {"updated": 235, "missing": [f"p/{i}" for i in range(305, 400)]}
    group = {"must": [{"key": "group", "match": {"value": 3}}]}
    both("POST", c + "/points/delete", {"ids": ["p/10", "p/12", "p/13", "absent"]})
    both("DELETE", c + "/points/p%2F14")
    both("GET", c + "/points/p%2F14", expect=404)
    both("GET", c + "/points/p%2F299")

    origins = [*contents(3), {"id": "p/1"}, {"like": ["p/1", "p/2", "p/4"], "unlike": ["p/5"]}]
    for mode in ["estimate", "exact"] if keep else ["estimate"]:
        queries = [{**origin, "mode": mode, **extra} for origin in origins
                   for extra in [{}, {"limit": 400, "with_vector": keep}, {"filter": group},
                                 {"max_distance": 1.5},
                                 {"group_by": "group", "group_size": 3, "offset": 2,
                                  "with_vector": keep}]]
        for query in queries:
            both("POST", c + "/query", query)
        assert both("POST", c + "/query/batch", {"queries": queries})["responses"][0]["results"]
        both("POST", c + "/matrix", {"ids": [f"p/{i}" for i in range(9, 0, -1)], "mode": mode})
    both("POST", c + "/query", {"like": ["p/1", "absent"]}, expect=404)
    both("POST", c + "/query", {"like": ["p/1", "absent"], "ignore_missing": True,
                                "mode": "estimate"})
    assert both("POST", c + "/points/count", {"filter": group}) == {"count": 75}
    both("POST", c + "/matrix?format=npy", {"filter": group})
    both("POST", c + "/distance", {"a": {"id": "p/1"}, "b": {"id": "p/2"}})

    page, listed = {"next": None}, 0
    while listed == 0 or page["next"]:
        after = {"after": page["next"]} if listed else {}
        page = both("POST", c + "/points/list", {"limit": 70, **after})
        listed += len(page["points"])
    assert listed == both("GET", c)["count"] == 301

    export = both("GET", c + "/export")
    assert both("POST", c + "/points/delete", {"filter": group})["deleted"] == 75
    assert both("POST", c + "/import?format=ndjson", export)["imported"] == 301
    assert both("GET", c + "/export") == export
    both("GET", "")
    both("DELETE", c)
    both("DELETE", c, expect=404)
    both("POST", c + "/query", origins[0], expect=404)


def test_dates_and_nested_conditions_reach_every_shard(both):
    both("PUT", "/visited", {"dim": 1, "seed": 1}, expect=201)
    both("PUT", "/visited/points", {"points": [
        {"id": i, "vector": [i], "payload": {"visits": [
            {"on": f"2024-03-{i:02}", "paid": i % 2 or None}, {"on": "2020-01-01"}]}}
        for i in range(1, 31)]})
    unpaid = {"nested": {"key": "visits[]", "filter": {"must": [
        {"key": "on", "range": {"gt": "2024-03-10T12:00Z"}}, {"is_empty": {"key": "paid"}}]}}}
    hits = both("POST", "/visited/query", {"id": 1, "filter": unpaid, "mode": "exact"})["results"]
    assert [int(hit["id"]) for hit in hits] == list(range(12, 31, 2))
    assert both("POST", "/visited/points/delete", {"filter": unpaid}) == {"deleted": 10}
    assert both("POST", "/visited/points/count") == {"count": 20}
    both("DELETE", "/visited")


def test_every_node_follows_an_alias_as_soon_as_it_is_repointed(nodes):
    alias, live = "/v1/aliases/live", COLLECTIONS + "/live"
    for i, node in enumerate(nodes):
        node.put(f"{COLLECTIONS}/v{i}", {"dim": 1})
        node.put(alias, {"collection": f"v{i}"})
        node.post(live + "/import", "id,x\n" + "".join(f"p{j},1\n" for j in range(10 + i)))
        for other in nodes:
            assert other.post(live + "/points/count") == {"count": 10 + i}
            assert other.get("/v1/aliases")["aliases"] == [{"alias": "live", "collection": f"v{i}"}]
        node.delete(f"{COLLECTIONS}/v{i}", expect=409)
    nodes[0].delete(alias)

    # Of an alias and a collection that race for one name, every shard keeps the same.
    requests = [(alias, {"collection": "v0"}), (live, {"dim": 2})]
    answers = together(lambda i: nodes[i].request("PUT", *requests[i]), range(2))
    assert [answer.status for answer in answers] in ([200, 409], [409, 201])
    assert len({node.get(live)["name"] for node in nodes}) == 1


def test_rescore_keeps_the_promise(nodes):
    seeds, queries, limit, recall = (6 if SANITIZE else 12), 20, 10, 0.9
    random = np.random.default_rng(2)
    points = random.integers(0, 100, (40, 32)).repeat(30, 0) + random.integers(0, 40, (1200, 32))
    origins = points[::60] + random.integers(0, 40, (queries, 32))
    distances = np.abs(origins[:, None] - points).sum(2)
    shares, rescored = [], 0
    for seed in range(seeds):
        node, c = nodes[seed % len(nodes)], f"{COLLECTIONS}/promise{seed}"
        node.put(c, {"dim": 32, "k": 32, "seed": seed})
        node.put(c + "/points", {"points": [{"id": i, "vector": v} for i, v in enumerate(points)]})
        answers = node.post(c + "/query/batch", {"queries": [
            {"vector": origin, "recall": recall, "limit": limit} for origin in origins]})
        found = 0
        for answer, truth in zip(answers["responses"], distances):
            assert all(hit["distance"] == truth[int(hit["id"])] for hit in answer["results"])
            found += sum(hit["distance"] <= np.sort(truth)[limit - 1] for hit in answer["results"])
            rescored += answer["stats"]["rescored"]
        shares.append(found / (queries * limit))
        node.delete(c)
    # One seed's misses are correlated, so the seeds are the sample.
    assert np.mean(shares) >= recall - 3 * np.std(shares, ddof=1) / math.sqrt(seeds)
    assert rescored > 0


def test_every_node_reads_a_write_as_soon_as_it_is_acknowledged(nodes):
    c = COLLECTIONS + "/fresh"
    nodes[0].put(c, {"dim": 1})

    def write_and_read(writer):
        clients = [node.client() for node in nodes]
        for value in range(1, 26):
            name = f"{writer}-{value % 5}"
            clients[writer].put(c + "/points", {"points": [{"id": name, "vector": [value]}]})
            for client in clients:
                assert client.get(f"{c}/points/{name}")["vector"] == [value]
    together(write_and_read, range(len(nodes)))


def test_nodes_that_race_to_make_and_drop_a_collection_agree(nodes):
    c = COLLECTIONS + "/race"
    for _ in range(5):
        answers = together(lambda node: node.request("PUT", c, {"dim": 2}), nodes)
        assert sorted(answer.status for answer in answers) == [200, 200, 200, 201]
        assert len({answer.json["seed"] for answer in answers}) == 1
        together(lambda i: nodes[i].request(*[("DELETE", c), ("PUT", c, {"dim": 2})][i % 2]),
                 range(4))
        # A shard with another seed, or without the collection, would refuse its part.
        nodes[0].put(c, {"dim": 2})
        for node in nodes:
            node.put(c + "/points", {"points": [{"id": i, "vector": [i, 0]} for i in range(20)]})
        nodes[1].delete(c)


def test_export_and_load_move_a_collection_into_a_cluster(both, nodes, module_server, tmp_path):
    c, file = COLLECTIONS + "/moved", tmp_path / "moved.ndjson"
    module_server.put(c, {"type": "text", "k": 64})
    module_server.put(c + "/points", {"points": make_points("text", 50, np.random.default_rng(4))})
    file.write_text(module_server.cli("export", "moved").stdout)
    nodes[0].cli("load", "moved", file)
    both("POST", "/moved/query", {"text": "oil and gold", "mode": "estimate", "limit": 50})
    both("DELETE", "/moved")


def test_every_mode_and_a_graph_merge_by_the_cosine(both, nodes, module_server):
    c = COLLECTIONS + "/angles"
    both("PUT", "/angles", {"dim": 8, "metric": "cosine", "projection": "sparse", "seed": 3},
         expect=201)
    rows = [[0] * 8, *np.random.default_rng(5).normal(size=(100, 8))]
    both("PUT", "/angles/points", {"points": [{"id": i, "vector": v} for i, v in enumerate(rows)]})
    for mode in "rescore", "fast", "exact", "estimate":
        search = {"mode": mode, "recall": 0.999999}
        assert len(both("POST", "/angles/query", {"like": [1, 2], **search})["results"]) == 10
        alone, cluster = (graph_rows(server.request("POST", c + "/graph", search).text)
                          for server in (module_server, nodes[0]))
        assert cluster == alone and (len(alone["0"]), len(alone["1"])) == (0, 10)
    both("POST", "/angles/query", {"id": 1, "estimator": "gm"}, expect=400)
    both("DELETE", "/angles")


@pytest.mark.parametrize("metric", ["l1", "l2"])
def test_a_resize_reaches_every_shard(both, nodes, module_server, metric):
    both("PUT", "/grown", {"dim": 8, "k": 16, "seed": 3, "metric": metric}, expect=201)
    both("PUT", "/grown/points", {"points": make_points("dense", 200, np.random.default_rng(3))})
    for server in module_server, nodes[0]:
        server.patch(COLLECTIONS + "/grown", {"k": 128})
    for server in module_server, *nodes:
        wait_until(lambda: server.get(COLLECTIONS + "/grown")["k"] == 128, "the resize")
    both("POST", "/grown/query", {"id": "p/0", "mode": "estimate", "limit": 200})
    both("DELETE", "/grown")


def test_requests_and_replies_may_be_far_larger_than_a_message(both, nodes):
    both("PUT", "/large", {"dim": 2, "seed": 1}, expect=201)
    points = [{"id": i, "vector": [i, 1], "payload": {"text": f"{i:06}" * 100_000}}
              for i in range(18)]
    both("PUT", "/large/points", {"points": points})
    many = {"must_not": [{"has_id": [f"{i:0200}" for i in range(8000)]}]}
    answer = both("POST", "/large/query",
                  {"vector": [0, 0], "mode": "exact", "limit": 18, "filter": many})
    assert [hit["payload"] for hit in answer["results"]] == [point["payload"] for point in points]
    both("DELETE", "/large")


def test_a_batch_that_one_shard_refuses_changes_no_shard(nodes):
    node, c = nodes[0], COLLECTIONS + "/whole"
    node.put(c, {"dim": 1})
    node.put(c + "/points", {"points": [{"id": "full", "vector": [0],
                                         "payload": {"a": "x" * 700_000}}]})
    before = exported(node, "whole")
    good = [{"id": i, "vector": [1]} for i in range(20)]
    error = node.put(c + "/points", {"points": [*good, {"id": "bad", "vector": [1, 2]}]},
                     expect=400)["error"]
    assert "points[20]" in error["message"]

    # Only the shard that holds the point can tell that its payload would grow too large.
    overflow = {"id": "full", "payload": {"b": "x" * 700_000}}
    for others in [], [{"id": i, "add": {"vector": [1]}} for i in range(20)]:
        node.post(c + "/points/update", {"updates": [*others, overflow]}, expect=413)
    for reader in nodes:
        assert exported(reader, "whole") == before
    assert node.put(c + "/points", {"points": good}) == {"upserted": 20}


def test_an_import_that_would_overwrite_a_row_changes_no_shard(nodes):
    node, c = nodes[0], COLLECTIONS + "/numbered"
    node.put(c, {"dim": 1})
    load = c + "/import?format=ndjson"
    rows = [f'{{"vector": [{i}]}}\n' for i in range(20)]
    assert node.post(load, '{"vector": [99]}\n')["imported"] == 1
    assert "already there" in node.post(load, "".join(rows), expect=409)["error"]["message"]
    assert list(exported(node, "numbered")) == ["0"]
    node.delete(c + "/points/0")
    for _ in range(2):
        assert node.post(load, "".join(rows))["imported"] == node.get(c)["count"] == 20


def test_each_shard_has_its_own_cells_and_audit(nodes):
    c, node = COLLECTIONS + "/cells", nodes[0]
    rows, file = np.random.default_rng(1).random((13200, 8), np.float32), io.BytesIO()
    np.save(file, rows[50:])
    node.put(c, {"dim": 8, "k": 2})
    node.post(c + "/import", file.getvalue())
    fast, exact = (node.post(c + "/query/batch", {"queries": [
        {"vector": row, "mode": mode, "path": "cells"} for row in rows[:50]]})["responses"]
        for mode in ("fast", "exact"))
    assert {answer["stats"]["path"] for answer in fast} == {"cells"}
    assert sum(hit in true["results"] for own, true in zip(fast, exact)
               for hit in own["results"]) >= 490
    wait_until(lambda: any(each.get(c)["index"].get("audit", {}).get("queries", 0) >= 3
                           for each in nodes), "an audit of every shard")
    assert 0.9 <= node.get(c)["index"]["audit"]["recall"] <= 1
    node.delete(c)


def test_the_state_of_the_cluster_is_in_the_api_and_the_metrics(nodes, module_server):
    state = nodes[0].get("/v1/cluster")
    assert state["name"] == "taxicab"
    assert state["node"]["ready"] and state["node"]["connected"]
    assert {shard["shard"]: shard["ready"] for shard in state["shards"]} == {0: 1, 1: 1, 2: 2}
    own = state["shards"][state["node"]["shard"]]["replicas"]
    assert state["node"]["id"] in [replica["id"] for replica in own]
    assert len({node.get("/v1/cluster")["id"] for node in nodes}) == 1
    metrics = nodes[0].request("GET", "/metrics").text
    assert 'taxicab_cluster_ready_replicas{shard="2"} 2\n' in metrics
    assert "taxicab_cluster_ready 1\n" in metrics
    module_server.get("/v1/cluster", expect=404)
