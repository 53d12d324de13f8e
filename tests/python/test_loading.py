"""Client.load with data in memory, and with the files that go to the server as they are."""

import datetime
import gzip
import io
import uuid

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import taxicab
from reference import payloads, stored, stored_rows, vectors

pytestmark = pytest.mark.filterwarnings("error")

WHOLE = np.arange(24).reshape(6, 4) * 5 % 17
ARRAYS = {
    **{dtype: WHOLE.astype(dtype) for dtype in "u1 i1 >i2 i8 u8 f2 >f4 f8 g O".split()},
    "bool": WHOLE > 8, "fortran": np.asfortranarray(WHOLE), "view": WHOLE[::-2, 1::2],
    "broadcast": np.broadcast_to(WHOLE[0], (3, 4)), "images": WHOLE.reshape(6, 2, 2),
    "lists": WHOLE.tolist(), "masked": np.ma.array(WHOLE), "frame": pd.DataFrame(WHOLE),
    "matrix": scipy.sparse.csr_matrix(WHOLE).todense(), "series": pd.Series(list(WHOLE)),
    "one column": WHOLE[:, :1],
}
IDS = {
    "integers": [30, -4, 2**70], "numpy": np.array([9, 10, 8]), "digits": ["10", "007", "9"],
    "words": ["b", "é/?#%", ".."], "spaces": ["a b", "c\nd", " "], "mixed": [2, "1", "a"],
    "floats": [0.5, 2.0, -1e-3], "tuples": [("a", 1), ("a", 2), ("b", 1)],
    "uuids": [uuid.UUID(int=n) for n in (3, 1, 2)],
    "dates": [datetime.date(2020, 1, day) for day in (3, 1, 2)],
    "instants": np.array(["2021", "2020", "2022"], "datetime64[ns]"),
}


@pytest.mark.parametrize("ids", [False, True])
@pytest.mark.parametrize("kind", ARRAYS)
def test_any_array_reads_back(client, name, kind, ids):
    data = ARRAYS[kind]
    expected = np.array(data.tolist() if kind == "series" else data, float).reshape(len(data), -1)
    ids = [f"p{row}" for row in range(len(data))] if ids else None
    collection = client.load(name, data, ids=ids)
    assert (stored_rows(collection, ids or range(len(data))) == expected).all()
    assert (collection.kneighbors(data, 1)[0] == 0).all()


@pytest.mark.parametrize("ids", [None, range(5000, 2000, -1)])
def test_an_array_of_several_blocks(client, name, ids):
    data = vectors(3000, 100)
    collection = client.load(name, data, ids=ids, k=2)
    assert collection.count() == 3000
    for row in 0, 2620, 2621, 2999:
        assert (np.float32(collection.get(ids[row] if ids else row).vector) == data[row]).all()


@pytest.mark.parametrize("kind", IDS)
def test_ids_keep_their_type_and_order(client, name, kind):
    ids, data = list(IDS[kind]), np.array([[0], [1], [3]])
    collection = client.load(name, data, ids=IDS[kind], payloads=[{"row": n} for n in range(3)])
    for handle in collection, client.collection(name, ids=IDS[kind]):
        found = [hit.id for hit in handle.query([0])]
        assert found == ids and [type(id) for id in found] == [
            int if kind == "numpy" else type(id) for id in ids]
        assert handle.kneighbors([[9]], 3)[1][0].tolist() == ids[::-1]
        graph, rows = handle.graph(1, return_ids=True)
        assert rows.tolist() == ids and graph.indices.tolist() == [1, 0, 1]
        assert [handle.get(id).payload for id in ids] == [{"row": n} for n in range(3)]
        assert [hit.id for hit in handle.query(id=ids[0], filter={"has_id": ids[2:]})] == ids[2:]
    assert collection.delete(ids[2]) and collection.delete_many(ids) == 2


def test_a_vector_whose_bytes_look_like_text(client, name):
    data = np.frombuffer(b"1 2 3 4\n5 6 7 8\n", "<f4").reshape(2, 2)
    assert (stored_rows(client.load(name, data, ids=["a", "b"]), "ab") == data).all()


@pytest.mark.parametrize("ids, expected", [
    (range(1200), int), ([*range(1200), "x"], str), (["10001", "02134"], str), ([-3, 4], int)])
