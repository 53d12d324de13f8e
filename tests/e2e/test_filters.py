"""Filters, against a model of them in Python."""

import operator
import random

import numpy as np
import pytest

from collection import Collection, brute_force

SCALARS = [0, 1, 1.0, -1, 2.5, -0.0, 1e300, 2**53, 2**53 + 1, -2**63, 2**64 - 1,
           "1", "", "é\"", "red", "Red", True, False]
NUMBERS = [value for value in SCALARS if not isinstance(value, (str, bool))]
KEYS = ["a", "b", "a.a", "a.b", "b.a.b"]
BOUNDS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
COUNT = 300


def random_value(rng, depth):
    shape = rng.random() if depth < 3 else 1
    if shape < 0.3:
        return random_object(rng, depth + 1)
    if shape < 0.5:
        return [random_value(rng, depth + 1) for _ in range(rng.randrange(4))]
    return rng.choice([*SCALARS, None])


def random_object(rng, depth=0):
    return {name: random_value(rng, depth) for name in "ab" if rng.random() < 0.8}


def random_condition(rng, depth):
    key = rng.choice(KEYS)
    return rng.choice([
        lambda: {"key": key, "match": {"value": rng.choice(SCALARS)}},
        lambda: {"key": key, "match": {"any": rng.sample(SCALARS, rng.randrange(9))}},
        lambda: {"key": key, "range": {name: rng.choice(NUMBERS)
                                       for name in rng.sample(list(BOUNDS), rng.randint(1, 2))}},
        lambda: {"has_id": rng.sample(range(COUNT + 20), rng.randrange(200))},
        lambda: random_filter(rng, depth + 1),
    ][:5 if depth < 2 else 4])()


def random_filter(rng, depth=0):
    return {clause: [random_condition(rng, depth) for _ in range(rng.randrange(most + 1))]
            for clause, most in [("must", 1), ("should", 3), ("must_not", 2)] if rng.random() < 0.7}


def values_at(value, path):
    if isinstance(value, list):
        return [found for item in value for found in values_at(item, path)]
    if path:
        return values_at(value.get(path[0]), path[1:]) if isinstance(value, dict) else []
    return [] if value is None or isinstance(value, dict) else [value]


def kind(value):
    return float if type(value) is int else type(value)


def matches(node, id, payload):
    if "has_id" in node:
        return id in node["has_id"]
    if "key" not in node:
        must, should, must_not = ([matches(child, id, payload) for child in node.get(clause, [])]
                                  for clause in ("must", "should", "must_not"))
        return all(must) and (any(should) or not should) and not any(must_not)
    values = values_at(payload, node["key"].split("."))
    if "range" in node:
        return any(all(BOUNDS[name](value, bound) for name, bound in node["range"].items())
                   for value in values if kind(value) is float)
    wanted = node["match"]["any"] if "any" in node["match"] else [node["match"]["value"]]
    return any(kind(value) is kind(other) and value == other
               for value in values for other in wanted)


def test_every_route_and_mode_agrees_with_the_model_as_points_change(module_server):
    rng = random.Random(1)
    rows = np.random.default_rng(1).integers(0, 100, (COUNT, 4))
    payloads = {i: random_object(rng) for i in range(COUNT)}
    films = Collection(module_server, dim=4, k=16).put_rows(rows, payloads)
    selective = 0
    for trial in range(120):
        filter, origin = random_filter(rng), rows[trial] + 1
        matching = [i for i, payload in payloads.items() if matches(filter, i, payload)]
        names = sorted(map(str, matching))
        selective += 0 < len(matching) < len(payloads)
        assert films.listed(filter=filter) == names, filter
        for exact in ({"mode": "exact"}, {"recall": 1}):
            assert films.nearest(vector=origin, filter=filter, **exact) == brute_force(
                rows, origin, among=matching)
        ranked = films.ids(vector=origin, mode="estimate", limit=COUNT)
        assert films.ids(vector=origin, mode="estimate", filter=filter) == [
            id for id in ranked if int(id) in matching][:10]
        if len(matching) < 25:
            assert films.post("matrix", filter=filter)["ids"] == names
            assert films.post("points/delete", filter=filter) == {"deleted": len(matching)}
            payloads = {i: payload for i, payload in payloads.items() if i not in matching}
        changed = {i: random_object(rng) for i in rng.sample(range(COUNT), 5)}
        films.put(*({"id": i, "vector": rows[i], "payload": new} for i, new in changed.items()))
        payloads.update(changed)
    assert selective > 50


