"""Making, describing and dropping collections, and planning their accuracy."""

import pytest

from collection import Collection, refusal


def test_life_of_a_collection(server):
    path = "/v1/collections/My_films-2.0"
    assert server.get("/v1/collections") == {"collections": []}
    made = server.put(path, {"dim": 3}, expect=201)
    assert made == server.get(path) == server.put(path, {"dim": 3, "k": 256}, expect=200)
    assert made == {
        "name": "My_films-2.0", "count": 0, "type": "dense", "dim": 3, "normalize": False,
        "keep_vectors": True, "seed": made["seed"], "k": 256, "delta": 0.05, "scope": "pair",
        "epsilon": server.post("/v1/plan", {"k": 256})["epsilon"], "bound": "exact",
        "estimator": "gm", "bytes": {"sketches": 0, "vectors": 0, "payloads": 0},
        "metric": "l1", "projection": "cauchy", "index": {"ready": True, "bytes": 0}}

    other = server.put("/v1/collections/A", {"type": "text"}, expect=201)
    assert (other["k"], other["normalize"], "dim" in other) == (1024, True, False)
    assert other["seed"] != made["seed"] and 0 <= other["seed"] < 2**53
    server.restart()
    assert server.get("/v1/collections") == {"collections": [other, made]}

    server.put(f"{path}/points", {"points": [{"id": 1, "vector": [1, 2, 3]}]})
    assert server.delete(path) == {"deleted": 1}
    assert refusal(server, "DELETE", path)[:2] == (404, "collection_not_found")
    server.put(path, {"dim": 2}, expect=201)
    assert server.post(f"{path}/query", {"vector": [0, 0]})["results"] == []


@pytest.mark.parametrize("change, difference", [
    ({"dim": 4}, "dim 3, but the request means dim 4"),
    ({"k": 64}, "k 256, but the request means k 64"),
    ({"seed": 2}, "seed 1, but the request means seed 2"),
    ({"normalize": True}, "normalize false, but the request means normalize true"),
    ({"keep_vectors": False}, "keep_vectors true, but the request means keep_vectors false"),
    ({"estimator": "mle"}, 'estimator "gm", but the request means estimator "mle"'),
    ({"metric": "cosine"}, 'metric "l1", but the request means metric "cosine"'),
    ({"type": "sparse", "dim": None}, 'type "dense", but the request means type "sparse"'),
])
def test_other_settings_conflict(module_server, change, difference):
    films = Collection(module_server, dim=3)
    assert films.refusal("PUT", "", {"dim": 3, **change}) == (
        409, "conflict", f'collection "{films.name}" exists with {difference}')
    assert films.describe() == films.created


@pytest.mark.parametrize("settings, start", [
    ({}, 'expected "dim"'),
    ({"dim": 0}, "dim: expected a whole number from 1 to 1048576, got 0"),
    ({"dim": 2**20 + 1}, "dim: expected a whole number from 1 to 1048576, got 1048577"),
    ({"dim": "3"}, "dim: expected a whole number from 1 to 1048576, got a string"),
    ({"dim": 3, "type": "text"}, "dim: a text collection has no fixed dimension"),
    ({"type": "Dense"}, 'type: expected dense, sparse or text, got "Dense"'),
    ({"dim": 3, "distance": "l1"}, "distance: unknown field"),
    ({"dim": 3, "metric": "dot"}, 'metric: expected l1, l2 or cosine, got "dot"'),
    ({"dim": 3, "projection": "normal"},
     'projection: "normal" is for l2 and cosine; for l1, use "cauchy"'),
    ({"dim": 3, "metric": "l2", "projection": "cauchy"},
     'projection: "cauchy" is for l1; for l2, use "normal" or "sparse"'),
    ({"dim": 3, "estimator": "mean"},
     'estimator: "mean" is for l2 and cosine; for l1, use "gm", "median" or "mle"'),
    ({"dim": 3, "metric": "cosine", "estimator": "gm"},
     'estimator: "gm" is for l1; for cosine, use "mean"'),
    ({"dim": 3, "metric": "cosine", "normalize": False}, "normalize: cosine always normalises"),
    ({"dim": 3, "metric": "l2", "projection": "sparse", "bound": "exact"},
     'bound: the projection "sparse" has no exact tails'),
    ({"dim": 3, "k": 1}, "k: expected a whole number from 2 to 65536, got 1"),
    ({"dim": 3, "k": 65537}, "k: expected a whole number from 2 to 65536, got 65537"),
    ({"dim": 3, "k": 2, "estimator": "median"}, "k: expected a whole number from 3"),
    ({"dim": 3, "k": 64, "epsilon": 0.1}, 'k: expected either "k" or "epsilon"'),
    ({"dim": 3, "epsilon": 0}, "epsilon: expected a number above 0 and below 1, got 0"),
    ({"dim": 3, "epsilon": 0.001}, "epsilon: 0.001 with delta 0.05 needs a k above the limit"),
    ({"dim": 3, "delta": 1}, "delta: expected a number above 0 and below 1, got 1"),
    ({"dim": 3, "scope": "query"}, "points: "),
    ({"dim": 3, "bound": "lemma", "estimator": "mle"}, "bound: "),
    ({"dim": 3, "seed": 2**53}, "seed: expected a whole number from 0 to 9007199254740991"),
    ({"dim": 3, "normalize": 1}, "normalize: expected true or false, got 1"),
    ([], "expected an object, got an array"),
])
def test_bad_settings_make_nothing(module_server, settings, start):
    status, code, message = refusal(module_server, "PUT", "/v1/collections/bad", settings)
    assert (status, code) == (400, "invalid_request") and message.startswith(start), message
    module_server.get("/v1/collections/bad", expect=404)