def test_a_collection_opened_by_name_has_one_type_of_id(client, name, ids, expected):
    client.load(name, vectors(len(ids), 2), ids=ids, k=2)
    assert {type(hit.id) for hit in client.collection(name).query([0, 0])} == {expected}
    assert {type(hit.id) for hit in client.collection(name, id_type=str).query([0, 0])} == {str}


@pytest.mark.parametrize("data, options, message", [
    ([[1, 2], [3, np.nan]], {}, "row 1, column 1: expected a finite number"),
    ([[1, 2], [1e300, 4]], {}, r"row 1, column 0: .* got 1e\+300"),
    ([[1, None]], {}, "row 0, column 1"),
    (np.ma.masked_equal([[1, 2]], 1), {}, "row 0, column 0"),
    (np.array([[1, -2**63]]), {}, "row 0, column 1"),
    (scipy.sparse.csr_matrix([[0, 0, 0], [0, 0, np.inf]]), {}, "row 1, column 2"),
    ([[1, 2], [3]], {}, "rows of one length"),
    ([1, 2], {}, r"shape \(2,\)"),
    ([[1j]], {}, "real numbers"),
    ([], {}, "no rows"),
    (np.empty((0, 3)), {}, "no rows"),
    (scipy.sparse.csr_matrix((0, 3)), {}, "no rows"),
    (np.empty((2, 0)), {"ids": [1, 2]}, "values|vector"),
    (pd.DataFrame({"x": []}), {}, "no rows"),
    (["a", None], {}, "row 1: expected a text"),
    ([[1], [2]], {"ids": [7, "7"]}, "row 1: the id '7' is also that of row 0"),
    ([[1], [2]], {"ids": [1, None]}, "row 1: None cannot be an id"),
    ([[1], [2]], {"ids": ["a", ""]}, "row 1: an id has 1 to 255 bytes"),
    ([[1], [2]], {"ids": [1]}, "1 ids for 2 rows"),
    ([[1], [2]], {"ids": "ab"}, "a list of ids"),
    ([[1], [2]], {"payloads": [{}]}, "1 payloads for 2 rows"),
    ([[1], [2]], {"payloads": [{}, {"a": object()}]}, "type object"),
    (pd.DataFrame({"x": [1, 2]}, [5, 5]), {}, "the id 5 is also that of row 0"),
    (pd.DataFrame([[1, "a"]], columns=["x", "x"]), {}, "two columns are called 'x'"),
    ({"x": [1]}, {}, "got dict"),
    ([[1]], {"nomralize": True}, "nomralize"),
])
def test_bad_data_is_named_and_nothing_is_stored(client, name, data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        client.load(name, data, **options)
    assert name not in [each["name"] for each in client.collections()]


@pytest.mark.parametrize("ids", [None, ["a", "b", "c"], ["a a", "b", "c"]])
def test_bad_rows_can_be_skipped_or_filled(client, name, ids):
    data, rows = np.array([[0, 1], [np.nan, 2], [4, 5]]), ids or [0, 1, 2]
    with pytest.warns(taxicab.LoadWarning, match="skipped: 1") as caught:
        skipped = client.load(name, data, ids=ids, skip_bad_rows=True)
    assert caught[0].filename == __file__
    assert skipped.graph(1).toarray().tolist() == [[0, 0, 8], [0, 0, 0], [8, 0, 0]]
    with pytest.warns(taxicab.LoadWarning, match="1 missing value"):
        filled = client.load(name + "f", data, ids=ids, fill_missing=0)
    assert filled.get(rows[1]).vector == [0, 2]


def test_rounding_that_blurs_the_distances_gets_a_warning(client, name):
    with pytest.warns(taxicab.LoadWarning, match="column 1"):
        client.load(name, [[0, 1_700_000_000], [1, 1_700_000_003]])
    with pytest.warns(taxicab.LoadWarning, match="float32"):
        client.load(name + "tiny", [[1e-60], [3e-60]])
    assert client.load(name + "exact", [[16_000_000], [16_000_001]]).graph(1).sum() == 2


def test_loading_twice(client, name):
    data = vectors(4, 2)
    client.load(name, data)
    collection = client.load(name, data)
    with pytest.raises(taxicab.ConflictError):
        client.load(name, data + 1)
    assert (stored_rows(collection, range(4)) == data).all()

    assert collection.load(data[:2] + 1, ids=[9, 3])["imported"] == 2
    collection.load(data[:2] + 2, id_prefix="b")
    assert collection.graph(1, return_ids=True)[1].tolist() == [0, 1, 2, 3, 9, "b0", "b1"]
    assert (np.float32(collection.get(3).vector) == data[1] + 1).all()
    assert collection.load(data[:0])["imported"] == 0


@pytest.mark.parametrize("ids", [None, ["z", "y", "x"]])
@pytest.mark.parametrize("form", ["csr_matrix", "csc_array", "coo_matrix", "lil_matrix"])
def test_sparse_matrices(client, name, form, ids):
    dense = np.array([[0, 0, 0], [0, 2.5, 0], [1, 0, -3]])
    matrix, rows = getattr(scipy.sparse, form)(dense), ids or range(3)
    assert stored(client.load(name, matrix, ids=ids)) == dict(zip(rows, [
        {"indices": [], "values": []}, {"indices": [1], "values": [2.5]},
        {"indices": [0, 2], "values": [1, -3]}]))
    client.load(name + "d", matrix, ids=ids, type="dense")
    assert (stored_rows(client.load(name + "d", matrix, ids=ids), rows) == dense).all()


def test_repeated_entries_add_up_and_the_matrix_is_left_alone(client, name):
    matrix = scipy.sparse.csr_matrix(([1, 2, 4], [5, 0, 5], [0, 3]))
    assert stored(client.load(name, matrix, ids=[7]))[7] == {"indices": [0, 5], "values": [2, 5]}
    assert matrix.indices.tolist() == [5, 0, 5]


@pytest.mark.parametrize("form", [list, np.array, pd.Series, iter])
def test_texts(client, name, form):
    texts = ["oil prices rose", 'wheat "fell"\n', "1 2 3", "日本語"]
    collection = client.load(name, form(texts), payloads=pd.DataFrame({"n": [1, None, 3, 4]}))
    assert stored(collection) == dict(enumerate(texts))
    assert payloads(collection) == {0: {"n": 1}, 1: {}, 2: {"n": 3}, 3: {"n": 4}}
    assert collection.kneighbors(form(texts[::-1]), 1)[1].ravel().tolist() == [3, 2, 1, 0]


def test_a_frame_is_read_as_a_table(client, name):
    frame = pd.DataFrame({
        "Title": ["1984", "Up"], "x": [0.5, 2], "code": ["02134", "10001"], "year": [1984, 2009],
        "y": pd.array([1, 2], "Int64"), "seen": pd.to_datetime(["2020-01-02", None]),
        "tags": [["a", "b"], []], "id": ["p", "q"]}, index=pd.Index([20, 10], name="film"))
    films = client.load(name, frame)
    assert stored(films) == {20: [0.5, 1], 10: [2, 2]}
    assert payloads(films) == {
        20: {"Title": "1984", "code": "02134", "year": 1984, "seen": "2020-01-02T00:00:00",
             "tags": ["a", "b"], "id": "p"},
        10: {"Title": "Up", "code": "10001", "year": 2009, "tags": [], "id": "q"}}
    later = client.collection(name)
    assert later.kneighbors(frame[frame.columns[::-1]], 1)[1].tolist() == [[20], [10]]
    assert later.query(frame.loc[10])[0].id == 10
    with pytest.raises(ValueError, match="column 'y'"):
        later.kneighbors(frame[["x", "year"]])
    assert stored(client.load(name + "x", frame, id="id", columns=["year"])) == {
        "p": [1984], "q": [2009]}


@pytest.mark.parametrize("index", [None, pd.date_range("2020", periods=150, tz="UTC")[::-1]])
def test_a_frame_of_numbers_is_matched_by_heading(client, name, index):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 3)), index, ["a", "b", "c"])
    client.load(name, frame)
    collection = client.load(name, frame[["c", "a", "b"]])
    assert (stored_rows(collection, frame.index) == frame.to_numpy(np.float32)).all()
    assert collection.kneighbors(frame[["b", "c", "a"]], 1)[1].ravel().tolist() == list(frame.index)

    labelled = client.load(name + "l", frame.assign(label=7))
    assert labelled.describe()["dim"] == 3 and labelled.count({"key": "label", "match": {
        "value": 7}}) == 150


