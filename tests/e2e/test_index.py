"""Indexes are built in the background, for the queries that are asked, and hide no write."""

import numpy as np
import pytest

from collection import Collection, brute_force
from harness import SANITIZE, wait_until

DIM, COUNT = 48, 18000  # a little over one segment
RANDOM = np.random.default_rng(1)
ROWS = (RANDOM.integers(0, 200, (2 * COUNT + 2000, DIM // 6)).repeat(6, axis=1)
        + RANDOM.integers(0, 20, (2 * COUNT + 2000, DIM))).astype(np.float32)
ORIGIN = ROWS[-1]


def index_of(collection):
    return collection.client.get(collection.path)["index"]


def stats_of(collection, **query):
    return collection.post("query", vector=ORIGIN, **query)["stats"]


def test_the_first_query_scans_and_has_only_its_own_index_built(server):
    points = Collection(server, dim=DIM).load(ROWS[:COUNT])
    for _ in range(2):
        assert index_of(points) == {"ready": True, "bytes": 0}
        first = points.post("query", vector=ORIGIN, mode="exact")
        assert (first["stats"]["path"], first["stats"]["rescored"]) == ("vectors", COUNT)
        exact_bytes = points.ready()
        second = points.post("query", vector=ORIGIN, mode="exact")
        assert second["stats"]["path"] == "summaries" and second["stats"]["rescored"] < COUNT / 50
        assert first["results"] == second["results"]

        stats_of(points, path="grid")
        assert exact_bytes < points.ready() <= (64 + 2 * DIM) * COUNT
        sums_bytes = points.ready()
        assert stats_of(points, mode="estimate")["path"] == "sketches"
        assert points.ready() >= sums_bytes + 128 * COUNT
        assert stats_of(points, mode="estimate")["path"] == "codes"
        assert server.get("/v1/collections")["collections"][0]["index"] == index_of(points)
        server.restart()


def test_ready_means_ready_for_a_mode_asked_during_a_build(module_server):
    points = Collection(module_server, dim=DIM).load(ROWS[:COUNT])
    for mode in "estimate", "exact":
        stats_of(points, mode=mode)
    points.ready()
    assert stats_of(points, mode="exact")["rescored"] < COUNT / 50


def test_a_short_sketch_changes_nothing_for_rescore(module_server):
    work = []
    for k in 2, 256:
        points = Collection(module_server, dim=DIM, k=k).load(ROWS[:COUNT])
        stats_of(points)
        points.ready()
        stats = stats_of(points)
        work.append((stats["path"], stats["rescored"]))
    assert work[0] == work[1] and work[0][1] < COUNT / 50


@pytest.mark.parametrize("mode", ["exact", "rescore", "estimate", "fast"])
def test_every_write_is_seen_at_once_and_the_index_catches_up(module_server, mode):
    rows = ROWS[:COUNT].copy()
    points = Collection(module_server, dim=DIM).load(rows)
    in_turn = {"key": "turn", "range": {"gte": 0}}
    for turn in range(60 if SANITIZE else 300):
        row = turn * 7919 % COUNT
        rows[row] = ROWS[COUNT + turn]
        points.put({"id": row, "vector": rows[row], "payload": {"turn": turn}})
        assert points.nearest(vector=rows[row], mode=mode, max_distance=0) == [(str(row), 0)]
        assert points.nearest(vector=ROWS[row], mode=mode, max_distance=0) == []
        assert stats_of(points, mode=mode, filter=in_turn)["scanned"] == turn + 1
        if turn == 30:
            points.ready()
    assert points.nearest(vector=ORIGIN, mode="exact") == brute_force(rows, ORIGIN)

    def rows_read():
        stats = points.post("query", vector=rows[0], mode=mode, max_distance=0)["stats"]
        return stats["rescored"] + stats["estimated"]
    wait_until(lambda: min(rows_read() for _ in range(50)) == 1, "the stale rows to be indexed")


def test_a_collection_that_doubles_is_tuned_again_while_queries_go_on(module_server):
    points = Collection(module_server, dim=DIM).load(ROWS[:COUNT // 8] / 1e4)
    stats_of(points, mode="exact")
    points.ready()
    points.load(ROWS[:COUNT], id_prefix="large")
    truth = [(f"large{id}", distance) for id, distance in brute_force(ROWS[:COUNT], ORIGIN)]

    def prunes():
        answer = points.post("query", vector=ORIGIN, mode="exact")
        assert [(hit["id"], hit["distance"]) for hit in answer["results"]] == truth
        return answer["stats"]["rescored"] < COUNT / 50
    wait_until(prunes, "a tuning for the new scale")


def test_a_collection_can_go_while_it_is_being_indexed(server):
    for restart in False, True:
        points = Collection(server, dim=DIM).load(ROWS[:COUNT])
        stats_of(points)
        if restart:
            server.restart()
        server.delete(points.path)
        server.put(points.path, {"dim": 2}, expect=201)
        assert points.put_rows([[1, 2]]).nearest(vector=[1, 1]) == [("0", 1)]
        assert points.ready() == 0


@pytest.mark.parametrize("mode, default", [
    ("rescore", True), ("estimate", True), ("exact", False), ("fast", False)])
def test_with_estimate(module_server, mode, default):
    points = Collection(module_server, dim=DIM).put_rows(ROWS[:50])
    usual, given, bare = (points.results(vector=ORIGIN, mode=mode, **fields)
                          for fields in ({}, {"with_estimate": True}, {"with_estimate": False}))
    assert usual == (given if default else bare)
    assert bare == [{key: hit[key] for key in hit.keys() - {"estimate", "interval"}}
                    for hit in given]
    estimates = dict(points.nearest(vector=ORIGIN, mode="estimate", limit=50))
    assert [hit["estimate"] for hit in given] == [estimates[hit["id"]] for hit in given]
    assert "with_estimate" in points.refusal("POST", "/query", {"id": 0, "with_estimate": 1})[2]
