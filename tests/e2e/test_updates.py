"""Increments: a point built from them is the point itself, and none is lost or applied twice."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from collection import Collection
from harness import SANITIZE, cli

both_kinds = pytest.mark.parametrize("keep_vectors", [True, False])


def gap(collection, id, **whole):
    """The estimated distance of a stored point from `whole`, as a share of that from zero."""
    zero = {name: [0] * len(value) if name == "vector" else type(value)()
            for name, value in whole.items()}
    return (collection.post("distance", a={"id": id}, b=whole)["estimate"]
            / collection.post("distance", a=zero, b=whole)["estimate"])


@both_kinds
@pytest.mark.parametrize("normalize", [False, True])
def test_shuffled_increments_make_the_whole_point(module_server, keep_vectors, normalize):
    rng = np.random.default_rng(1)
    signed = keep_vectors or not normalize
    steps = [(f"f{rng.integers(40)}", rng.uniform(-1 if signed else 0, 2)) for _ in range(600)]
    whole = {}
    for name, value in steps:
        whole[name] = whole.get(name, 0) + value
    clicks = Collection(module_server, type="sparse", k=64, normalize=normalize,
                        keep_vectors=keep_vectors)
    for batch in np.split(rng.permutation(600), 20):
        assert clicks.post("points/update", updates=[
            {"id": "built", "add": {"features": dict([steps[i]])}} for i in batch]) == {
                "updated": 30}
    assert gap(clicks, "built", features=whole) < 1e-6
    if keep_vectors:
        assert clicks.get("built")["features"] == pytest.approx(whole, rel=1e-6)


@both_kinds
def test_rounding_does_not_build_up_over_a_million_increments(module_server, keep_vectors):
    """Summed in float32, a million tenths come to 100958."""
    batches = 10 if SANITIZE else 100
    counter = Collection(module_server, dim=2, k=16, keep_vectors=keep_vectors)
    body = json.dumps({"updates": [{"id": 1, "add": {"vector": [0.1, -0.3]}}] * 10000})
    for _ in range(batches):
        module_server.post(f"{counter.path}/points/update", body)
    assert gap(counter, 1, vector=[1000 * batches, -3000 * batches]) < 1e-6


@both_kinds
def test_increments_too_small_for_a_float_still_add_up(module_server, keep_vectors):
    counter = Collection(module_server, dim=1, k=16, keep_vectors=keep_vectors)
    counter.put_rows([[2**25]])
    for _ in range(128):
        counter.add(0, vector=[1])
    assert gap(counter, 0, vector=[2**25 + 128]) < 32 / 2**25


@both_kinds
def test_two_clients_lose_nothing(module_server, keep_vectors):
    counter = Collection(module_server, dim=2, k=16, keep_vectors=keep_vectors)

    def count(side):
        own = counter.through(module_server.client())
        for i in range(100):
            own.post("points/update", updates=[
                {"id": "n", "add": {"vector": [1, side]}, "payload": {f"{side}-{i}": i}}])

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(count, [0, 1]))
    assert gap(counter, "n", vector=[200, 100]) < 1e-6
    assert len(counter.get("n")["payload"]) == 200


@both_kinds
def test_a_text_takes_more_words(module_server, keep_vectors):
    texts = Collection(module_server, type="text", keep_vectors=keep_vectors)
    texts.put({"id": 1, "text": "oil prices"}).add(1, text="Oil rose")
    assert gap(texts, 1, text="oil oil prices rose") < 1e-6
    if keep_vectors:
        assert texts.get(1) == {"id": "1", "features": {"oil": 2, "prices": 1, "rose": 1},
                                "payload": {}}


def test_a_normalised_point_can_go_back_to_zero(module_server):
    shares = Collection(module_server, dim=2, normalize=True).put_rows([[1, 3]])
    shares.add(0, vector=[-2, 0])
    assert shares.nearest(vector=[-5, 15]) == [("0", 0)]
    shares.add(0, vector=[1, -3])
    assert shares.post("distance", a={"id": 0}, b={"vector": [0, 0]})["estimate"] == 0


@pytest.mark.parametrize("batched", [True, False])
@pytest.mark.parametrize("terms, total", [
    ([0.1, 0.6, -0.7], 0), ([-0.7, 0.1, 0.6], 0), ([1000.1, -1000, -0.1], 0),
    ([0.1] * 30 + [-3], 0), ([54321.99, 0.01, -54322], 0), ([1000000.1, 0.1, -1000000.2], 0),
    ([1e-11, 6e-11, -7e-11], 0), ([1e11, 6e11, -7e11], 0), ([0.1, 0.6, -0.7, 1e-9], 1e-9),
    ([1e9, 1, -1e9], 1), ([2**24, 1, -2**24], 1), ([2**23, 2**23 - 1, 2 - 2**24], 1),
    ([1000.1, 1e-5, -1000.1], 1e-5), ([1, -0.9999], 1 - float(np.float32(0.9999))),
])
def test_what_cancels_to_within_rounding_is_zero_and_nothing_else(module_server, batched, terms,
                                                                  total):
    for settings, content in [({"dim": 2}, lambda value: {"vector": [value, 0]}),
                              ({"type": "sparse"}, lambda value: {"features": {"a": value}})]:
        shares = Collection(module_server, **settings, k=16, normalize=True)
        shares.put({"id": 0, **content(terms[0])})
        updates = [{"id": 0, "add": content(term)} for term in terms[1:]]
        for batch in [updates] if batched else [[update] for update in updates]:
            shares.post("points/update", updates=batch)
        point = shares.get(0)
        found = point["vector"][0] if "vector" in point else point["features"].get("a", 0)
        assert found == pytest.approx(total, rel=1e-6, abs=0)
        for mode in "exact", "estimate":
            assert shares.nearest(**content(1), mode=mode) == ([("0", 0)] if total else [])


@both_kinds
def test_only_an_increment_creates_a_point(server, keep_vectors):
    films = Collection(server, dim=1, keep_vectors=keep_vectors).put_rows([[1], [2]])
    films.post("points/delete", ids=[1])
    updates = [{"id": id, "payload": {"seen": True}} for id in ["never", 0, 1, "never", "new"]]
    updates += [{"id": "new", "add": {"vector": [5]}}, {"id": "new", "payload": {"late": True}}]
    request = f"{films.path}/points/update", {"updates": updates}
    answer = {"updated": 3, "missing": ["never", "1", "new"]}
    assert server.post(*request, headers={"Idempotency-Key": "k"}) == answer
    assert films.listed() == ["0", "new"] and films.get("new")["payload"] == {"late": True}
    server.restart()
    assert server.post(*request, headers={"Idempotency-Key": "k"}) == answer
    cli("check", "--data", server.data)


def test_a_normalised_sketch_refuses_what_hides_its_norm(module_server):
    shares = Collection(module_server, dim=2, normalize=True, keep_vectors=False)
    before = shares.put_rows([[1, 3], [1, -3]]).export()
    for id, increment in [(0, [-1, 0]), (1, [0, 1])]:
        status, code, message = shares.refusal("POST", "/points/update", {"updates": [
            {"id": "new", "add": {"vector": [1, 1]}}, {"id": id, "add": {"vector": increment}}]})
        assert (status, code) == (400, "needs_vectors") and "negative" in message
    assert shares.export() == before


def test_a_sum_out_of_range_changes_nothing(module_server):
    counter = Collection(module_server, dim=1).put_rows([[1e18]])
    assert counter.refusal("POST", "/points/update", {"updates": [
        {"id": 0, "add": {"vector": [1e18]}}]})[:2] == (400, "invalid_vector")
    assert counter.get(0)["vector"] == [1e18]


@both_kinds
def test_a_batch_gives_what_its_updates_give_one_by_one(module_server, keep_vectors):
    rng = np.random.default_rng(2)
    updates = [{"id": int(rng.integers(4)), "payload": {f"p{i % 3}": i if i % 5 else None},
                "add": {"features": {f"f{rng.integers(9)}": int(rng.integers(-1, 2))}}
                if i % 4 else None} for i in range(120)]
    batched, single = (Collection(module_server, type="sparse", k=16, keep_vectors=keep_vectors)
                       .put({"id": 0, "features": {f"f{i}": i % 3 for i in range(5, 50)}})
                       for _ in range(2))
    batched.post("points/update", updates=updates)
    for update in updates:
        single.post("points/update", updates=[update])
    assert [batched.get(id) for id in range(4)] == [single.get(id) for id in range(4)]
    query = {"features": {"other": 1}, "mode": "estimate"}
    assert dict(batched.nearest(**query)) == pytest.approx(dict(single.nearest(**query)), rel=1e-5)


def test_the_first_update_out_of_range_is_refused_whatever_follows(module_server):
    counter = Collection(module_server, dim=1)
    steps = [("a", 1e18), ("b", 1e18), ("b", 1e18), ("a", 1e18), ("b", -1e18), ("a", -1e18)]
    status, _, message = counter.refusal("POST", "/points/update", {"updates": [
        {"id": id, "add": {"vector": [value]}} for id, value in steps]})
    assert status == 400 and message.startswith('point "b": a value would become 2e+18')
    assert counter.listed() == []


def test_many_increments_store_a_large_point_once(module_server):
    """Stored after each, it would pass the limit on what a batch rewrites."""
    clicks = Collection(module_server, type="sparse", k=16).put(
        {"id": 1, "features": {f"f{i}": 1 for i in range(100000)}})
    clicks.post("points/update", updates=[{"id": 1, "add": {"features": {"a": 1}}}] * 5000)
    assert clicks.post("distance", a={"id": 1}, b={"features": {}})["distance"] == 105000


def test_payload_updates_do_not_count_as_sketches(module_server):
    films = Collection(module_server, dim=1, k=65536).put_rows([[1]])
    films.post("points/update", updates=[{"id": 0, "payload": {"n": i}} for i in range(4097)])
    assert films.get(0)["payload"] == {"n": 4096}


def test_a_payload_is_merged_at_its_top_level(module_server):
    films = Collection(module_server, dim=1).put_rows([[5]], [{"a": {"x": 1}, "b": 2, "c": 3}])
    seen = {"must": [{"key": "a.y", "match": {"value": 2}}]}
    assert films.listed(filter=seen) == []
    films.post("points/update", updates=[{"id": 0, "payload": {"a": {"y": 2}, "b": None, "d": 4}}])
    assert films.get(0) == {"id": "0", "vector": [5], "payload": {"a": {"y": 2}, "c": 3, "d": 4}}
    assert films.listed(filter=seen) == ["0"]


@pytest.mark.parametrize("update, message", [
    ({"id": 1}, 'updates[0]: expected "add" or "payload"'),
    ({"add": {"vector": [1]}}, 'updates[0]: "id" is missing'),
    ({"id": 1, "vector": [1]}, "updates[0].vector: unknown field; expected id, add or payload"),
    ({"id": 1, "add": [1]}, "updates[0].add: expected an object, got an array of numbers"),
    ({"id": 1, "add": {"vector": [1, 2]}}, "updates[0].add.vector: expected 1 values, got 2"),
])
def test_a_bad_update_names_its_fault(module_server, update, message):
    films = Collection(module_server, dim=1)
    assert films.refusal("POST", "/points/update", {"updates": [update]})[::2] == (400, message)


def test_a_retry_applies_once_even_across_a_kill(server):
    counter, other = Collection(server, dim=1), Collection(server, dim=1)

    def add(collection, key, amount=1):
        return server.request("POST", f"{collection.path}/points/update",
                              {"updates": [{"id": "n", "add": {"vector": [amount]}}]},
                              {"Idempotency-Key": key})

    assert add(counter, "first").json == add(counter, "first").json == {"updated": 1}
    server.kill()
    server.start()
    assert add(counter, "first").json == {"updated": 1}
    assert add(counter, "first", 2).status == 409
    assert add(counter, "k" * 256).status == 400
    assert counter.get("n")["vector"] == [1]
    assert add(counter, "k" * 255).status == add(other, "first").status == 200
    assert (counter.get("n")["vector"], other.get("n")["vector"]) == ([2], [1])
