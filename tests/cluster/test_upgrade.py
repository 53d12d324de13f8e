"""Nodes of a release and of today serve together through a rolling upgrade."""

import itertools

from answers import graph_rows
from harness import BINARY, wait_until
from rig import exported, is_ready, own_points, together
from writer import expected_points, writing

C, TEXTS = "/v1/collections/c", "/v1/collections/texts"
PLACES = ["0/2", "1/2", "0/2", "1/2"]


def wait_for_format_2(*nodes):
    """Now and then a node of 1.0 stops before its last heartbeat is out. The others then allow for
    its return for a minute. Only format 2 has `index` in a description."""
    wait_until(lambda: all("index" in node.get(C) for node in nodes), "format 2", extra_seconds=60)


def test_a_rolling_upgrade_loses_nothing_and_the_replicas_agree(rig, serve, release):
    rig.start_nats()
    nodes = rig.start_nodes(PLACES, binary=release)
    nodes[0].put(C, {"dim": 1})
    nodes[0].put(TEXTS, {"type": "text"})
    numbers = itertools.count()

    def write_what_releases_may_treat_differently(node):
        node, id = node.client(), next(numbers)
        node.post(TEXTS + "/points/update", {"updates": [
            {"id": f"absent{id}", "payload": {"a": 1}}, {"id": id, "add": {"text": "Zorbo™"}},
            *({"id": id, "add": {"features": {"a": value}}} for value in (0.1, 0.6, -0.7))]})
        for other in nodes:
            answer = other.client().post(TEXTS + "/query", {"text": "Zorbo™", "limit": 100})
            assert str(id) in [hit["id"] for hit in answer["results"] if hit["distance"] < 1e-6]

    with writing(nodes, [0, 1]) as writers:
        for node in nodes:
            node.binary = BINARY
            node.restart()
            rig.settle()
            for each in nodes:
                write_what_releases_may_treat_differently(each)

    held = {id: row["vector"] for id, row in exported(nodes[0], "c").items()}
    assert held == expected_points(writers)
    # A new replica that has only the log to go by comes to the same data.
    nodes[0].stop()
    nodes[2].stop()
    nodes.append(rig.join("0/2"))
    rig.settle()
    for name in "c", "texts":
        held = together(lambda node: own_points(serve, node, name), nodes)
        assert held[0] == held[2] == held[4] and held[1] == held[3] and held[0] and held[1]


