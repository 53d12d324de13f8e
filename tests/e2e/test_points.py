"""Points go in whole or not at all, read back as they were written, and keep to the limits."""

import json

import numpy as np
import pytest

from collection import Collection

MIB = 2**20


@pytest.mark.parametrize("id", ["doc/2024 é#1", "list", "delete", "update", "a?b=c&d+e%20", "🚕",
                                "..", 'quote"\\\n', "x" * 255])
def test_any_id_works_in_bodies_and_urls(module_server, id):
    films = Collection(module_server, dim=1).put({"id": id, "vector": [1]})
    assert films.get(id) == {"id": id, "vector": [1], "payload": {}}
    assert films.ids(vector=[0]) == films.listed() == [id]
    assert module_server.delete(films.point_path(id)) == {"deleted": 1}
    assert module_server.delete(films.point_path(id)) == {"deleted": 0}
    status, code, message = films.refusal("GET", films.point_path(id)[len(films.path):])
    assert (status, code) == (404, "point_not_found") and id in message


def test_integer_ids_are_never_rounded(module_server):
    ids = [2**53, 2**53 + 1, -7, 10**30 + 1]
    films = Collection(module_server, dim=1).put(*({"id": id, "vector": [0]} for id in ids))
    assert films.listed() == sorted(map(str, ids))
    assert films.post("points/delete", ids=[2**53 + 1, "-7", "absent"]) == {"deleted": 2}
    assert films.listed() == [str(10**30 + 1), str(2**53)]


def test_a_point_reads_back_as_written(module_server):
    rng = np.random.default_rng(1)
    values = (rng.standard_normal(999) * 10.0 ** rng.integers(-44, 17, 999)).astype(np.float32)
    dense = Collection(module_server, dim=1001, normalize=True).put_rows([[1e18, 0.1, *values]])
    read = dense.get(0)["vector"]
    assert read[:2] == [1e18, 0.1] and np.array_equal(np.float32(read[2:]), values)

    sparse = Collection(module_server, type="sparse").put(
        {"id": "i", "vector": {"indices": [2**53, 4], "values": [1, -2.5]}},
        {"id": "f", "features": {"flour": 1, "4": 2, "04": 3, "": 4, "payload": 5}},
        {"id": "zero", "vector": {"indices": [], "values": []}})
    assert sparse.get("i")["vector"] == {"indices": [4, 2**53], "values": [-2.5, 1]}
    assert sparse.get("f")["features"] == {"flour": 1, "4": 2, "04": 3, "": 4, "payload": 5}
    assert sparse.get("zero")["vector"] == {"indices": [], "values": []}

    texts = Collection(module_server, type="text").put({"id": 1, "text": "Ｏil\t“rose”"},
                                                       {"id": 2, "text": ""})
    assert [texts.get(1)["text"], texts.get(2)["text"]] == ["Ｏil\t“rose”", ""]


def test_a_payload_keeps_every_digit(module_server):
    films = Collection(module_server, dim=1)
    payload = '{"big":12345678901234567890123,"price":1.10,"tiny":1E-400,"s":"a b\\u0000","n":null}'
    spaced = payload.replace(",", " ,\n").replace(":", ": ")
    module_server.put(f"{films.path}/points",
                      '{"points": [{"id": 1, "vector": [0], "payload": %s}]}' % spaced)
    assert payload in module_server.request("GET", films.point_path(1)).text
    assert payload in module_server.request("POST", f"{films.path}/query", {"vector": [0]}).text


def test_the_later_of_two_wins_and_replaces_the_whole_point(module_server):
    films = Collection(module_server, dim=1).put(
        {"id": 1, "vector": [1], "payload": {"a": 1}}, {"id": "1", "vector": [2]})
    assert films.get(1) == {"id": "1", "vector": [2], "payload": {}}
    assert films.put().describe()["count"] == 1


def test_listing_goes_through_every_point_once(module_server):
    films = Collection(module_server, dim=1).put_rows([[i] for i in range(250)])
    first = module_server.post(f"{films.path}/points/list")
    assert len(first["points"]) == 100 and first["points"][0] == {"id": "0", "payload": {}}
    pages = [{"next": None}]
    while len(pages) == 1 or pages[-1]["next"]:
        pages.append(films.post("points/list", limit=50, after=pages[-1]["next"],
                                with_vector=True, with_payload=False))
    assert len(pages[1:]) == 5
    assert [point for page in pages[1:] for point in page["points"]] == [
        {"id": id, "vector": [int(id)]} for id in sorted(map(str, range(250)))]