def test_frames_of_vectors_texts_booleans_and_ratings(client, name):
    frame = pd.DataFrame({"text": ["a b", "c"], "embedding": list(np.eye(2))}, ["x", "y"])
    embedded = client.load(name, frame)
    assert stored(embedded) == {"x": [1, 0], "y": [0, 1]}
    assert embedded.kneighbors(frame, 1)[1].tolist() == [["x"], ["y"]]
    assert embedded.query(frame.loc["y"])[0].payload == {"text": "c"}
    assert stored(client.load(name + "t", frame[["text"]])) == {"x": "a b", "y": "c"}
    flags = pd.DataFrame({"read": [True, False], "big": [True, True]})
    assert stored(client.load(name + "b", flags)) == {0: [1, 1], 1: [0, 1]}

    ratings = pd.DataFrame({"user": [1, 1, 2], "film": [30, 4, 30], "stars": [5, 3, 5]})
    films = client.load(name + "r", ratings, id="film", feature="user")
    assert ratings.film.tolist() == [30, 4, 30]
    graph, ids = films.graph(1, return_ids=True)
    assert ids.tolist() == [30, 4] and graph.data.tolist() == [1, 1]
    films.load(pd.DataFrame({"title": ["Up"]}, [4]), payloads_only=True)
    assert payloads(films) == {30: {}, 4: {"title": "Up"}}


