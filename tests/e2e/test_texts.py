"""Tokenizers, and the points that are left with no content."""

import json

import numpy as np
import pytest

from collection import Collection, refusal


def texts_of(server, *texts, **settings):
    return Collection(server, type="text", **settings).put(
        *({"id": i, "text": text} for i, text in enumerate(texts)))


@pytest.mark.parametrize("keep_vectors", [True, False])
def test_no_search_returns_an_empty_point(module_server, keep_vectors):
    texts = texts_of(module_server, "apple pie with cream", "", "👍", "pear",
                     keep_vectors=keep_vectors)
    assert texts.describe()["count"] == 4 and texts.listed() == ["0", "1", "2", "3"]
    for mode in ["estimate", *["rescore", "exact"] * keep_vectors]:
        assert texts.ids(text="apple tart", mode=mode) == ["0", "3"]
        assert texts.ids(text="apple", mode=mode, filter={"has_id": [1, 2]}) == []
        for nothing in [{"text": "👍"}, {"features": {"a": 0}}, {"id": 1},
                        {"like": [1], "unlike": [0]}]:
            assert texts.ids(**nothing, mode=mode) == []
        assert texts.nearest(like=[0, 1], unlike=[2], mode=mode) == texts.nearest(id=0, mode=mode)

    texts.add(1, text="apple tart")
    texts.put({"id": 0, "text": "?"})
    texts.post("points/delete", ids=[2])
    texts.put({"id": "in its slot", "text": "apple"})
    assert texts.ids(text="apple tart") == ["1", "in its slot", "3"]


@pytest.mark.parametrize("path", ["codes", "sketches", "vectors"])
def test_many_empty_points_take_no_place_among_the_results(module_server, path):
    rows = np.random.default_rng(1).normal(size=(20000, 40)) * (np.arange(20000) % 50 == 0)[:, None]
    shares = Collection(module_server, dim=40, k=64, normalize=True).put_rows(rows)
    answer = shares.post("query", vector=[1] * 40, path=path)
    assert (answer["stats"]["path"], answer["stats"]["scanned"]) == (path, 400)
    assert [int(hit["id"]) % 50 for hit in answer["results"]] == [0] * 10


def test_without_normalize_zero_is_a_point_like_any_other(module_server):
    counts = texts_of(module_server, "", "a b", normalize=False)
    assert counts.nearest(text="") == [("0", 0), ("1", 2)]


def test_load_says_how_many_rows_were_empty(module_server):
    rows = "".join(json.dumps({"text": text}) + "\n" for text in ["pie", "", "👍"])
    assert "2 rows were empty" in module_server.cli("load", "loaded", "-", input=rows).stdout
    assert "empty" not in module_server.cli("load", "counts", "-", "--normalize=false",
                                            input=rows).stdout


@pytest.mark.parametrize("tokenizer, words",
                         [(None, {"zorbo", "izmir"}), (1, {"zorbotm", "i̇zmir"})])
def test_every_way_in_uses_the_tokenizer_of_the_collection(module_server, tokenizer, words):
    text = "Zorbo™ İzmir"
    texts = texts_of(module_server, text, tokenizer=tokenizer)
    assert texts.created["tokenizer"] == texts.describe()["tokenizer"] == (tokenizer or 2)
    texts.add("added", text=text)
    module_server.post(f"{texts.path}/import?format=csv", f"id,text\ntable,{text}\n")
    module_server.post(f"{texts.path}/import?format=text&filename=document", text)
    assert texts.nearest(features=dict.fromkeys(words, 1)) == texts.nearest(text=text) == [
        (id, 0) for id in ["0", "added", "document", "table"]]
    texts.add(0, text="")
    assert set(texts.get(0)["features"]) == words

    module_server.put(texts.path, {"type": "text"}, expect=200)
    module_server.put(texts.path, {"type": "text", "tokenizer": 2 if tokenizer else 1}, expect=409)
    exported = module_server.request("GET", f"{texts.path}/export").body
    module_server.post(f"{texts.path}-copy/import?create", exported)
    assert module_server.get(f"{texts.path}-copy")["tokenizer"] == (tokenizer or 2)


def test_sketches_of_another_tokenizer_are_refused(module_server):
    old, new = (texts_of(module_server, "a", tokenizer=number, keep_vectors=False)
                for number in (1, 2))
    exported = module_server.request("GET", f"{old.path}/export").body
    status, _, message = new.refusal("POST", "/import", exported)
    assert status == 409 and "tokenizer 1" in message


@pytest.mark.parametrize("method, settings, message", [
    ("PUT", {"type": "text", "tokenizer": 3}, "expected a whole number from 1 to 2, got 3"),
    ("PUT", {"type": "sparse", "tokenizer": 2}, "a sparse collection has no tokenizer"),
    ("PATCH", {"tokenizer": 1}, "this is fixed when a collection is made"),
])
def test_a_wrong_tokenizer_is_named(module_server, method, settings, message):
    path = texts_of(module_server).path
    assert refusal(module_server, method, path, settings)[2].startswith(f"tokenizer: {message}")