IN_RANGE = "expected a finite number of magnitude at most 1e18, got"
GOOD = {"dense": '"vector": [1, 2]', "sparse": '"features": {}', "text": '"text": ""'}


@pytest.mark.parametrize("type, fields, code, start", [
    ("dense", '"vector": [1]', "invalid_vector", ".vector: expected 2 values, got 1"),
    ("dense", '"vector": []', "invalid_vector", ".vector: expected 2 values, got 0"),
    ("dense", '"vector": [1, 1e999]', "invalid_vector", f".vector[1]: {IN_RANGE} 1e999"),
    ("dense", '"vector": [-1.1e18, 1]', "invalid_vector", f".vector[0]: {IN_RANGE} -1.1e18"),
    ("dense", '"vector": [1, NaN]', "invalid_json", ".vector[1]: expected a finite number"),
    ("dense", '"vector": [1, null]', "invalid_vector", ".vector[1]: expected a number, got null"),
    ("dense", '"vector": [[1, 2]]', "invalid_vector", ".vector[0]: expected a number, got an ar"),
    ("dense", '"vector": "1,2"', "invalid_vector", ".vector: expected an array of numbers"),
    ("dense", '"vector": [1, 2', "invalid_json", ".vector: expected ',' or ']', found '}'"),
    ("dense", '"text": "a"', "invalid_vector", '.text: a dense collection takes "vector"'),
    ("dense", '"payload": {}', "invalid_vector", ': a dense collection takes "vector"'),
    ("dense", '"Vector": [1, 2]', "invalid_request", ".Vector: unknown field"),
    ("dense", '"id": "b"', "invalid_request", ".id: the field is repeated"),
    ("dense", '"vector": [1, 2], "text": ""', "invalid_request", ": expected only one of"),
    ("dense", '"vector": [1, 2], "payload": [1]', "invalid_request", ".payload: expected an obj"),
    ("dense", '"sketch": {}', "needs_vectors", ".sketch: this collection keeps vectors"),
    ("sparse", '"vector": [1, 2]', "invalid_vector", ".vector: a sparse collection takes"),
    ("sparse", '"vector": {"indices": [9, 2, 9], "values": [1, 2, 3]}', "invalid_vector",
     ".vector.indices: index 9 is repeated"),
    ("sparse", '"vector": {"indices": [1, 2], "values": [1]}', "invalid_vector",
     ".vector: 2 indices but 1 values"),
    ("sparse", '"vector": {"indices": [1]}', "invalid_vector", '.vector: "values" is missing'),
    *[("sparse", f'"vector": {{"indices": [0, {index}], "values": [1, 1]}}', "invalid_vector",
       f".vector.indices[1]: expected a whole number from 0 to {2**53}, got {index}")
      for index in (-1, 1.5, 2**53 + 1)],
    ("sparse", '"features": {"a": 1, "a": 2}', "invalid_vector", '.features: feature "a" is rep'),
    ("sparse", '"features": {"a": "1"}', "invalid_vector", f".features.a: {IN_RANGE} a string"),
    ("sparse", '"features": {"a": 1e19}', "invalid_vector", f".features.a: {IN_RANGE} 1e19"),
    ("text", '"text": 7', "invalid_request", ".text: expected a string, got 7"),
    ("text", '"text": "a\\u0000b"', "invalid_json", ".text: only a payload may hold \\u0000"),
])
def test_a_batch_with_one_wrong_point_is_refused_whole(module_server, type, fields, code, start):
    films = Collection(module_server, type=type, dim=2 if type == "dense" else None)
    body = f'{{"points": [{{"id": "a", {GOOD[type]}}}, {{"id": "b", {fields}}}]}}'
    status, got, message = films.refusal("PUT", "/points", body)
    assert (status, got) == (400, code) and message.startswith("points[1]" + start), message
    assert films.describe()["count"] == 0


@pytest.mark.parametrize("id, message", [
    (None, 'points[0]: "id" is missing'),
    ("", "points[0].id: expected an id of 1 to 255 bytes, got 0"),
    ("é" * 128, "points[0].id: expected an id of 1 to 255 bytes, got 256"),
    (1.0, "points[0].id: expected a string or an integer, got 1.0"),
])
def test_a_wrong_id(module_server, id, message):
    films = Collection(module_server, dim=1)
    assert films.refusal("PUT", "/points", {"points": [{"id": id, "vector": [1]}]}) == (
        400, "invalid_request", message)


def refusal_of(collection, **point):
    status, code, message = collection.refusal("PUT", "/points", {"points": [{"id": 9, **point}]})
    return status, code, message.split(":")[0]


