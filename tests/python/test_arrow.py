"""`python -m taxicab load` with Parquet and Arrow. Debian has no pyarrow: see ./run."""

import datetime
import decimal
import io

import numpy as np
import pandas as pd
import pytest
from reference import load_command, payloads, peak_growth, stored, stored_rows, vectors

pa = pytest.importorskip("pyarrow", reason="pyarrow is not installed")
pq = pytest.importorskip("pyarrow.parquet")
feather = pytest.importorskip("pyarrow.feather")

pytestmark = pytest.mark.filterwarnings("ignore:.*[Ff]eather")


def ipc(new):
    def write(table, path):
        with new(path, table.schema) as writer:
            writer.write_table(table, max_chunksize=500)
    return write


WRITERS = {
    "parquet": lambda table, path: pq.write_table(table, path, row_group_size=500),
    "file": ipc(pa.ipc.new_file), "stream": ipc(pa.ipc.new_stream),
    "feather": lambda table, path: feather.write_feather(table, path, "lz4", chunksize=500),
    "feather 1": lambda table, path: feather.write_feather(table, path, version=1),
}
DATA = vectors(1100, 3)
IDS = [f"p{row}" for row in range(len(DATA))]
TABLE = pa.table({"id": IDS, **{f"e{column}": DATA[:, column] for column in range(3)},
                  "label": np.arange(len(DATA)) % 7})


def parquet(folder, table):
    pq.write_table(pa.table(table), folder / "a.parquet")
    return folder / "a.parquet"


