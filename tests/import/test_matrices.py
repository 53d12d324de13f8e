"""Matrices as SciPy, NumPy and the big-ann benchmarks write them, and --transpose."""

import struct

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from writers import matrix_of, npy, vecs, written, zip_of

SPARSE = scipy.sparse.random(40, 25, 0.1, random_state=1, dtype=np.float32).tolil()
SPARSE[[0, 17, 39]] = 0
SPARSE = SPARSE.tocsr()
DENSE = np.arange(-6, 6).reshape(4, 3)


def dense_of(points, width):
    matrix = np.zeros((len(points), width), np.float32)
    for id, (vector, _) in points.items():
        matrix[int(id), vector["indices"]] = vector["values"]
    return matrix


def bin_file(array, dtype):
    return struct.pack("<II", *array.shape) + array.astype(dtype).tobytes()


SPARSE_FILES = {
    **{form: written(scipy.sparse.save_npz, SPARSE.asformat(form))
       for form in ("csr", "csc", "coo")},
    "uncompressed": written(scipy.sparse.save_npz, SPARSE, compressed=False),
    "savez": written(np.savez, data=SPARSE.data, indices=SPARSE.indices, indptr=SPARSE.indptr,
                     shape=SPARSE.shape),
    "mtx": written(scipy.io.mmwrite, SPARSE, comment="made\nup", precision=9),
}


@pytest.mark.parametrize("name", SPARSE_FILES)
def test_sparse_matrix(importer, name):
    data, expected = SPARSE_FILES[name], SPARSE.toarray()
    assert np.array_equal(dense_of(importer.load(data).points, 25), expected)
    assert np.array_equal(dense_of(importer.load(data, transpose="true").points, 40), expected.T)
    assert np.array_equal(matrix_of(importer.load(data, type="dense").points), expected)
    for cut in len(data) // 2, len(data) - 30:
        error = importer.refusal(data[:cut])
        assert importer.points(error["name"]) is None


SQUARE = np.array([[1, 2, 0], [2, 0, 3], [0, 3, 4]])
SKEW = np.triu(SQUARE, 1) - np.triu(SQUARE, 1).T


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("matrix, symmetry", [(DENSE, "general"), (SQUARE, "symmetric"),
                                              (SKEW, "skew-symmetric")])
def test_matrix_market_of_each_symmetry(importer, form, matrix, symmetry):
    data = written(scipy.io.mmwrite, form(matrix), symmetry=symmetry)
    assert symmetry.encode() in data
    assert np.array_equal(matrix_of(importer.load(data, type="dense").points), matrix)


def test_matrix_market_pattern_repeats_and_bad_entries(importer):
    data = "%%MatrixMarket matrix coordinate pattern general\n2 2 4\n2 1\n3 1\n1 2\n2 1\n"
    assert "line 4: an entry is outside" in importer.refusal(data)["message"]
    points = importer.load(data, skip_bad_rows="true").points
    assert dense_of(points, 2).tolist() == [[0, 1], [2, 0]]


def test_sparse_matrix_larger_than_the_sorter_holds(importer):
    matrix = scipy.sparse.random(300, 3000, 0.4, "csc", np.float32, random_state=2,
                                 data_rvs=lambda n: np.arange(n) % 250 + 1)
    data = written(scipy.sparse.save_npz, matrix, compressed=False)
    assert np.array_equal(matrix_of(importer.load(data, type="dense").points), matrix.toarray())


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_of_dense_arrays(importer, save):
    assert np.array_equal(matrix_of(importer.load(written(save, DENSE)).points), DENSE)
    data = written(save, y=np.arange(4), data=DENSE)
    loaded = importer.load(data)
    joined = importer.follow(data, loaded.detected["notes"][0], "--member", into=loaded.name,
                             payloads_only="true")
    assert joined.points["3"] == ([3, 4, 5], {"label": 3})
    data = written(save, train=DENSE, test=-DENSE)
    assert "train.npy, test.npy" in importer.refusal(data)["message"]
    assert np.array_equal(matrix_of(importer.load(data, member="test").points), -DENSE)


@pytest.mark.parametrize("format, dtype", [("fbin", "<f4"), ("u8bin", "u1"), ("i8bin", "i1")])
def test_bin(importer, format, dtype):
    data = bin_file(DENSE, dtype)
    for parameters in {"filename": f"base.1M.{format}"}, {"format": format}:
        assert np.array_equal(matrix_of(importer.load(data, **parameters).points),
                              DENSE.astype(dtype))
    assert "truncated" in importer.refusal(data[:-1], format=format)["message"]
    assert "goes on after" in importer.refusal(data + b"\0", format=format)["message"]


