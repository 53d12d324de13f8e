"""offset, group_by and ignore_missing, against brute force."""

import json
import math
from collections import Counter

import numpy as np
import pytest

from collection import Collection, brute_force

COUNT = 3000


def grouped(ranking, groups, size):
    """What is left of a ranking if each group may have `size` results."""
    counts, kept = Counter(), []
    for id, distance in ranking:
        own = groups[int(id)]
        if own and all(counts[group] < size for group in own):
            counts.update(own)
            kept.append((id, distance))
    return kept


def pairs(answer):
    return [(hit["id"], hit["distance"]) for hit in answer["results"]]


@pytest.fixture(scope="module")
def stories(module_server):
    """A collection, its rows and their groups. Half of the rows are one source's, and lie apart."""
    rng = np.random.default_rng(1)
    rows = rng.integers(0, 30, (COUNT, 6))
    rows[:COUNT // 2] += 100
    keys = {"source": [[0]] * (COUNT // 2) + rng.integers(1, 40, (COUNT // 2, 1)).tolist(),
            "tags": [rng.integers(0, 60, rng.integers(4)).tolist() for _ in rows]}
    payloads = [{"source": source, "tags": tags, "even": i % 2 == 0}
                for i, ((source,), tags) in enumerate(zip(*keys.values()))]
    return (Collection(module_server, dim=6, k=32).put_rows(rows, payloads), rows,
            {key: list(map(set, values)) for key, values in keys.items()})


@pytest.mark.parametrize("key", [None, "source", "tags"])
def test_pages_agree_with_brute_force_alone_and_in_a_batch(stories, key):
    collection, rows, groups = stories
    even = {"key": "even", "match": {"value": True}}
    queries, expected = [], []
    for origin in 0, COUNT - 1:
        for size, offset, limit, filter, reach in [
                (1, 0, 10, None, None), (3, 7, 20, even, None), (1, 30, 100, None, None),
                (700, 690, 20, None, None), (2, 1, 50, None, 25), (1, 9000, 1000, None, None)]:
            ranking = brute_force(rows, rows[origin], COUNT, [
                i for i in range(0, COUNT, 2 if filter else 1) if i != origin])
            ranking = [pair for pair in ranking if pair[1] <= (reach or math.inf)]
            ranking = grouped(ranking, groups[key], size) if key else ranking
            expected.append(ranking[offset:offset + limit])
            queries.append({"id": origin, "mode": "exact", "offset": offset, "limit": limit,
                            "group_by": key, "group_size": key and size, "filter": filter,
                            "max_distance": reach})
    assert [collection.nearest(**query) for query in queries] == expected
    plain = {"vector": rows[5], "mode": "exact"}
    answers = collection.post("query/batch", queries=[plain, *queries, plain])["responses"]
    assert list(map(pairs, answers)) == [brute_force(rows, rows[5]), *expected,
                                         brute_force(rows, rows[5])]


@pytest.mark.parametrize("mode", ["rescore", "estimate", "fast"])
def test_every_mode_fills_a_page_when_one_group_has_all_the_near_points(stories, mode):
    collection, rows, groups = stories
    query = {"vector": rows[0], "mode": mode, "recall": 0.99999}
    ranking = collection.nearest(**query, limit=COUNT)
    answer = collection.post("query", **query, group_by="source", group_size=2, offset=1)
    assert pairs(answer) == grouped(ranking, groups["source"], 2)[1:11]
    assert answer["stats"]["scanned"] == COUNT


def test_a_page_keeps_the_promise_though_a_miss_before_it_would_shift_it(module_server):
    rng, recall, seeds = np.random.default_rng(2), 0.7, 8
    # The distances are all much alike, so that results lie near the radius, where misses happen.
    rows, origins, shares = rng.integers(0, 100, (1500, 64)), rng.integers(0, 100, (25, 64)), []
    for seed in range(seeds):
        collection = Collection(module_server, dim=64, k=32, seed=seed).load(rows.astype(np.uint8))
        found, true = (collection.post("query/batch", queries=[
            {"vector": origin, "offset": 100, "limit": 1, **how} for origin in origins])
            for how in ({"recall": recall, "path": "sketches"}, {"mode": "exact"}))
        shares.append(np.mean([pairs(own) == pairs(other) for own, other in zip(
            found["responses"], true["responses"])]))
    # One seed's misses are correlated, so the seeds are the sample.
    assert np.mean(shares) >= recall - 3 * np.std(shares, ddof=1) / math.sqrt(seeds)


def test_which_values_make_a_group(module_server):
    values = [1, 1.0, "1", True, None, {"b": 1}, [], [None], ["x", "x"], ["x", "y"], "y",
              "2024-03-01", "2024-03-01T00:00Z"]
    collection = Collection(module_server, dim=1).put_rows(
        [[i] for i in range(len(values) + 1)], [*({"a": value} for value in values), None])

    def ids(**query):
        return [int(id) for id in collection.ids(vector=[0], mode="exact", limit=20, **query)]
    assert ids(group_by="a") == ids(group_by="a[]") == [0, 2, 3, 8, 10, 11, 12]
    assert ids(group_by="a", group_size=2) == [0, 1, 2, 3, 8, 9, 10, 11, 12]
    assert ids(group_by="a.b") == [5] and ids(group_by="absent") == []


@pytest.mark.parametrize("kind, content", [("text", {"text": "oil rose"}),
                                           ("sparse", {"features": {"oil": 1, "7": 2}})])
def test_grouped_results_have_just_the_parts_that_were_asked_for(module_server, kind, content):
    collection = Collection(module_server, type=kind).put(
        *({"id": i, **content, "payload": {"n": i}} for i in range(3)))
    for parts in {}, {"with_payload": False, "with_vector": True}:
        plain = collection.results(**content, **parts)
        assert len(plain) == 3 and collection.results(**content, **parts, group_by="n") == plain


@pytest.mark.parametrize("keep_vectors", [True, False])
def test_ids_that_are_not_stored_are_passed_over_on_request(module_server, keep_vectors):
    collection = Collection(module_server, dim=1, keep_vectors=keep_vectors).put_rows(
        [[i * i] for i in range(20)])
    query = {"like": ["x", 9, 12], "unlike": [3, "y"]}
    assert collection.refusal("POST", "/query", query)[:2] == (404, "point_not_found")
    some, whole, *nothing = collection.post("query/batch", queries=[
        {**query, "ignore_missing": True} for query in
        (query, {"like": [9, 12], "unlike": [3]}, {"like": ["x"], "unlike": [3]}, {"id": "x"})
    ])["responses"]
    assert some["missing"] == ["x", "y"] and "missing" not in whole
    assert some["results"] == whole["results"] == collection.results(like=[9, 12], unlike=[3])
    assert [(answer["results"], answer["missing"]) for answer in nothing] == [([], ["x"])] * 2


@pytest.mark.parametrize("fields, start", [
    ({"offset": -1}, "offset: expected"),
    ({"offset": 9991}, 'offset: this and "limit" may add up to at most 10000'),
    ({"group_by": ""}, "group_by: the key is empty"),
    ({"group_by": ["a"]}, "group_by: expected a string"),
    ({"group_by": "a", "group_size": 0}, "group_size: expected"),
    ({"group_size": 2}, 'group_size: this needs "group_by"'),
    ({"ignore_missing": 1}, "ignore_missing: expected true or false"),
])
def test_a_bad_field_is_named(stories, fields, start):
    status, code, message = stories[0].refusal("POST", "/query", {"id": 0, **fields})
    assert (status, code) == (400, "invalid_request") and message.startswith(start), message


def test_the_command_has_flags_for_them(module_server, stories):
    collection = stories[0]
    command = ["query", collection.name, "--like", 0, "--like", "absent", "--ignore-missing",
               "--group-by", "source", "--group-size", 2, "--offset", 1, "--mode", "exact"]
    assert pairs(json.loads(module_server.cli(*command, "--json").stdout)) == collection.nearest(
        id=0, group_by="source", group_size=2, offset=1, mode="exact")
    assert module_server.cli(*command).stdout.endswith("\nnot stored: absent\n")