def test_new_paths_are_not_sent_to_the_first_release(rig, first_release):
    rig.start_nats()
    old, = rig.start_nodes(["0/2"], binary=first_release)
    new, = rig.start_nodes(["1/2"])
    rig.settle()
    new.put(C, {"dim": 200})
    new.put(C + "/points", {"points": [{"id": i, "vector": [i + 0.5] * 200} for i in range(3000)]})
    query = {"vector": [0.5] * 200, "limit": 4, "mode": "exact"}

    def new_node_prunes():
        answer = old.post(C + "/query", query)
        assert [hit["id"] for hit in answer["results"]] == ["0", "1", "2", "3"]
        return answer["stats"]["rescored"] < 2000
    wait_until(new_node_prunes)
    hits = new.post(C + "/query", {**query, "path": "summaries", "with_estimate": True})["results"]
    assert all(hit["estimate"] > 0 for hit in hits[1:]) and "index" not in new.get(C)
    fast = new.post(C + "/query", {**query, "mode": "fast", "path": "cells", "recall": 0.99999})
    assert [hit["id"] for hit in fast["results"]] == ["0", "1", "2", "3"] and fast["mode"] == "fast"

    # What the API does by itself works. The rest is refused before any node is asked.
    new.post(C + "/points/update", {"updates": [
        {"id": i, "payload": {"a": [{"b": i // 20}]}} for i in range(100)]})
    hits = new.post(C + "/query", {**query, "group_by": "a.b", "offset": 1})["results"]
    assert [hit["id"] for hit in hits] == ["20", "40", "60", "80"]
    last = {"key": "a[].b", "match": {"value": 4}}
    assert new.post(C + "/points/delete", {"filter": last}) == {"deleted": 20}
    graph = new.cli("graph", "c", "--mode", "exact", "--filter", '{"has_id": [0, 2]}').stdout
    assert graph_rows(graph) == {"0": [("2", 400)], "2": [("0", 400)]}
    for method, path, body in [
            ("PUT", "/v1/aliases/a", {"collection": "c"}), ("POST", C + "/points/count", {}),
            ("POST", C + "/points/delete", {"filter": {"is_empty": {"key": "a"}}}),
            ("POST", C + "/points/list", {"filter": {"key": "a", "range": {"lt": "2024-03-01"}}}),
            ("POST", C + "/query", {"id": 0, "filter": {"nested": {"key": "a", "filter": {}}}})]:
        assert "upgrade every node" in new.call(method, path, body, expect=409)["error"]["message"]
    assert new.get("/v1/aliases") == {"aliases": []}

    old.binary = BINARY
    old.restart()
    rig.settle()
    wait_for_format_2(old, new)
    assert old.get(C)["index"]["bytes"] > 0
    assert old.post(C + "/query", {**query, "path": "summaries"})["stats"]["path"] == "summaries"

    # Either node matches a file against the columns that the other has had remembered.
    new.post("/v1/collections/t/import?create", "id,x,y\na,1,2\n")
    old.post("/v1/collections/t/import", "id,y,x\nb,4,3\n")
    assert [row["vector"] for row in exported(new, "t").values()] == [[1, 2], [3, 4]]
    assert old.get("/v1/collections")["collections"][1]["columns"]["vector"] == ["x", "y"]


def test_format_2_waits_for_the_last_node_of_the_first_release(rig, serve, first_release):
    rig.start_nats()
    new, = rig.start_nodes(["0/1"])
    new.put(C, {"dim": 1})
    old, = rig.start_nodes(["0/1"], binary=first_release)
    assert "copied a snapshot" in old.log

    assert new.put(TEXTS, {"type": "text"})["tokenizer"] == 1
    assert new.post("/v1/collections/loaded/import?create&format=text", "a text")["created"]
    assert new.post("/v1/collections/table/import?create", "id,x\na,1\n")["created"]
    assert old.get("/v1/collections/table")["count"] == 1
    assert "columns" not in new.get("/v1/collections/table")
    refusal = new.put("/v1/collections/later", {"type": "text", "tokenizer": 2}, expect=409)
    assert "upgrade every node" in refusal["error"]["message"]
    for refusal in (new.put("/v1/collections/l2", {"dim": 1, "metric": "l2"}, expect=409),
                    new.post("/v1/collections/l2/import?create&metric=cosine", "id,x\na,1\n",
                             expect=409)):
        assert "metric l2 or cosine: upgrade every node" in refusal["error"]["message"]
    updates = {"updates": [{"id": "a", "payload": {"lost": 1}}, {"id": "b", "payload": {}},
                           {"id": "a", "add": {"vector": [1]}}, {"id": "a", "payload": {"n": 1}}]}
    assert new.post(C + "/points/update", updates) == {"updated": 2, "missing": ["a", "b"]}
    assert exported(old, "c") == {"a": {"id": "a", "vector": [1], "payload": {"n": 1}}}

    old.stop()
    rig.settle()
    wait_for_format_2(new)
    assert new.put("/v1/collections/later", {"type": "text"})["tokenizer"] == 2
    new.post("/v1/collections/l2/import?create&metric=l2", "id,x,y\na,3,4\n")
    old.start()
    wait_until(lambda: "upgrade this node" in old.request("GET", "/readyz").text)
    for name in "later", "l2":
        assert "upgrade" in old.get(f"/v1/collections/{name}", expect=503)["error"]["message"]

    old.binary = BINARY
    old.restart()
    wait_until(lambda: is_ready(old))
    assert old.get("/v1/collections/later")["tokenizer"] == 2
    late, = rig.start_nodes(["0/1"])
    assert "copied a snapshot" in late.log
    for node in old, late:
        hit, = node.post("/v1/collections/l2/query", {"vector": [0, 0]})["results"]
        assert hit["distance"] == 5
