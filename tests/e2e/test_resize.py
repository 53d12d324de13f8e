"""Changing k gives the collection that would have been made with it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from collection import Collection, brute_force
from harness import wait_until

ROWS = np.random.default_rng(1).integers(0, 100, (4000, 16))


def answers(collection, modes=("estimate", "rescore")):
    return [collection.results(vector=row + 1, mode=mode, recall=1)
            for row in ROWS[:10] for mode in modes]


@pytest.mark.parametrize("normalize", [False, True])
def test_a_grown_collection_answers_as_one_made_large(module_server, normalize):
    grown, large = (Collection(module_server, dim=16, k=k, normalize=normalize).put_rows(ROWS)
                    for k in (128, 512))
    assert answers(grown) != answers(large)
    assert {**grown.resize(k=512), "name": large.name} == large.describe()
    assert answers(grown) == answers(large)


def test_a_text_collection_grows_to_an_epsilon(module_server):
    stories = [{"id": i, "text": " ".join(map("w{}".format, row))}
               for i, row in enumerate(ROWS[:99])]
    grown, planned = (Collection(module_server, type="text", delta=0.01, **accuracy).put(*stories)
                      for accuracy in ({"k": 16}, {"epsilon": 0.2}))
    assert {**grown.resize(epsilon=0.2), "name": planned.name} == planned.describe()
    assert grown.results(id=5, mode="estimate") == planned.results(id=5, mode="estimate")


def test_a_change_during_a_resize_builds_on_it(module_server):
    planned = module_server.post("/v1/plan", {"epsilon": 0.03, "delta": 0.01})

    def changed_meanwhile():
        clicks = Collection(module_server, type="sparse", epsilon=0.3).put(*(
            {"id": i, "vector": ones(i, 300)} for i in range(200)))
        module_server.patch(clicks.path, {"epsilon": 0.03})
        changed = module_server.patch(clicks.path, {"delta": 0.01})
        module_server.delete(clicks.path)
        assert changed.get("resize", changed)["k"] == planned["k"]
        return changed["k"] == clicks.created["k"]
    wait_until(changed_meanwhile, "a change before the end of the resize")


def test_sketches_alone_shrink_but_do_not_grow(module_server):
    shrunk, small = (Collection(module_server, dim=16, k=k, keep_vectors=False).put_rows(ROWS)
                     for k in (256, 50))
    assert shrunk.resize(k=50)["k"] == 50
    assert answers(shrunk, ["estimate"]) == answers(small, ["estimate"])
    assert shrunk.refusal("PATCH", "", {"k": 51})[:2] == (400, "needs_vectors")
    assert shrunk.describe()["k"] == 50


@pytest.mark.parametrize("change, start", [
    ({}, 'expected "k", or "epsilon"'),
    ({"dim": 3}, "dim: this is fixed when a collection is made"),
    ({"epsilon": 1e-4}, "epsilon: 0.0001 with delta 0.05 needs a k above the limit"),
])
def test_a_bad_change_changes_nothing(module_server, change, start):
    films = Collection(module_server, dim=2)
    status, _, message = films.refusal("PATCH", "", change)
    assert status == 400 and message.startswith(start), message
    assert films.describe() == films.created


def ones(first, count):
    return {"indices": list(range(first, first + count)), "values": [1] * count}


def test_k_does_not_grow_past_what_a_point_allows(module_server):
    clicks = Collection(module_server, type="sparse", k=2).put(
        {"id": "small", "vector": ones(0, 1)}, {"id": "large", "vector": ones(0, 65537)})
    assert clicks.refusal("PATCH", "", {"k": 65536})[::2] == (
        413, 'k: point "large": 65537 non-zeros times k = 65536 is past the limit of 2^32')
    clicks.put({"id": "large", "vector": {**ones(0, 65537), "values": [0] * 65536 + [1]}})
    assert clicks.resize(k=65536)["k"] == 65536


def test_increments_do_not_pass_what_k_allows(module_server):
    clicks = Collection(module_server, type="sparse", k=65536).put({"id": 1, "vector": ones(0, 1)})
    assert clicks.refusal("POST", "/points/update", {"updates": [
        {"id": 1, "add": {"vector": ones(1, 65536)}}]})[::2] == (
        413, 'point "1": it would have 65537 non-zeros, which times k = 65536 is past the limit '
        "of 2^32")


def test_queries_and_writes_go_on_during_a_resize(module_server):
    films = Collection(module_server, dim=16, k=64).put_rows(ROWS)
    done = threading.Event()

    def write():
        own, step = films.through(module_server.client()), 0
        while not done.is_set() or step < 20:
            own.put({"id": f"new{step}", "vector": ROWS[step] + 1000})
            own.add("sum", vector=[1000] * 16)
            answer = own.post("points/delete", ids=[f"new{step // 2}"])
            assert answer["deleted"] == 1 - step % 2
            step += 1

    def read():
        own = films.through(module_server.client())
        expected = brute_force(ROWS, ROWS[3], among=[i for i in range(len(ROWS)) if i != 3])
        while True:
            assert own.nearest(id=3, recall=1) == expected
            assert own.nearest(vector=ROWS[3], mode="estimate")[0] == ("3", 0)
            assert own.post("distance", a={"id": 3}, b={"vector": ROWS[3]})["estimate"] == 0
            if done.is_set():
                return

    with ThreadPoolExecutor(2) as threads:
        running = [threads.submit(write), threads.submit(read)]
        try:
            for k in (1024, 32, 700):
                assert films.resize(k=k)["k"] == k
        finally:
            done.set()
        for thread in running:
            thread.result()
    assert_sketches_are_fresh(films)


def assert_sketches_are_fresh(collection):
    """Every point is estimated as in a collection that is made now from the same vectors."""
    lines = collection.export()
    fresh = Collection(collection.client, **lines[0].pop("collection")).put(*lines)
    query = {"vector": ROWS[0] + 1, "mode": "estimate", "limit": 10000}
    assert dict(collection.nearest(**query)) == pytest.approx(dict(fresh.nearest(**query)),
                                                              rel=1e-6)


def test_a_resize_shows_its_progress_and_survives_a_kill(server):
    films = Collection(server, dim=16, k=16).put_rows(ROWS)

    def caught_resizing():
        films.resize(k=16)
        described = server.patch(films.path, {"k": 4096})
        return "resize" in described and described
    during = wait_until(caught_resizing)
    server.kill()
    assert (during["k"], during["resize"]["k"]) == (16, 4096)
    assert 0 <= during["resize"]["progress"] <= 1
    server.start()
    assert films.settled()["k"] == 4096
    assert_sketches_are_fresh(films)