@pytest.mark.parametrize("format", WRITERS)
def test_each_format_is_known_by_its_content(client, name, tmp_path, format):
    WRITERS[format](TABLE, str(tmp_path / "table"))
    assert "dim 3, from e0, e1, e2" in load_command(client, name, tmp_path / "table", "--k=2")
    collection = client.collection(name)
    assert (stored_rows(collection, IDS) == DATA).all()
    assert collection.get("p1099").payload == {"label": 1099 % 7}
    whole = (tmp_path / "table").read_bytes()
    assert collection.load(io.BytesIO(whole))["imported"] == len(DATA)
    (tmp_path / "table").write_bytes(whole[:len(whole) * 2 // 3])
    assert "cannot be read as" in load_command(client, name, tmp_path / "table", expect=1)


@pytest.mark.parametrize("column", ["embedding", "v"])
@pytest.mark.parametrize("kind", [
    pa.list_(pa.float64()), pa.large_list(pa.int8()), pa.list_(pa.float16(), 4),
    pa.fixed_shape_tensor(pa.float32(), [2, 2])], ids=str)
def test_vectors_in_one_column(client, name, tmp_path, kind, column):
    rows = [[1, 2, 3, 4], [5, 6, 7, 8]]
    values = pa.array(rows).cast(getattr(kind, "storage_type", kind)).cast(kind)
    path = parquet(tmp_path, {"id": [2**62 + 1, 5], column: values, "title": ["a", "b"]})
    assert stored(client.load(name, path)) == {2**62 + 1: rows[0], 5: rows[1]}


def test_payloads_keep_their_types(client, name, tmp_path):
    instant = datetime.datetime(2020, 1, 2, 3, 4, 5, tzinfo=datetime.timezone.utc)
    columns = {
        "Genre": (pa.array(["sci-fi"]).dictionary_encode(), "sci-fi"), "code": (["007"], "007"),
        "day": ([instant.date()], "2020-01-02"), "raw": ([b"\xff"], "/w=="),
        "when": (pa.array([instant], pa.timestamp("ns", "UTC")), "2020-01-02T03:04:05+00:00"),
        "year": ([decimal.Decimal("1999.0")], 1999), "tags": ([["a", "b"]], ["a", "b"]),
        "cast": ([{"name": "Ann"}], {"name": "Ann"}),
        "more": (pa.array([[("a", "b")]], pa.map_(pa.string(), pa.string())), {"a": "b"})}
    table = {"x": [0.5], "none": [None], **{name: pair[0] for name, pair in columns.items()}}
    collection = client.load(name, parquet(tmp_path, table), id="none")
    assert stored(collection) == {0: [0.5]}
    assert payloads(collection) == {0: {name: pair[1] for name, pair in columns.items()}}


@pytest.mark.parametrize("content", [{"x": [0.5, 1, 2]}, {"embedding": [[0.5], [1], [2]]}])
@pytest.mark.parametrize("index, ids", [
    (None, [0, 1, 2]), (["c", "a", "b"], ["c", "a", "b"]), ([0, 1, 0], [0, 1, 2]),
    (pd.Index([30, 10, 25], name="sku"), [30, 10, 25]),
    (pd.RangeIndex(5, 8, name="sku"), [5, 6, 7])])
def test_the_index_of_pandas_is_no_part_of_the_vector(client, name, tmp_path, content, index, ids):
    pd.DataFrame(content, index).to_parquet(tmp_path / "a.parquet")
    load_command(client, name, tmp_path / "a.parquet")
    assert stored(client.collection(name)) == dict(zip(ids, [[0.5], [1], [2]]))


def test_periods_are_no_part_of_the_vector(client, name, tmp_path):
    frame = pd.DataFrame({"x": [0.5, 1], "due": pd.PeriodIndex(["2020-01", None], freq="M")})
    frame.to_parquet(tmp_path / "a.parquet")
    collection = client.load(name, tmp_path / "a.parquet")
    assert stored(collection) == {0: [0.5], 1: [1]}
    assert payloads(collection) == {0: {"due": "2020-01"}, 1: {}}


@pytest.mark.parametrize("size", [3, 5000])
def test_the_vectors_of_spark(client, name, tmp_path, size):
    features = [{"type": 0, "size": size, "indices": [1], "values": [5.0]},
                {"type": 1, "size": None, "indices": None, "values": [1.0] * size}]
    collection = client.load(name, parquet(tmp_path, {"features": features, "label": [0, 1]}))
    assert collection.describe()["type"] == ("dense" if size == 3 else "sparse")
    assert collection.distance({"id": 0}, {"id": 1})["distance"] == 4 + size - 1


def test_long_tables_texts_and_options(client, name, tmp_path):
    ratings = pd.DataFrame({"userId": [1, 1, 2], "movieId": [10, 20, 10], "rating": [5, 3, 4.5]})
    ratings.set_index(["userId", "movieId"]).to_parquet(tmp_path / "a.parquet")
    films = client.load(name, tmp_path / "a.parquet", id="movieId", feature="userId")
    assert films.count() == 2 and films.distance({"id": 10}, {"id": 20})["distance"] == (
        pytest.approx(9 / 9.5))
    texts = parquet(tmp_path, {"id": ["a"], "body": ["oil rose"], "stars": [4]})
    assert stored(client.load(name + "t", texts)) == {"a": "oil rose"}


@pytest.mark.parametrize("bad", [None, np.nan, np.inf])
def test_a_bad_value_is_a_bad_row(client, name, tmp_path, bad):
    path = parquet(tmp_path, {"id": ["a", "b", "c"], "x": [1.5, bad, 3]})
    assert "line 2, column 2 (x)" in load_command(client, name, path, expect=1)
    load_command(client, name, path, "--skip-bad-rows")
    assert stored(client.collection(name)) == {"a": [1.5], "c": [3]}


def test_a_table_with_no_rows(client, name, tmp_path):
    assert "no rows" in load_command(client, name, parquet(tmp_path, TABLE[:0]), expect=1)


def test_a_folder_of_parts(client, name, tmp_path):
    for label in range(7):
        (tmp_path / f"label={label}").mkdir()
        parquet(tmp_path / f"label={label}", TABLE.drop(["label"]).take(np.arange(label, 1100, 7)))
    (tmp_path / "_SUCCESS").touch()
    collection = client.load(name, tmp_path, k=2)
    assert (stored_rows(collection, IDS) == DATA).all()
    assert collection.get("p12").payload == {"label": 5}
    parquet(tmp_path, {"x": [1]})
    assert "other columns" in load_command(client, name, tmp_path, expect=1)


@pytest.mark.parametrize("format", ["parquet", "file", "stream"])
def test_a_file_is_not_held_in_memory(client, name, tmp_path, format):
    notes = [np.random.default_rng(row).bytes(1000).hex() for row in range(30_000)]
    table = pa.table({"embedding": [[1.0]] * len(notes), "note": notes})
    WRITERS[format](table[:2000], str(tmp_path / "small"))
    WRITERS[format](table, str(tmp_path / "large"))
    assert peak_growth(client, name, tmp_path / "large", tmp_path / "small") < table.nbytes / 2
    assert client.collection(name).count() == len(notes)