def test_ratings_that_are_not_called_so_get_a_warning(client, name):
    ratings = pd.DataFrame({"userId": [1, 1, 2, 2], "movieId": [1, 2, 1, 3], "rating": 4.5})
    for number, frame in enumerate([ratings, ratings[::-1]]):
        with pytest.warns(taxicab.LoadWarning, match="id=COLUMN and feature=COLUMN"):
            client.load(f"{name}-{number}", frame)


def test_many_numbers_win_over_a_text(client, name):
    data = vectors(3, 10)
    frame = pd.DataFrame(data).add_prefix("e").assign(text="oil rose")
    client.load(name, frame)
    assert (stored_rows(client.load(name, frame), range(3)) == data).all()
    client.load(name + "t", frame, text="text")
    assert stored(client.load(name + "t", frame))[0] == "oil rose"


def test_a_frame_with_more_columns_than_json_may_have(client, name):
    frame = pd.DataFrame(vectors(2, 8200), ["a", "b"]).add_prefix("gene")
    assert (stored_rows(client.load(name, frame), "ab") == frame.to_numpy()).all()


def test_the_notes_of_the_server_become_warnings(client, name):
    with pytest.warns(taxicab.LoadWarning, match="sold is not in the vector"):
        client.load(name, pd.DataFrame({"x": [0.5, 1], "sold": [True, False]}))


def test_files_streams_and_folders(client, name, tmp_path):
    table = b"id;x\n7;1,5\n3;2\n"
    (tmp_path / "a b&c.csv.gz").write_bytes(gzip.compress(table))
    assert stored(client.load(name, str(tmp_path / "a b&c.csv.gz"))) == {7: [1.5], 3: [2]}
    assert stored(client.load(name + "s", io.BytesIO(table))) == {7: [1.5], 3: [2]}

    (tmp_path / "notes" / "sub").mkdir(parents=True)
    texts = {"é.txt": "one", "sub/" + "b" * 150: "two " * 200}
    for file, text in {**texts, ".hidden": "three"}.items():
        (tmp_path / "notes" / file).write_text(text)
    assert stored(client.load(name + "f", tmp_path / "notes")) == texts
    with pytest.raises(FileNotFoundError):
        client.load(name, tmp_path / "none.csv")


def test_a_bad_row_in_a_file_has_its_place(client, name):
    with pytest.raises(taxicab.InvalidRequestError, match="line 3, column 2") as caught:
        client.load(name, io.BytesIO(b"id,x,y\na,1,2\nb,,3\n"))
    assert caught.value.code == "invalid_file"
    assert caught.value.details == {"imported": 1, "skipped": 0, "line": 3, "column": 2}


def test_a_dry_run_is_refused_since_a_load_may_take_several_requests(client):
    with pytest.raises(ValueError, match="no dry run"):
        client.load("dry", [[1.0, 2.0]], dry_run=True)


def test_a_file_of_payloads_takes_a_second_call(client, name, tmp_path):
    (tmp_path / "points.csv").write_text("id,x,y\na,1,2\n")
    (tmp_path / "titles.csv").write_text("id,title\na,Up\n")
    with pytest.raises(ValueError, match="second call, with payloads_only=True"):
        client.load(name, tmp_path / "points.csv", payload=tmp_path / "titles.csv")
    films = client.load(name, tmp_path / "points.csv")
    films.load(tmp_path / "titles.csv", payloads_only=True)
    assert films.query([1, 2])[0].payload == {"title": "Up"}
