"""The binary formats, JSON, svmlight and archives; and what all formats have in common."""

import gzip
import io
import json
import tarfile

import numpy as np
import pytest
from sklearn.datasets import dump_svmlight_file
from writers import idx, matrix_of, npy, tar, vecs

MATRIX = np.arange(-20, 40).reshape(12, 5) * 3


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [end + kind for end in "<>" for kind in
                                   "f2 f4 f8 i2 i4 i8 u2 u4 u8".split()] + ["i1", "u1", "?"])
def test_npy(importer, dtype, order):
    kind = np.dtype(dtype).kind
    values = {"f": MATRIX / 7, "i": MATRIX}.get(kind, abs(MATRIX) * 2)
    array = values.astype(dtype, order=order)
    assert np.array_equal(matrix_of(importer.load(npy(array)).points), np.float32(array))


def test_every_finite_half_float(importer):
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    array = halves[np.isfinite(halves)].reshape(62, -1)
    assert np.array_equal(matrix_of(importer.load(npy(array)).points), np.float32(array))


@pytest.mark.parametrize("order", "CF")
def test_npy_rows_of_several_axes_are_flattened_alike(importer, order):
    array = np.arange(120.0).reshape(5, 2, 3, 4).copy(order)
    points = importer.load(npy(array, version=(2, 0))).points
    assert np.array_equal(matrix_of(points), array.reshape(5, -1))


def test_fortran_order_past_one_tile(importer):
    array = np.asfortranarray(np.random.default_rng(3).integers(0, 99, (1100, 1000)), float)
    assert np.array_equal(matrix_of(importer.load(npy(array)).points), array)


def test_npy_of_one_axis_needs_a_dim(importer):
    assert "--dim" in importer.refusal(npy(np.arange(6)))["message"]
    assert matrix_of(importer.load(npy(np.arange(6)), dim=3).points).tolist() == [[0, 1, 2],
                                                                                  [3, 4, 5]]


def test_labels_become_payloads_with_every_digit(importer):
    name = importer.load(npy(np.eye(2))).name
    points = importer.load(npy(np.array([-3, 2**62 + 1])), into=name, payloads_only="1").points
    assert points == {"0": ([1, 0], {"label": -3}), "1": ([0, 1], {"label": 2**62 + 1})}


