"""Filters, against a model of them in Python."""

import operator
import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from collection import Collection, brute_force

DATES = ["2024-03-01", "2024-03-01T00:00:00Z", "2024-02-29 23:30-01:00", "1969-12-31T23:59:59.500"]
SCALARS = [0, 1, 1.0, -1, 2.5, -0.0, 1e300, 2**53, 2**53 + 1, -2**63, 2**64 - 1,
           "1", "", "é\"", "red", "Red", True, False, *DATES]
NUMBERS = [value for value in SCALARS if not isinstance(value, (str, bool))]
KEYS = ["a", "b", "a.a", "a.b", "b.a.b", "a[].b", "b[]"]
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


def random_range(rng):
    bounds = rng.choice([NUMBERS, DATES])
    return {name: rng.choice(bounds) for name in rng.sample(list(BOUNDS), rng.randint(1, 2))}


def random_condition(rng, depth, nested):
    key = rng.choice(KEYS)
    return rng.choice([
        lambda: {"has_id": rng.sample(range(COUNT + 20), rng.randrange(200))},
        lambda: {"key": key, "match": {"value": rng.choice(SCALARS)}},
        lambda: {"key": key, "match": {"any": rng.sample(SCALARS, rng.randrange(9))}},
        lambda: {"key": key, "range": random_range(rng)},
        lambda: {"is_empty": {"key": key}},
        lambda: {"nested": {"key": key, "filter": random_filter(rng, depth + 1, True)}},
        lambda: random_filter(rng, depth + 1, nested),
    ][nested:7 if depth < 2 else 5])()


def random_filter(rng, depth=0, nested=False):
    return {clause: [random_condition(rng, depth, nested) for _ in range(rng.randrange(most + 1))]
            for clause, most in [("must", 1), ("should", 3), ("must_not", 2)] if rng.random() < 0.7}


def flattened(value):
    return [leaf for item in value for leaf in flattened(item)] if type(value) is list else [value]


def members_at(payload, key):
    found = [payload]
    for name in key.replace("[]", "").split("."):
        found = [item[name] for item in flattened(found) if type(item) is dict and name in item]
    return found


def comparable(value):
    if value not in DATES:
        return value
    time = datetime.fromisoformat(value.replace("Z", "+00:00"))
    return time.replace(tzinfo=time.tzinfo or timezone.utc)


def kind(value):
    return float if type(value) is int else type(value)


def matches(node, id, payload):
    if "has_id" in node:
        return id in node["has_id"]
    if "is_empty" in node:
        return all(member in (None, []) for member in members_at(payload, node["is_empty"]["key"]))
    if "nested" in node:
        return any(type(item) is dict and matches(node["nested"]["filter"], None, item)
                   for item in flattened(members_at(payload, node["nested"]["key"])))
    if "key" not in node:
        must, should, must_not = ([matches(child, id, payload) for child in node.get(clause, [])]
                                  for clause in ("must", "should", "must_not"))
        return all(must) and (any(should) or not should) and not any(must_not)
    values = flattened(members_at(payload, node["key"]))
    if "range" in node:
        bounds = [(BOUNDS[name], comparable(bound)) for name, bound in node["range"].items()]
        return any(all(kind(value) is kind(bound) and test(value, bound) for test, bound in bounds)
                   for value in map(comparable, values))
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
        assert films.post("points/count", filter=filter) == {"count": len(names)}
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
    assert films.post("points/count") == {"count": len(payloads)}


def listed_both_ways(films, filter):
    """What a filter on a new key lists from the payloads, and then from the columns."""
    first = films.listed(filter=filter)
    films.ready()
    assert films.listed(filter=filter) == first
    return first


def test_dates_are_compared_as_instants(module_server):
    rng, start = random.Random(2), datetime(1, 1, 2, tzinfo=timezone.utc)
    times = [start + timedelta(rng.randrange(3652000), rng.randrange(86400), rng.randrange(10**6))
             for _ in range(1500)]

    def written(time):
        return time.astimezone(timezone(timedelta(minutes=rng.randrange(-1439, 1440)))).isoformat()
    films = Collection(module_server, dim=1).put_rows(
        [[0]] * len(times), [{"at": written(time)} for time in times])
    for _ in range(20):
        low, high = sorted(rng.sample(times, 2))
        between = {"key": "at", "range": {"gt": written(low), "lte": written(high)}}
        assert listed_both_ways(films, between) == sorted(
            str(i) for i, time in enumerate(times) if low < time <= high)