def test_the_limits_of_a_payload(module_server):
    films = Collection(module_server, dim=1)
    largest = {"s": "x" * (MIB - len('{"s":""}'))}
    assert films.put_rows([[0]], [largest]).get(0)["payload"] == largest
    assert refusal_of(films, vector=[0], payload={"s": largest["s"] + "x"}) == (
        413, "too_large", "points[0].payload")
    assert films.refusal("POST", "/points/update",
                         {"updates": [{"id": 0, "payload": {"t": 1}}]})[:2] == (413, "too_large")

    deepest = json.loads('{"a":' * 61 + "1" + "}" * 61)
    assert films.put_rows([[0]], [deepest]).get(0)["payload"] == deepest
    assert refusal_of(films, vector=[0], payload={"a": deepest})[:2] == (400, "invalid_json")


def test_the_limit_of_a_text(module_server):
    texts = Collection(module_server, type="text", k=2)
    largest = "word".ljust(16 * MIB)
    assert texts.put({"id": 1, "text": largest}).get(1)["text"] == largest
    assert refusal_of(texts, text=largest + " ") == (413, "too_large", "points[0].text")


def test_the_limits_of_a_vector(module_server):
    dense = Collection(module_server, dim=MIB, k=2).put_rows([np.ones(MIB, int)])
    assert dense.nearest(vector=[0] * MIB) == [("0", MIB)]

    def ones(count):
        return {"indices": list(range(count)), "values": [1] * count}

    sparse = Collection(module_server, type="sparse", k=2).put({"id": 1, "vector": ones(MIB)})
    assert sparse.nearest(features={}) == [("1", MIB)]
    assert refusal_of(sparse, vector=ones(MIB + 1)) == (413, "too_large",
                                                        "points[0].vector.indices")
    long_sketches = Collection(module_server, type="sparse", k=65536)
    assert refusal_of(long_sketches, vector=ones(65537)) == (413, "too_large", "points[0].vector")


def test_the_limit_of_a_body(module_server):
    films = Collection(module_server, dim=1)
    largest = b'{"vector": [1]}'.ljust(64 * MIB)
    assert module_server.post(f"{films.path}/query", largest)["results"] == []
    assert films.refusal("POST", "/query", iter([largest, b" "]))[:2] == (413, "too_large")


@pytest.mark.parametrize("keep_vectors", [True, False])
def test_an_export_is_the_same_collection_again(module_server, keep_vectors):
    rows = np.random.default_rng(2).standard_normal((5000, 3))
    source = Collection(module_server, dim=3, epsilon=0.9, seed=77, normalize=True,
                        keep_vectors=keep_vectors)
    assert [set(line) for line in source.export()] == [{"collection"}]
    lines = source.put_rows(rows, [{"n": i} if i % 2 else None for i in range(5000)]).export()
    assert [line["id"] for line in lines] == sorted(map(str, range(5000)))
    assert set(lines[1]) == {"id", "payload", "vector" if keep_vectors else "sketch"}

    again = Collection(module_server, **lines[0].pop("collection")).put(*lines)
    assert {**again.describe(), "name": source.name} == source.describe()
    assert again.export()[1:] == lines[1:]
    query = {"vector": [1, 2, 3], "mode": "estimate"}
    assert again.results(**query) == source.results(**query)


def test_a_sketch_fits_only_its_own_projection(module_server):
    def sketches(**settings):
        return Collection(module_server, **{"dim": 2, "k": 8, "keep_vectors": False, **settings})

    sketch = sketches().put_rows([[1, 2]]).export()[0]["sketch"]
    assert refusal_of(sketches(seed=2), sketch=sketch) == (400, "invalid_vector",
                                                           "points[0].sketch")
    assert refusal_of(sketches(k=9), sketch=sketch) == (400, "invalid_vector",
                                                        "points[0].sketch.values")
    assert sketches(k=4).put({"id": 1, "sketch": sketch}).nearest(vector=[1, 2]) == [("1", 0)]


@pytest.mark.parametrize("mark", [{"norm": 3}, {"has_negative": False}])
def test_a_normalised_sketch_needs_a_collection_that_normalises(module_server, mark):
    plain = Collection(module_server, dim=2, k=2, keep_vectors=False)
    status, code, message = plain.refusal("PUT", "/points", {"points": [
        {"id": 1, "sketch": {"seed": 1, "values": [1, 2], **mark}}]})
    assert (status, code) == (400, "invalid_vector") and "normalize: false" in message