POSITIVE = abs(MATRIX)
ROWS = [{"id": row, "vector": vector} for row, vector in enumerate(POSITIVE.tolist())]
FILES = {
    "npy": npy(POSITIVE),
    "npy in Fortran order": npy(np.asfortranarray(POSITIVE)),
    "fvecs": vecs(POSITIVE, "<f4"),
    "bvecs": vecs(POSITIVE, "u1"),
    "ivecs": vecs(POSITIVE, "<i4"),
    "idx of bytes": idx(POSITIVE.reshape(12, 1, 5), 0x08, "u1"),
    "idx of shorts": idx(POSITIVE, 0x0B, ">i2"),
    "idx of doubles": idx(POSITIVE, 0x0E, ">f8"),
    "ndjson": "".join(json.dumps(row) + "\n" for row in ROWS).encode(),
    "ndjson of arrays": "".join(f"{row}\r\n" for row in POSITIVE.tolist()).encode("utf-16"),
    "ndjson files joined": "".join(f"\ufeff{json.dumps(row)}\n" for row in ROWS).encode(),
    "json": json.dumps(ROWS).encode(),
    "json indented": json.dumps(ROWS, indent=2).encode("utf-8-sig"),
    "json body of a put": json.dumps({"points": ROWS}).encode(),
    "json objects in series": "".join(json.dumps(row, indent=1) for row in ROWS).encode(),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", FILES)
def test_format_is_told_from_the_content(importer, name, pack):
    loaded = importer.load(pack(FILES[name]))
    assert loaded.detected["format"] == name.split()[0]
    assert loaded.detected["gzip"] is (pack is gzip.compress)
    assert np.array_equal(matrix_of(loaded.points), POSITIVE)


@pytest.mark.parametrize("name", FILES)
def test_truncated_file_is_an_error_and_stores_only_whole_rows(importer, name):
    packed = gzip.compress(FILES[name])
    for data in FILES[name][:-7], packed[:-1], packed[:len(packed) // 2]:
        error = importer.refusal(data, format=name.split()[0])
        points = importer.points(error["name"]) or {}
        assert len(points) == error["imported"]
        assert matrix_of(points).tolist() == POSITIVE[:len(points)].tolist()


def test_upload_may_be_cut_into_pieces_anywhere(importer):
    data = gzip.compress("id;text\r\nä;\"x\r\ny\"\r\n".encode("utf-16"))
    assert importer.load(bytes([byte]) for byte in data).points == {"ä": ("x\ny", {})}


@pytest.mark.parametrize("data, cause", [
    (npy(np.eye(2)) + npy(np.eye(2)), "goes on after"),
    (npy(np.eye(2, dtype=complex)), "<c16"),
    (npy(np.array([["a"]], dtype=object)), "|O"),
    (npy(np.zeros(2, dtype="f4,f4")), "records"),
    (npy(np.array([[1, 2], [3, np.nan]])), "row 1: index 1"),
    (npy(np.array([[1e300]])), "row 0: index 0"),
    (vecs(np.eye(3), "<f4") + vecs(np.eye(2), "<f4"), "row 3: expected 3 values, got 2"),
    (gzip.compress(b"1.5,2\n")[:-8] + bytes(8), "gzip data is damaged"),
    (b"PK\x03\x04" + bytes(40), "zip archive"),
    (bytes(range(256)), "--format"),
    (b'{"vector":[1,2]}\n{"vector":[1]}\n', "line 2: vector: expected 2 values, got 1"),
    (b'[{"vector":[1]} {"vector":[2]}]', "expected ',' or ']'"),
    (b'[{"vector":[1]}] []', "nothing more"),
    (b'{"x":{"0":1},"y":{"0":2}}', 'orient="records"'),
    (b'{"x":1.5}\n{"x":1,"y":2}\n', "line 1, column 2 (y): expected a number"),
    (b'{"x":1.5}\n' * 5000 + b'{"x":1,"y":2}\n', 'line 5001: the member "y"'),
    (b"1 1:2\n1 1:2\n1 3:4 5\n", "line 3, column 3"),
    (b"1 1:2 1:3\n", "index 1 is repeated"),
    (tar({"a.txt": b"x" * 600})[:1024], "truncated"),
    (tar({"a.txt": b"fine", "b.png": b"\x89PNG\0\0"}), "b.png: "),
])
def test_refusal_names_the_cause(importer, data, cause):
    assert cause in importer.refusal(data)["message"]


def test_other_members_of_a_json_row_become_payload(importer):
    rows = ('{"ID": 9007199254740993, "Embedding": [1, 2], "text": "a", "payload": {"n": 1}}\n'
            '{"Embedding": [3, 4], "tags": ["x", {"y": null}]}\n')
    assert importer.load(rows).points == {"9007199254740993": ([1, 2], {"text": "a", "n": 1}),
                                          "1": ([3, 4], {"tags": ["x", {"y": None}]})}
    rows = '[{"url": "u", "title": "T", "body": "B"}]'
    assert importer.load(rows, id="url").points == {"u": ("B", {"title": "T"})}
    assert importer.load(rows, text="title").points == {"0": ("T", {"url": "u", "body": "B"})}
    assert importer.load('[{"id":"a","x":1}]').points == {"a": ([1], {})}


def test_bad_first_rows_can_be_skipped_and_keep_their_numbers(importer):
    loaded = importer.load('{"vector": [1,\n{"vector": [2]}\n' + "nonsense\n" * 150,
                           skip_bad_rows="true")
    assert (loaded.points, loaded.skipped) == ({"1": ([2], {})}, 151)
    assert [row["line"] for row in loaded.skipped_rows] == [1, *range(3, 102)]


def test_svmlight_written_by_scikit_learn(importer):
    out = io.BytesIO()
    dump_svmlight_file([[0, 1.5, 0], [0, 0, 0], [-2, 0, 1e-3]], [1, -1, 2.5], out,
                       comment="three rows", query_id=[7, 7, 8])
    assert importer.load(out.getvalue()).points == {
        "0": ({"indices": [1], "values": [1.5]}, {"label": 1, "qid": 7}),
        "1": ({"indices": [], "values": []}, {"label": -1, "qid": 7}),
        "2": ({"indices": [0, 2], "values": [-2, 0.001]}, {"label": 2.5, "qid": 8})}
    assert importer.load(out.getvalue(), dim=3).points["2"][0] == [-2, 0, 0.001]
    assert "below 2" in importer.refusal(out.getvalue(), dim=2)["message"]

    out = io.BytesIO()
    dump_svmlight_file([[1], [2]], [[1, 0, 1], [0, 0, 0]], out, multilabel=True)
    assert [payload for _, payload in importer.load(out.getvalue()).points.values()] == [
        {"label": [0, 2]}, {}]


@pytest.mark.parametrize("format", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT])
def test_archive_of_texts(importer, format):
    long_name = "d" * 90 + "/" + "é" * 40
    files = {"./a.txt": "café\r\n".encode("utf-16"), long_name: "thé".encode("cp1252"),
             "b.txt.gz": gzip.compress(b"packed"), "x/.hidden": b"\0", "empty": b""}
    assert importer.load(gzip.compress(tar(files, format))).points == {
        "a.txt": ("café\n", {}), long_name: ("thé", {}), "b.txt": ("packed", {}), "empty": ("", {})}


@pytest.mark.parametrize("first, second", [(npy(np.eye(2)), npy(np.ones((2, 2)))),
                                           (",x,y\n0,1,0\n1,0,1\n", ",x,y\n0,1,1\n1,1,1\n")])
def test_second_file_of_numbered_rows_needs_a_prefix(importer, first, second):
    loaded = importer.load(first)
    assert importer.load(first, into=loaded.name).points == loaded.points
    error = importer.refusal(second, 409, into=loaded.name)
    assert "--id-prefix" in error["message"] and error["imported"] == 0
    assert importer.load(second, into=loaded.name, id_prefix="b-").points == {
        **loaded.points, "b-0": ([1, 1], {}), "b-1": ([1, 1], {})}


def test_collection_is_made_only_when_asked_and_only_for_a_good_row(importer):
    assert importer.refusal("1.5,2\n", 404, into="absent")["imported"] == 0
    assert importer.points(importer.refusal("id,x\na,NaN\nb,1\n")["name"]) is None
    loaded = importer.load("1.5,2\n", seed=5, estimator="median", normalize="true")
    about = importer.server.get(f"/v1/collections/{loaded.name}")
    assert loaded.created
    assert [about[key] for key in ("dim", "k", "seed", "estimator", "normalize")] == [
        2, 8, 5, "median", True]
    for other in {"k": 16}, {"seed": 6}, {"type": "text"}, {"dim": 3}, {"normalize": "false"}:
        assert "other settings" in importer.refusal("1.5,2\n", 409, into=loaded.name,
                                                    **other)["message"]
    assert not importer.load("1.5,2\n", into=loaded.name, create="true", k=8).created
    assert "holds texts" in importer.refusal('"a"', into=loaded.name, format="ndjson")["message"]
    assert "?formt" in importer.refusal("1.5,2\n", formt="csv")["message"]
