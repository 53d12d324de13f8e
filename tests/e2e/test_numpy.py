"""Batches of queries from an .npy, and results and matrices as .npz."""

import csv
import io
import json
from urllib.parse import urlencode

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from answers import load_npz
from collection import Collection, brute_force

ROWS = np.random.default_rng(1).integers(0, 100, (300, 6))
QUERIES = np.random.default_rng(2).integers(0, 100, (7, 6))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def batch(collection, array, **parameters):
    return collection.client.request(
        "POST", f"{collection.path}/query/batch?{urlencode(parameters)}", npy(array))


def pairs(table):
    return [list(zip(*row)) for row in zip(table["ids"].tolist(), table["distances"].tolist())]


@pytest.fixture(scope="module")
def points(module_server):
    return Collection(module_server, dim=6).put_rows(
        ROWS, [{"n": i, "tens": i // 10} for i in range(len(ROWS))])


@pytest.mark.parametrize("array", [
    *(QUERIES.astype(kind) for kind in ["u1", "i1", "<i2", ">i4", "u8", "f2", "<f4", ">f4", "f8"]),
    np.asfortranarray(QUERIES), QUERIES.reshape(7, 2, 3),
    np.asfortranarray(QUERIES.reshape(7, 2, 3)),
], ids=lambda array: f"{array.dtype.str}{array.shape}{array.flags.f_contiguous}")
def test_each_row_is_a_query(points, array):
    table = load_npz(batch(points, array, limit=4, mode="exact", format="npz"))
    assert pairs(table) == [brute_force(ROWS, query, 4) for query in QUERIES]
    assert table["took_ms"].shape == () and table["took_ms"] > 0


def test_more_rows_than_a_json_batch_takes(points):
    many = np.random.default_rng(3).integers(0, 100, (2500, 6))
    table = load_npz(batch(points, many, limit=70, mode="exact", format="npz"))
    distances = cdist(many, ROWS, "cityblock")
    assert np.array_equal(table["distances"], np.sort(distances)[:, :70])
    assert np.array_equal(np.take_along_axis(distances, table["ids"].astype(int), 1),
                          table["distances"])


def test_parameters_mean_what_the_fields_do(points):
    fields = {"limit": 5, "mode": "estimate", "estimator": "median", "with_payload": False,
              "max_distance": 90.5, "filter": {"key": "n", "range": {"lt": 200}}, "offset": 1,
              "group_by": "tens"}
    answers = batch(points, QUERIES, **{name: value if isinstance(value, str) else json.dumps(value)
                                        for name, value in fields.items()}).json["responses"]
    expected = [points.results(vector=query, **fields) for query in QUERIES]
    assert [answer["results"] for answer in answers] == expected and any(expected)


def test_short_rows_are_padded(module_server):
    texts = Collection(module_server, type="text").put(
        {"id": "é😀", "text": "oil"}, {"id": "a longer id", "text": "oil price"})
    table = load_npz(module_server.request("POST", f"{texts.path}/query/batch?format=npz", {
        "queries": [{"text": "oil", "limit": 3}, {"text": "price", "limit": 1},
                    {"text": "", "limit": 2}]}))
    assert table["ids"].tolist() == [["é😀", "a longer id", ""], ["a longer id", "", ""], [""] * 3]
    assert table["distances"].tolist() == [[0, 1, np.inf], [1, np.inf, np.inf], [np.inf] * 3]
    assert "is text" in batch(texts, QUERIES).error["message"]


def test_one_vector_or_none(points):
    assert pairs(load_npz(batch(points, QUERIES[0], format="npz", mode="exact"))) == [
        brute_force(ROWS, QUERIES[0])]
    assert load_npz(batch(points, QUERIES[:0], format="npz"))["ids"].shape == (0, 10)
    assert batch(points, QUERIES[:0]).json == {"responses": []}


@pytest.mark.parametrize("parameters, body, status, start", [
    ("", npy(QUERIES[:, :5]), 400, "expected rows of 6 values, got 5"),
    ("", npy(QUERIES)[:-1], 400, "the .npy header says 7 rows of 48 bytes, but 335 bytes"),
    ("", npy(QUERIES) + b"\0", 400, "the .npy header says 7 rows"),
    ("", npy(QUERIES)[:40], 400, "the file is truncated"),
    ("", npy(np.float32(1)), 400, "the .npy holds one number"),
    ("", npy(QUERIES.astype(str)), 400, "expected an array of floats or integers"),
    ("", npy(np.where(np.arange(7)[:, None] == 3, np.nan, QUERIES)), 400, "row 3: "),
    ("", npy(QUERIES * 1e300), 400, "row 0: "),
    ("limit=0", npy(QUERIES), 400, "limit: expected"),
    ("limit=1,%22mode%22:%22exact%22", npy(QUERIES), 400, "limit: expected"),
    ("mode=quick", npy(QUERIES), 400, "mode: expected"),
    ("filter={", npy(QUERIES), 400, "?filter: "),
    ("id=1", npy(QUERIES), 400, "?id: "),
    ("format=npy", npy(QUERIES), 400, "?format: expected json or npz"),
    ("limit=3", b'{"queries": []}', 400, "?limit: this is for an .npy body"),
    ("format=npz&limit=10000", npy(np.zeros((9000, 6), "u1")), 413, "9000 rows of 10000 results"),
], ids=lambda value: None if isinstance(value, (str, int)) else "")
def test_a_bad_batch_names_its_fault(points, parameters, body, status, start):
    got, _, message = points.refusal("POST", f"/query/batch?{parameters}", body)
    assert got == status and message.startswith(start), message


def test_a_matrix_with_its_ids(points):
    def matrix(parameters, **body):
        return load_npz(points.client.request(
            "POST", f"{points.path}/matrix?format=npz{parameters}", {"mode": "exact", **body}))
    square = matrix("")
    order = square["ids"].astype(int)
    assert order.tolist() == sorted(range(len(ROWS)), key=str)
    assert np.array_equal(square["distances"], cdist(ROWS[order], ROWS[order], "cityblock"))
    assert np.array_equal(matrix("&condensed")["distances"], pdist(ROWS[order], "cityblock"))
    assert matrix("", ids=[])["distances"].shape == (0, 0)


def test_ids_stay_text_in_a_csv(module_server):
    ids = ["plain", 'a,"b"\nc', "-5", "=1+1", " @x", "-1+1", "'quoted"]
    odd = Collection(module_server, dim=1).put(*({"id": id, "vector": [i / 2]}
                                                 for i, id in enumerate(ids)))
    response = module_server.request("POST", f"{odd.path}/matrix?format=csv",
                                     {"ids": ids, "mode": "exact"})
    assert response.headers["Content-Type"] == "text/csv; charset=utf-8"
    head, *rows = csv.reader(io.StringIO(response.text, newline=""))
    shown = ids[:3] + ["'" + id for id in ids[3:]]
    assert head == ["id", *shown] and [row[0] for row in rows] == shown
    assert np.array_equal(np.float64([row[1:] for row in rows]),
                          np.abs(np.arange(7) - np.arange(7)[:, None]) / 2)
