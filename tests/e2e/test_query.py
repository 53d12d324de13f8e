"""Searches by vector, text, id and likes, alone and in batches."""

import numpy as np
import pytest

from collection import Collection, brute_force

MODES = ["rescore", "exact", "estimate"]
EXACT_MODES = MODES[:2]
ROWS = np.random.default_rng(1).integers(-50, 50, (1000, 12))


@pytest.fixture(scope="module")
def films(module_server):
    return Collection(module_server, dim=12).put_rows(ROWS)


@pytest.mark.parametrize("mode", EXACT_MODES)
def test_the_distance_is_l1(module_server, mode):
    plane = Collection(module_server, dim=2).put_rows([[2, 2], [3, 0]])
    assert plane.nearest(vector=[0, 0], mode=mode) == [("1", 3), ("0", 4)]
    assert plane.nearest(vector=[0, 0], mode=mode, max_distance=3) == [("1", 3)]
    assert plane.nearest(vector=[2, 2], mode=mode, max_distance=0) == [("0", 0)]

    sparse = Collection(module_server, type="sparse").put(
        {"id": "a", "vector": {"indices": [1], "values": [2]}},
        {"id": "b", "vector": {"indices": [9, 2], "values": [10, 20]}})
    assert sparse.nearest(features={"5": 3}, mode=mode) == [("a", 5), ("b", 33)]
    assert sparse.nearest(vector={"indices": [2, 9], "values": [20, 10]}, mode=mode)[0] == ("b", 0)
    assert sparse.nearest(features={}, mode=mode) == [("a", 2), ("b", 30)]

    texts = Collection(module_server, type="text").put(
        {"id": "oil", "text": "Oil, oil prices ROSE"}, {"id": "none", "text": "?!"})
    assert texts.nearest(text="oil prices", mode=mode) == [("oil", 0.5)]
    assert texts.nearest(features={"oil": 4, "prices": 2, "rose": 2}, mode=mode)[0] == ("oil", 0)


@pytest.mark.parametrize("mode", MODES)
def test_a_query_is_never_short_of_results(module_server, mode):
    line = Collection(module_server, dim=1)
    assert line.ids(vector=[0], mode=mode) == []
    line.put_rows([[i] for i in range(1000)]).post("points/delete", ids=list(range(990)))
    assert line.ids(vector=[0], mode=mode) == [str(i) for i in range(990, 1000)]
    line.post("points/delete", ids=list(range(997)))
    assert line.ids(vector=[0], mode=mode) == ["997", "998", "999"]