@pytest.mark.parametrize("name", ["a%20b", "a%2Fb", ".a", "-a", "%C3%A9", "%FF", "a%00", "a%2",
                                  "a" * 129])
def test_bad_names(module_server, name):
    assert refusal(module_server, "PUT", f"/v1/collections/{name}", {"dim": 1})[:2] == (
        400, "invalid_request")


def test_the_largest_settings(module_server):
    settings = {"dim": 2**20, "k": 65536, "seed": 2**53 - 1}
    made = module_server.put(f"/v1/collections/{'a' * 128}", settings, expect=201)
    assert made.items() >= settings.items()


def test_a_plan_is_the_least_k_that_does(module_server):
    accuracy = {"delta": 0.01, "points": 1e6}
    plan = module_server.post("/v1/plan", {"epsilon": 0.3, **accuracy})
    assert plan == {"k": plan["k"], "epsilon": 0.3, **accuracy, "scope": "all_pairs",
                    "bound": "exact", "metric": "l1", "projection": "cauchy", "estimator": "gm",
                    "bytes_per_point": 4 * plan["k"]}
    enough, short = (module_server.post("/v1/plan", {"k": k, **accuracy})["epsilon"]
                     for k in (plan["k"], plan["k"] - 1))
    assert enough <= 0.3 < short
    planned = Collection(module_server, dim=2, epsilon=0.3, **accuracy).created
    assert (planned["k"], planned["epsilon"]) == (plan["k"], enough)

    likelihood = module_server.post("/v1/plan", {"epsilon": 0.3, "estimator": "mle", **accuracy})
    assert likelihood["approximate_tails"] and likelihood["k"] < plan["k"]
    assert module_server.post("/v1/plan", {"k": 2, "bound": "lemma"})["epsilon"] is None
    assert refusal(module_server, "POST", "/v1/plan", {})[2] == 'expected "epsilon" or "k"'


def test_an_outgrown_collection_reports_the_epsilon_it_now_has(module_server):
    small = Collection(module_server, dim=1, epsilon=0.5, points=10)
    assert "outgrown" not in small.put_rows([[i] for i in range(10)]).describe()
    grown = small.put_rows([[i] for i in range(500)]).describe()
    assert grown["outgrown"] and grown["points"] == 10 and grown["epsilon"] > 0.5
    assert grown["epsilon"] == module_server.post(
        "/v1/plan", {"k": grown["k"], "points": 500})["epsilon"]
    mended = small.resize(epsilon=0.5)
    assert mended["epsilon"] <= 0.5 and mended["points"] == 500 and "outgrown" not in mended


def test_a_wrong_route_method_or_parameter(module_server):
    films = Collection(module_server, dim=1)
    assert films.refusal("POST", "/search", {})[:2] == (404, "route_not_found")
    response = module_server.request("POST", films.path, {})
    assert (response.status, response.error["code"]) == (405, "method_not_allowed")
    assert response.headers["Allow"] == "GET, HEAD, PUT, PATCH, DELETE"
    assert films.refusal("POST", "/query?limit=3", {"vector": [1]}) == (
        400, "invalid_request", "?limit: unknown parameter; expected none")
    assert films.refusal("DELETE", "", {"ids": ["a"]}) == (
        400, "invalid_request", "DELETE /v1/collections/{name} takes no body")
    assert films.describe() == films.created


@pytest.mark.parametrize("request_line", [
    "GET ", "PATCH ", "PUT /points", "GET /points/a", "DELETE /points/a", "POST /points/list",
    "POST /points/delete", "POST /points/update", "POST /query", "POST /query/batch",
    "POST /distance", "POST /matrix", "GET /export"])
def test_a_missing_collection_is_named(module_server, request_line):
    method, route = request_line.split(" ")
    status, code, message = refusal(module_server, method, f"/v1/collections/absent{route}")
    assert (status, code) == (404, "collection_not_found") and '"absent"' in message