def test_twelve_of_sixty_thousand(module_server):
    rows = np.random.default_rng(2).integers(0, 256, (60000, 4))
    rare = range(17, 60000, 5000)
    films = Collection(module_server, dim=4, k=64).put_rows(
        rows, [{"rare": i in rare} for i in range(60000)])
    query = {"vector": rows[0], "filter": {"must": [{"key": "rare", "match": {"value": True}}]}}
    for mode in ("rescore", "exact"):
        assert films.nearest(**query, mode=mode) == brute_force(rows, rows[0], among=rare)
    estimated = films.post("query", **query, mode="estimate")
    assert [hit["payload"] for hit in estimated["results"]] == [{"rare": True}] * 10
    assert estimated["stats"]["scanned"] == 12


def test_shorter_spellings_and_dotted_names(module_server):
    irises = Collection(module_server, dim=1).put_rows(
        [[0]] * 3, [{"Sepal.Length": 5}, {"Sepal": {"Length": 5}}, {"Sepal": 5}])
    condition = {"key": "Sepal.Length", "match": {"value": 5}}
    assert irises.listed(filter=condition) == irises.listed(filter={"must": condition}) == [
        "0", "1"]


@pytest.mark.parametrize("filter", [{}, {"must": []}, {"should": [], "must_not": []},
                                    {"must": [{"should": [{}, {"has_id": [1]}]}]}])
def test_a_filter_with_no_condition_deletes_nothing(module_server, filter):
    films = Collection(module_server, dim=1).put_rows([[0], [1]])
    assert films.refusal("POST", "/points/delete", {"filter": filter})[:2] == (400,
                                                                               "invalid_filter")
    assert films.refusal("POST", "/points/delete", {})[2] == 'expected "ids" or "filter"'
    assert films.post("points/delete", ids=[]) == {"deleted": 0}
    assert films.listed(filter=filter) == ["0", "1"]
    assert films.post("points/delete", filter={"must_not": [{"has_id": []}]}) == {"deleted": 2}


TAGGED = {"key": "t", "match": {"value": "x"}}
UNUSED = dict.fromkeys(["must", "should", "must_not", "key", "match", "range", "has_id"])


def tagged(server):
    return Collection(server, dim=1).put_rows([[0]] * 3, [{"t": "x"}, {"t": "x"}, {"t": "y"}])


@pytest.mark.parametrize("none", [{"has_id": []}, {"has_id": None}, {"key": None, "has_id": None}])
@pytest.mark.parametrize("place, matching", [
    (lambda none: none, []),
    (lambda none: {"must": [TAGGED, none]}, []),
    (lambda none: {"must": TAGGED, "should": none}, []),
    (lambda none: {"should": [TAGGED, none]}, ["0", "1"]),
    (lambda none: {"must": TAGGED, "must_not": [none]}, ["0", "1"]),
])
def test_a_null_list_of_ids_is_an_empty_one(module_server, none, place, matching):
    films = tagged(module_server)
    assert films.listed(filter=place(none)) == films.ids(vector=[0], filter=place(none)) == matching
    assert films.post("points/delete", filter=place(none)) == {"deleted": len(matching)}