@pytest.mark.parametrize("data, cause", [
    (written(scipy.sparse.save_npz, SPARSE.todia()), "matrix.tocsr()"),
    (written(scipy.sparse.save_npz, SPARSE.tobsr((5, 5))), "matrix.tocsr()"),
    (written(scipy.sparse.save_npz, SPARSE.astype(complex)), "<c16"),
    (zip_of({f"{name}.npy": npy(np.array(values)) for name, values in
             {"indices": [0], "indptr": [0, 2], "shape": [1, 1], "data": [1.5]}.items()}), "fit"),
    (written(scipy.io.mmwrite, DENSE * 1j), "real numbers"),
    (b"%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 2\n1 1 3\n", "goes on after"),
    (bin_file(DENSE, "<f4"), "--format fbin"),
])
def test_refusal_names_the_cause(importer, data, cause):
    assert cause in importer.refusal(data)["message"]


COUNTS = pd.DataFrame({"s1": [1, 0, 7], "s2": [0, 5, 2]}, pd.Index(["g1", "g2", "g3"], name="gene"))
SAMPLES = {"s1": ([1, 0, 7], {}), "s2": ([0, 5, 2], {})}


@pytest.mark.parametrize("data", [
    COUNTS.to_csv(), COUNTS.rename_axis(None).to_csv(), COUNTS.to_csv(sep="\t", index_label=False),
    COUNTS.to_csv(index=False), COUNTS.reset_index().to_json(orient="records"),
    "# Constructed from biom file\n" + COUNTS.rename_axis("#OTU ID").assign(
        taxonomy="k__Bacteria; p__x").to_csv(sep="\t"),
    "#1.2\n3\t2\n" + COUNTS.assign(Description="na")[["Description", "s1", "s2"]].to_csv(sep="\t"),
    COUNTS.set_axis(["g", "g", "h"]).to_csv(),
])
def test_transposed_table(importer, data):
    assert importer.load(data, transpose="true").points == SAMPLES


def test_transposed_table_is_matched_by_the_names_of_its_rows(importer):
    name = importer.load(COUNTS.to_csv(), transpose="true").name
    more = "gene,s3\ng3,9\ng1,8\ng2,0\n"
    assert importer.load(more, into=name, transpose="true").points["s3"] == ([8, 0, 9], {})
    assert importer.load("id,g2,g1,g3\ns4,1,2,3\n", into=name).points["s4"] == ([2, 1, 3], {})
    error = importer.refusal(more.replace("g2", "g4"), 409, into=name, transpose="true")
    assert "g1, g2, g3" in error["message"] and "g1, g4, g3" in error["message"]


def test_transposed_table_with_facts_about_its_rows(importer):
    text = COUNTS.assign(Start=[5, 90, 400], Length=[20, 30, 44]).to_csv()
    loaded = importer.load(text, transpose="true")
    note, = loaded.detected["notes"]
    assert importer.follow(text, note, "--columns", transpose="true").points == SAMPLES
    assert "--transpose" in importer.refusal(COUNTS.to_csv(), 409, into=loaded.name)["message"]


def test_transposed_table_takes_the_other_flags(importer, module_server):
    text = COUNTS.to_csv()
    assert importer.load(text, transpose="true", type="sparse", columns="s2").points == {
        "s2": ({"g2": 5, "g3": 2}, {})}
    assert importer.refusal(text + "g4,,1\n", transpose="true")["line"] == 5
    assert importer.load(text + "g4,,1\n", transpose="true", skip_bad_rows="true").points == SAMPLES
    assert "points   s1, s2" in module_server.cli("load", "t", "-", "--transpose",
                                                  input=text).stdout


def test_transposed_table_past_one_tile(importer):
    counts = np.random.default_rng(3).integers(0, 9, (7000, 320))
    text = pd.DataFrame(counts).add_prefix("s").to_csv()
    assert np.array_equal(matrix_of(importer.load(text, transpose="true").points, "s"), counts.T)


def test_transposed_array(importer):
    for data in npy(DENSE), npy(np.asfortranarray(DENSE)):
        assert np.array_equal(matrix_of(importer.load(data, transpose="true").points), DENSE.T)
    for data in vecs(DENSE, "<f4"), "1 1:2\n", '{"vector":[1]}':
        assert "--transpose is for" in importer.refusal(data, transpose="true")["message"]