@pytest.mark.parametrize("mode", MODES)
def test_ties_go_by_id(module_server, mode):
    same = Collection(module_server, dim=2).put_rows([[1, 2]] * 30)
    assert same.ids(vector=[5, 5], mode=mode, limit=4) == ["0", "1", "10", "11"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("normalize", [False, True])
def test_a_distance_sent_back_as_the_bound_keeps_its_point(module_server, mode, normalize):
    rows = np.random.default_rng(2).random((20, 5))
    films = Collection(module_server, dim=5, normalize=normalize).put_rows(rows)
    query = {"vector": [0.3] * 5, "mode": mode, "limit": 20, "recall": 1}
    nearest = films.nearest(**query)
    for count, (_, distance) in enumerate(nearest, 1):
        assert films.nearest(**query, max_distance=distance) == nearest[:count]


@pytest.mark.parametrize("mode", MODES)
def test_the_bound_is_taken_to_float_precision(module_server, mode):
    shares = Collection(module_server, dim=2, normalize=True).put_rows([[1, 2]])
    query = {"vector": [2, 1], "mode": mode, "recall": 1}
    distance = np.float32(shares.nearest(**query)[0][1])
    step = float(np.spacing(distance))
    for steps, count in [(-1, 0), (-0.4, 1), (0, 1), (0.4, 1), (1e300, 1)]:
        assert len(shares.nearest(**query, max_distance=float(distance) + steps * step)) == count


def test_what_each_mode_answers(films):
    origin = ROWS[0] + 1
    rescore, exact, estimate = (films.post("query", vector=origin, mode=mode) for mode in MODES)
    assert films.post("query", vector=origin)["mode"] == "rescore"
    assert exact["results"][0] == {"id": "0", "distance": 12, "payload": {}}
    assert estimate["results"][0] == {**rescore["results"][0],
                                      "distance": rescore["results"][0]["estimate"]}
    assert estimate["stats"]["rescored"] == 0
    assert {answer["stats"]["scanned"] for answer in (rescore, exact, estimate)} == {1000}

    low, high = rescore["results"][0]["interval"]
    wide = films.results(vector=origin, confidence=0.999, with_payload=False, with_vector=True)[0]
    assert wide["interval"][0] < low < wide["estimate"] < high < wide["interval"][1]
    assert wide["vector"] == ROWS[0].tolist() and "payload" not in wide


@pytest.mark.parametrize("path", ["auto", "codes", "sketches", "postings", "vectors", "summaries",
                                  "grid"])
def test_a_recall_of_one_is_exact_on_every_path(films, path):
    assert films.nearest(vector=ROWS[5] * 2, recall=1, path=path) == brute_force(ROWS, ROWS[5] * 2)
    assert films.nearest(vector=ROWS[5], recall=1, path=path, limit=10000) == brute_force(
        ROWS, ROWS[5], 1000)


@pytest.mark.parametrize("estimator", ["gm", "median", "mle"])
def test_the_estimator_is_the_collections_unless_the_query_names_one(module_server, estimator):
    def answer(made_with, **query):
        collection = Collection(module_server, dim=12, estimator=made_with).put_rows(ROWS[:20])
        return collection.post("query", vector=ROWS[50], mode="estimate", **query)

    own, named = answer(estimator), answer("median", estimator=estimator)
    assert own["results"] == named["results"] and own["estimator"] == estimator
    assert own.get("approximate_tails", False) == (estimator == "mle")
    assert (own["results"] == answer("gm")["results"]) == (estimator == "gm")


def others(*named):
    return [i for i in range(len(ROWS)) if i not in named]


def test_named_points_give_the_origin_and_are_left_out(films):
    assert films.nearest(id=7, recall=1) == brute_force(ROWS, ROWS[7], among=others(7))
    assert films.results(like=["7"], unlike=[]) == films.results(id=7)
    assert films.nearest(like=[1, 2], recall=1) == brute_force(
        ROWS, ROWS[[1, 2]].mean(axis=0), among=others(1, 2))
    assert films.nearest(like=[1, 2], unlike=[3, 4, 5, 6], mode="exact", limit=1000) == brute_force(
        ROWS, 2 * ROWS[1:3].mean(axis=0) - ROWS[3:7].mean(axis=0), 1000, others(*range(1, 7)))


def test_likes_are_means_of_the_normalised_points_and_are_not_rescaled(module_server):
    rows = np.random.default_rng(3).random((50, 6)) * np.arange(1, 51)[:, None]
    shares = rows / rows.sum(axis=1, keepdims=True)
    expected = brute_force(shares, 2 * shares[[0, 40]].mean(axis=0) - shares[20],
                           among=[i for i in range(50) if i not in (0, 20, 40)])
    query = {"like": [0, 40], "unlike": [20]}
    kept, sketched = (Collection(module_server, type="sparse", normalize=True, keep_vectors=keep)
                      .put(*({"id": i, "features": dict(zip("abcdef", row))}
                             for i, row in enumerate(rows.tolist()))) for keep in (True, False))
    assert dict(kept.nearest(**query, recall=1)) == pytest.approx(dict(expected), rel=1e-5)
    assert dict(sketched.nearest(**query)) == pytest.approx(
        dict(kept.nearest(**query, mode="estimate")), rel=1e-3)


def test_without_originals_only_estimates_are_offered(module_server):
    sketched = Collection(module_server, dim=2, keep_vectors=False).put_rows([[1, 2], [3, 4]])
    assert sketched.post("query", id=0)["mode"] == "estimate"
    assert sketched.get(0) == {"id": "0", "payload": {}}
    for route, body in [("query", {"mode": "rescore", "id": 0}), ("query", {"mode": "exact"}),
                        ("query", {"with_vector": True, "id": 0}), ("matrix", {"mode": "exact"}),
                        ("points/list", {"with_vector": True})]:
        status, code, message = sketched.refusal("POST", f"/{route}", body)
        assert (status, code) == (400, "needs_vectors")
        assert message.startswith(next(iter(body))) and "keep_vectors false" in message


def test_a_vector_that_is_too_much_work_is_refused(module_server):
    wide = Collection(module_server, type="sparse", k=65536)
    vector = {"indices": list(range(65537)), "values": [1] * 65537}
    for method, path, body in [("POST", "/query", {"vector": vector}),
                               ("PUT", "/points", {"points": [{"id": 1, "vector": vector}]})]:
        status, _, message = wide.refusal(method, path, body)
        assert status == 413 and "vector: 65537 non-zeros times k = 65536" in message


def test_a_batch_answers_as_its_queries_would(films):
    queries = [{"vector": ROWS[1], "mode": "estimate", "limit": 3}, {"id": 2, "mode": "exact"},
               {"like": [3], "unlike": [4], "filter": {"must": [{"has_id": [4, 5, 6]}]}},
               *({"id": i, "limit": 10000, "max_distance": 200} for i in range(20))]
    answers = films.post("query/batch", queries=queries)["responses"]
    assert [answer["results"] for answer in answers] == [films.results(**q) for q in queries]
    assert films.post("query/batch", queries=[]) == {"responses": []}
    assert films.refusal("POST", "/query/batch", {"queries": [{"id": 1}, {"like": [1, "x"]}]}) == (
        404, "point_not_found", f'queries[1].like: collection "{films.name}" has no point "x"')


def test_the_limit_of_a_batch(module_server):
    one = Collection(module_server, dim=1, k=2).put_rows([[1]])
    assert len(one.post("query/batch", queries=[{"vector": [0]}] * 1024)["responses"]) == 1024
    assert one.refusal("POST", "/query/batch", {"queries": [{"vector": [0]}] * 1025}) == (
        413, "too_large", "queries: 1025 queries are more than the limit of 1024")
    assert one.refusal("POST", "/query", {"id": 0, "estimator": "median"})[2] == (
        "estimator: median needs a k of at least 3, but the collection has 2")


@pytest.mark.parametrize("query, start", [
    ({"id": None}, 'expected one of "vector", "features", "text", "id" and "like"'),
    ({"like": [1]}, 'expected only one of "id" and "like"'),
    ({"id": None, "like": []}, "like: expected at least one id"),
    ({"id": None, "vector": [1]}, "vector: expected 12 values, got 1"),
    ({"unlike": [1]}, 'unlike: this needs "like"'),
    ({"k": 5}, "k: unknown field; expected vector, features, text, id, like, unlike, limit"),
    ({"limit": 0}, "limit: expected a whole number from 1 to 10000, got 0"),
    ({"limit": 10001}, "limit: expected a whole number from 1 to 10000, got 10001"),
    ({"mode": "quick"}, 'mode: expected rescore, estimate, exact or fast, got "quick"'),
    ({"recall": 0}, "recall: expected a number above 0 and at most 1, got 0"),
    ({"recall": 99}, "recall: expected a number above 0 and at most 1, got 99"),
    ({"confidence": 1}, "confidence: expected a number above 0 and below 1, got 1"),
    ({"max_distance": -1}, "max_distance: expected a number of at least 0, got -1"),
    ({"max_distance": float("inf")}, "max_distance: expected a finite number"),
    ({"with_payload": "yes"}, "with_payload: expected true or false, got a string"),
])
def test_a_bad_query_names_its_fault(films, query, start):
    status, _, message = films.refusal("POST", "/query", {"id": 0, **query})
    assert status == 400 and message.startswith(start), message


def test_answers_are_the_same_after_a_restart_or_a_kill(server):
    films = Collection(server, dim=12, seed=None).put_rows(ROWS, [{"n": i} for i in range(1000)])
    films.post("points/delete", ids=list(range(0, 1000, 3)))

    def answers():
        return [films.results(vector=ROWS[i], mode=mode) for i in range(9) for mode in MODES]

    before = answers()
    server.restart()
    assert answers() == before
    films.put({"id": "new", "vector": ROWS[0]})
    before = answers()
    server.kill()
    server.start()
    assert answers() == before and before[0][0]["id"] == "new"


def test_an_answer_may_take_a_gibibyte(serve):
    server = serve()
    large = Collection(server, dim=1).put_rows([[0]], [{"a": "x" * ((1 << 20) - 8)}])

    def answer(mebibytes):
        return server.request("POST", large.path + "/query/batch",
                              {"queries": [{"vector": [0]}] * mebibytes})
    assert len(answer(520).body) >> 20 == 520
    assert f"limit of {1 << 30} bytes" in answer(1024).error["message"]