@pytest.mark.parametrize("filter, place", [
    *[({"must": [TAGGED, empty]}, "filter.must[1]") for empty in [
        {}, {"must": []}, {"must": None}, {"should": []}, {"should": None}, {"must_not": []},
        {"key": None, "match": None}]],
    ({"must": TAGGED, "should": []}, "filter.should"),
    ({"must": TAGGED, "should": None}, "filter.should"),
    ({"must": TAGGED, "should": [{"has_id": [0]}, {}]}, "filter.should[1]"),
    ({"must": TAGGED, "must_not": {"must_not": {}}}, "filter.must_not.must_not"),
])
def test_a_delete_refuses_an_empty_part_that_a_query_passes_over(module_server, filter, place):
    films = tagged(module_server)
    status, code, message = films.refusal("POST", "/points/delete", {"filter": filter})
    assert (status, code) == (400, "invalid_filter") and message.startswith(place + ": "), message
    assert films.ids(vector=[0], filter=filter) == ["0", "1"]


def test_the_unused_fields_of_a_struct_are_left_out(module_server):
    films = tagged(module_server)
    assert films.listed(filter=UNUSED) == ["0", "1", "2"]
    assert films.refusal("POST", "/points/delete", {"filter": UNUSED})[0] == 400
    assert films.post("points/delete", filter={"must": [TAGGED, UNUSED]}) == {"deleted": 0}
    assert films.post("points/delete", ids=None,
                      filter={**UNUSED, "must": [{**UNUSED, **TAGGED}]}) == {"deleted": 2}


@pytest.mark.parametrize("condition, start", [
    ("year", ": expected an object, got a string"),
    ({"year": 1999}, ".year: unknown field"),
    ({"key": "year"}, ': expected "key" with "match" or "range"'),
    ({"match": {"value": 1}}, ': expected "key" with "match" or "range"'),
    ({"key": "a", "has_id": [1]}, ': expected "key" with "match" or "range"'),
    ({"key": "a", "match": {"value": 1}, "range": {}}, ': expected only one of "match" and'),
    ({"must": [], "has_id": [1]}, ': expected only one of "must" and "has_id"'),
    ({"key": "", "range": {}}, ".key: the key is empty"),
    ({"key": "a", "match": 1}, ".match: expected an object, got 1"),
    ({"key": "a", "match": {"value": None}}, '.match: expected "value" or "any"'),
    ({"key": "a", "match": {"value": [1]}}, ".match.value: expected a string, a number"),
    ({"key": "a", "match": {"any": [1, {}]}}, ".match.any[1]: expected a string, a number"),
    ({"key": "a", "range": {"gt": "1999"}}, ".range.gt: expected a number, got a string"),
    ({"key": "a", "range": {"ge": 1}}, ".range.ge: unknown field; expected gt, gte, lt or lte"),
    ({"key": "a", "range": {}}, '.range: expected a number for "gt", "gte", "lt" or "lte"'),
    ({"key": "a", "range": {"lt": None}}, '.range: expected a number for "gt", "gte", "lt" or'),
    ({"has_id": [1, 1.5]}, ".has_id[1]: expected a string or an integer, got 1.5"),
])
def test_a_bad_condition_names_its_fault(module_server, condition, start):
    films = Collection(module_server, dim=1)
    status, code, message = films.refusal("POST", "/query",
                                          {"vector": [0], "filter": {"must": [condition]}})
    assert (status, code) == (400, "invalid_filter")
    assert message.startswith("filter.must[0]" + start), message


def test_a_range_without_a_bound_deletes_nothing(module_server):
    films = Collection(module_server, dim=1).put_rows([[0]], [{"year": 1999}])
    assert films.refusal("POST", "/points/delete", {
        "filter": {"key": "year", "range": {"lt": None}}})[:2] == (400, "invalid_filter")
    assert films.listed() == ["0"]


def test_the_limit_of_keys(module_server):
    films = Collection(module_server, dim=1).put_rows([[0]], [{"63": 1}])
    conditions = [{"key": str(i), "range": {"gt": 0}} for i in range(65)]
    assert films.listed(filter={"should": conditions[:64] * 2}) == ["0"]
    assert films.refusal("POST", "/points/list", {"filter": {"should": conditions}})[2] == (
        "filter.should[64].key: a filter may use at most 64 different keys")
