"""Fast mode from outside: when it reads cells, what it reports, and how the cells follow writes and
outlast the server. promise/test_fast_mode.py has its recall."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from collection import Collection, brute_force
from harness import SANITIZE, wait_until

DIM, COUNT = 16, 6000
RANDOM = np.random.default_rng(1)
ROWS = (RANDOM.integers(0, 200, (40, DIM))[RANDOM.integers(0, 40, 4 * COUNT)]
        + RANDOM.integers(0, 50, (4 * COUNT, DIM))).astype(np.float32)
ORIGIN = ROWS[-1]
FAST = {"mode": "fast", "recall": 0.95}


def path_of(points, **query):
    return points.post("query", **{"vector": ORIGIN, **FAST, **query})["stats"]["path"]


def with_cells(client, **settings):
    points = Collection(client, dim=DIM, k=8, **settings).load(ROWS[:COUNT])
    assert path_of(points, path="cells") == "cells"
    return points


def nearest_to_each(points, rows):
    """The id and the distance for each, and the paths that were taken."""
    answers = points.post("query/batch", queries=[
        {"vector": row, "limit": 1, **FAST} for row in rows])["responses"]
    return ([(answer["results"][0]["id"], answer["results"][0]["distance"]) for answer in answers],
            {answer["stats"]["path"] for answer in answers})


def cell_files(server):
    return sorted(server.data.glob("cells-*"))


def test_it_runs_as_rescore_until_the_cells_are_ready_and_then_is_audited(server):
    points = Collection(server, dim=DIM, k=8).load(ROWS[:COUNT])
    first = points.post("query", vector=ORIGIN, mode="fast")
    assert first["mode"] == "fast" and first["stats"]["path"] == "vectors"
    assert points.ready() > COUNT * DIM and "audit" not in server.get(points.path)["index"]
    assert "taxicab_audit_recall{" not in server.request("GET", "/metrics").text

    secret = ORIGIN + np.float32(0.123)
    answer = points.post("query", vector=secret, mode="fast")
    assert answer["stats"]["path"] == "cells" and answer["stats"]["rescored"] < COUNT / 50
    assert [hit["id"] for hit in answer["results"]] == [
        id for id, _ in brute_force(ROWS[:COUNT], secret)]
    assert wait_until(lambda: server.get(points.path)["index"].get("audit")) == {
        "queries": 1, "recall": 1}
    metrics = server.request("GET", "/metrics").text
    assert f'taxicab_audit_queries_total{{collection="{points.name}"}} 1\n' in metrics
    assert f'taxicab_audit_recall{{collection="{points.name}"}} 1\n' in metrics
    server.stop()
    assert not any(secret[:2].tobytes() in file.read_bytes() for file in server.data.iterdir())


def test_what_cells_cannot_serve_runs_as_rescore(module_server):
    points = with_cells(module_server)
    few = {"must": [{"has_id": list(range(30))}]}
    for query in ({"recall": 1}, {"recall": 0.9999}, {"limit": COUNT // 4}, {"filter": few},
                  {"path": "summaries"}):
        assert path_of(points, **{"path": "cells", **query}) != "cells"
    assert path_of(points, mode="rescore", path="cells") != "cells"

    small = Collection(module_server, dim=DIM).put_rows(ROWS[:500])
    assert small.nearest(vector=ORIGIN, path="cells", **FAST) == brute_force(ROWS[:500], ORIGIN)
    alike = Collection(module_server, dim=DIM, k=8).load(np.ones((COUNT, DIM), np.float32))
    assert path_of(alike, path="cells") != "cells" and alike.ready() == 0
    sparse = Collection(module_server, type="sparse").put({"id": "a", "features": {"x": 1}})
    assert sparse.nearest(features={"x": 3}, **FAST) == [("a", 2)]
    bare = Collection(module_server, dim=DIM, keep_vectors=False)
    assert bare.refusal("POST", "/query", {"vector": ORIGIN, **FAST})[1] == "needs_vectors"


@pytest.mark.parametrize("normalize", [False] if "thread" in SANITIZE else [False, True])
def test_the_fields_of_a_query_work_in_the_cells(module_server, normalize):
    points = with_cells(module_server, normalize=normalize)
    points.put({"id": "empty", "vector": [0] * DIM})
    radius = points.nearest(vector=ORIGIN, mode="exact")[3][1]
    queries = [{"id": 5}, {"like": [5, 6], "unlike": [7], "limit": 3}, {"vector": ORIGIN},
               {"vector": ORIGIN, "max_distance": radius},
               {"vector": ORIGIN, "with_estimate": True},
               {"vector": ORIGIN, "filter": {"must_not": [{"has_id": list(range(0, COUNT, 7))}]}}]
    fast = {"mode": "fast", "recall": 0.994, "path": "cells"}
    answers = points.post("query/batch",
                          queries=[{**query, **fast} for query in queries * 12])["responses"]
    assert {answer["stats"]["path"] for answer in answers} == {"cells"}
    assert [answer["results"] for answer in answers] == 12 * [
        points.results(mode="exact", **query) for query in queries]


def test_the_cells_follow_writes_and_no_point_is_missed_meanwhile(module_server):
    points = with_cells(module_server)
    done = threading.Event()

    def search():
        own = points.through(module_server.client())
        while not done.is_set():
            assert len(set(own.ids(vector=ORIGIN, **FAST))) == 10
        own.client.close()

    with ThreadPoolExecutor(1) as threads:
        searching = threads.submit(search)
        try:
            for turn in range(12 if SANITIZE else 40):
                rows = ROWS[COUNT + 150 * turn:][:150] + 3 * turn  # they drift away
                ids = [str(150 * turn + i) if i % 2 else f"new {turn} {i}" for i in range(150)]
                points.put(*({"id": id, "vector": row} for id, row in zip(ids, rows)))
                assert nearest_to_each(points, rows[:20])[0] == [(id, 0) for id in ids[:20]]
                points.post("points/delete", ids=ids[:10])
                assert all(distance > 0 for _, distance in nearest_to_each(points, rows[:10])[0])
        finally:
            done.set()
        searching.result()

    def rows_read():
        stats = points.post("query", vector=rows[-1], max_distance=0, **FAST)["stats"]
        return stats["rescored"] if stats["path"] == "cells" else COUNT
    wait_until(lambda: min(rows_read() for _ in range(20)) == 1, "the new rows to be in cells")


def test_the_cells_outlast_a_kill_and_take_in_what_their_file_lacks(server):
    points = with_cells(server)
    path_of(points, limit=1, path="cells")
    moved = ROWS[COUNT:COUNT + 100]
    points.put_rows(moved)
    server.kill()
    server.start()
    assert points.ready() > 0
    assert nearest_to_each(points, moved) == ([(str(i), 0) for i in range(100)], {"cells"})
    server.delete(points.path)
    assert cell_files(server) == []


@pytest.mark.skipif("thread" in SANITIZE,
                    reason="under ThreadSanitizer, the tests above race the same builds")
def test_a_cell_file_that_is_damaged_or_of_other_data_only_costs_time(server):
    points, other = with_cells(server), Collection(server, dim=DIM, k=8).load(ROWS[:COUNT] * 50)
    assert path_of(other, path="cells") == "cells"
    server.stop()
    own, foreign = cell_files(server)
    whole = own.read_bytes()
    strays = [own.with_name("cells-999"), own.with_name(own.name + ".new")]
    kept = own.with_name("cells-2.txt")
    for stray in *strays, kept:
        shutil.copy(own, stray)
    damages = [foreign.read_bytes(), whole[:900] + bytes([whole[900] ^ 1]) + whole[901:],
               whole[:len(whole) // 2], b""]
    for damaged in damages[:2] if SANITIZE else damages:
        own.write_bytes(damaged)
        server.start()
        points.ready()
        assert path_of(points) != "cells"
        points.ready()
        assert path_of(points) == "cells"
        assert points.nearest(vector=ROWS[7], **FAST)[0] == ("7", 0)
        server.stop()
    assert kept.exists() and not any(stray.exists() for stray in strays)