def test_the_spellings_of_a_date(module_server):
    same = ["2024-03-01", "20240301", "2024-03-01T00", "2024-03-01t00:00z", "20240301T013000+0130",
            "2024-03-01 01:00:00,000+01", "2024-02-29T24:00", "2024-02-29T23:59:60Z"]
    later = ["2024-03-01T00:00:00.000000001Z", "2024-02-29T23:30-01:00"]
    no_dates = ["2024", "2024-03", "2024-3-1", "2024-0301", "2023-02-29", "2100-02-29", "",
                "2024-03-01T", "2024-03-01Z", "2024-03-01T24:01", "2024-03-01T00:60", "2024-13-01",
                "2024-03-01T00:00:00.", "2024-03-01T00:00+1", "2024-03-01T00:00 UTC", "2024-03-01 "]
    texts = same + later + no_dates
    films = Collection(module_server, dim=1).put(
        *({"id": f"{i:02}", "vector": [0], "payload": {"at": at}} for i, at in enumerate(texts)))

    def within(**bounds):
        return [texts[int(id)] for id in listed_both_ways(films, {"key": "at", "range": bounds})]
    assert within(gte="0000-01-01") == same + later and within(gte=0) == []
    for text in same:
        assert within(lte=text, gte=text) == same and within(gt=text) == later
    for text in no_dates:
        assert "ISO 8601" in films.refusal("POST", "/points/list", {
            "filter": {"key": "at", "range": {"lt": text}}})[2]
    # .NET escapes a plus sign.
    module_server.put(films.path + "/points", r"""{"points": [
        {"id": "00", "vector": [0], "payload": {"at": "2000-01-01T01:00\u002B01:00"}}]}""")
    assert films.listed(filter={"key": "at", "range": {"lte": "2000-01-01"}}) == ["00"]


def test_what_is_empty(module_server):
    empty = [None, {}, {"a": None}, {"a": []}]
    filled = [{"a": value} for value in ("", 0, False, {}, [None], [[]])]
    films = Collection(module_server, dim=1).put_rows([[0]] * 10, empty + filled)
    assert listed_both_ways(films, {"is_empty": {"key": "a"}}) == ["0", "1", "2", "3"]


def test_nested_needs_one_element_to_meet_the_whole_filter(module_server):
    lead, weaver = {"role": "lead"}, {"name": "Weaver"}
    films = Collection(module_server, dim=1).put_rows([[0]] * 4, [
        {"cast": cast} for cast in ([lead, weaver], [lead, lead | weaver], lead | weaver, ["x"])])
    both = [{"key": key, "match": {"value": value}} for key, value in (lead | weaver).items()]
    for filter, matching in [({"must": both}, ["1", "2"]), ({"must_not": both[0]}, ["0"])]:
        assert listed_both_ways(films, {"nested": {"key": "cast", "filter": filter}}) == matching


def test_brackets_mark_an_array_or_belong_to_a_name(module_server):
    films = Collection(module_server, dim=1).put_rows([[0]] * 4, [
        {"v": [{"c": 1}]}, {"v[]": {"c": 1}}, {"v": [[{"c": [1]}]]}, {"[]": 1}])
    for key, matching in [("v[].c", ["0", "1", "2"]), ("v[][].c[]", ["0", "2"]), ("[]", ["3"])]:
        assert listed_both_ways(films, {"key": key, "match": {"value": 1}}) == matching
    assert films.listed(filter={"is_empty": {"key": "v[].c"}}) == ["3"]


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
    assert films.post("points/count", filter={"must_not": query["filter"]}) == {"count": 59988}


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
UNUSED = dict.fromkeys(["must", "should", "must_not", "key", "match", "range", "has_id",
                        "is_empty", "nested"])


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
        {"key": None, "match": None}, {"is_empty": None}, {"nested": None}]],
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


@pytest.mark.parametrize("inner, place", [({}, ""), ({"must": [TAGGED, {}]}, ".must[1]"),
                                          ({"must": TAGGED, "should": []}, ".should")])
def test_a_delete_refuses_an_empty_part_inside_nested(module_server, inner, place):
    films = Collection(module_server, dim=1).put_rows([[0]], [{"a": [{"t": "x"}]}])
    filter = {"nested": {"key": "a", "filter": inner}}
    assert films.refusal("POST", "/points/delete", {"filter": filter})[2].startswith(
        f"filter.nested.filter{place}: it is empty")
    assert films.listed(filter=filter) == ["0"]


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
    ({"key": "a", "range": {"gt": True}}, ".range.gt: expected a number or a date, got true"),
    ({"key": "a", "range": {"gt": 1, "lt": "2024-03-01"}}, '.range.lt: expected a number, as "gt"'),
    ({"is_empty": {"key": None}}, '.is_empty: "key" is missing'),
    ({"is_empty": "a"}, ".is_empty: expected an object"),
    ({"key": "a", "is_empty": {"key": "a"}}, ': expected "key" with "match" or "range"'),
    ({"nested": {"key": "a"}}, '.nested: "filter" is missing'),
    ({"nested": {"key": "a" * 256, "filter": {}}}, ".nested.key: the path of a nested condition"),
    ({"nested": {"key": "a", "filter": {"has_id": [1]}}}, ".nested.filter.has_id: an element of"),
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
    inside = [{"nested": {"key": key, "filter": {"should": conditions[:33]}}} for key in "ab"]
    spellings = [{"key": "a" + "[]" * i, "range": {"gt": 0}} for i in range(65)]
    for many in inside, spellings:
        assert "at most 64" in films.refusal("POST", "/points/list", {"filter": {"must": many}})[2]
