"""Parquet and Arrow, a batch of rows at a time."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .._arrays import BLOCK_BYTES
from .._optional import require
from .._tables import table, unused_name
from .._uploads import Upload
from .faults import reading

Options = Mapping[str, Any]

BATCH_ROWS = 1024
BUFFER_BYTES = 1 << 16  # for each column; without one, a whole row group is read at once
SPARK_VECTOR = ["type", "size", "indices", "values"]
LONGEST_DENSE_SPARK_VECTOR = 4096
_UNNAMED_LEVEL = re.compile(r"__index_level_(\d+)__")


class _Index:
    """The index of the DataFrame that pandas wrote. It goes first, as it does in pandas' CSV.

    `stored` are its columns in the file, `names` what they are called here, and `id` the one that
    surely holds the ids. A range is not stored, but described: `numbers` is one worth keeping."""

    def __init__(self, schema: Any, rows: int | None) -> None:
        levels = (schema.pandas_metadata or {}).get("index_columns", [])
        self.stored = [level for level in levels if level in schema.names]
        self.numbers: range | None = None
        self.id: str | None = None
        self.names = [_UNNAMED_LEVEL.sub(r"Unnamed: \1", name) for name in self.stored]
        if len(levels) != 1:
            return
        if self.stored:
            name = None if _UNNAMED_LEVEL.fullmatch(levels[0]) else levels[0]
            integers = "int" in str(schema.field(levels[0]).type)
        elif isinstance(levels[0], dict):
            name, integers = levels[0].get("name"), True
            numbers = range(levels[0]["start"], levels[0]["stop"], levels[0]["step"])
            if len(numbers) != rows or (name is None and numbers == range(len(numbers))):
                return
            self.numbers = numbers
        else:
            return
        others = [other for other in schema.names if other not in self.stored]
        # Unnamed integers are left over from a filter or a concat, and may repeat.
        self.names = [unused_name(others, "index", "Unnamed: 0") if name is None else
                      unused_name(others, str(name))]
        if name is not None or not (integers or "id" in map(str.lower, others)):
            self.id = self.names[0]


def _spark_vector(vector: Any) -> Any:
    """Spark keeps each in the smaller form, but a collection has one."""
    if vector is None:
        return None
    values, indices = vector["values"], vector["indices"]
    size = len(values) if indices is None else vector["size"]
    if size > LONGEST_DENSE_SPARK_VECTOR:
        return {"indices": range(size) if indices is None else indices, "values": values}
    entries = dict(enumerate(values) if indices is None else zip(indices, values))
    return [entries.get(index, 0) for index in range(size)]


def _periods(schema: Any) -> dict[str, str]:
    """The dtype of each column of pandas' periods, which are stored as their numbers."""
    return {column["field_name"]: column["numpy_type"]
            for column in (schema.pandas_metadata or {}).get("columns", ())
            if str(column.get("numpy_type")).startswith("period[")}


def _values(pyarrow: Any, column: Any, period: str | None) -> Sequence[Any]:
    kind, types = column.type, pyarrow.types
    if isinstance(kind, pyarrow.BaseExtensionType) and "uuid" not in kind.extension_name:
        return _values(pyarrow, column.storage, period)
    if (types.is_timestamp(kind) or types.is_time64(kind) or types.is_duration(kind)) and (
            kind.unit == "ns"):
        # Python's own types end at microseconds.
        unit = (pyarrow.timestamp("us", kind.tz) if types.is_timestamp(kind) else
                pyarrow.time64("us") if types.is_time64(kind) else pyarrow.duration("us"))
        column = column.cast(unit, safe=False)
    values: list[Any] = column.to_pylist()
    if period:
        pandas = require("pandas", "A column of periods")
        freq = pandas.api.types.pandas_dtype(period).freq
        return [None if each is None else pandas.Period(ordinal=each, freq=freq) for each in values]
    if types.is_struct(kind) and [part.name for part in kind] == SPARK_VECTOR:
        return list(map(_spark_vector, values))
    if types.is_map(kind):
        return [None if pairs is None else dict(pairs) for pairs in values]
    return values


def _upload(schema: Any, batches: Callable[[], Iterable[Any]], total: int | None, options: Options,
            what: str) -> Upload:
    pyarrow = require("pyarrow", what)
    index = _Index(schema, total)
    first = [schema.names.index(name) for name in index.stored]
    rest = [at for at in range(len(schema)) if at not in first]
    periods = list(map(_periods(schema).get, schema.names))

    def stored_rows() -> Iterator[Sequence[Any]]:
        with reading(what):
            for batch in batches():
                step = 1 + min(BATCH_ROWS, batch.num_rows * BLOCK_BYTES // max(1, batch.nbytes))
                for start in range(0, batch.num_rows, step):
                    part = batch.slice(start, step)
                    yield from zip(*(_values(pyarrow, part.column(at), periods[at])
                                     for at in first + rest))

    def rows() -> Iterable[Sequence[Any]]:
        if index.numbers is None:
            return stored_rows()
        return ((number, *row) for number, row in zip(index.numbers, stored_rows()))

    names = [*index.names, *(schema.field(at).name for at in rest)]
    return table(names, rows, total, options, index.id)


def _open_parquet(path: Path) -> Any:
    module = require("pyarrow.parquet", "Parquet")
    with reading("Parquet"):
        return module.ParquetFile(path, buffer_size=BUFFER_BYTES, pre_buffer=False)


def _parquet_batches(file: Any) -> Iterator[Any]:
    # One reader for all the row groups would hold on to each until the end.
    for group in range(file.num_row_groups):
        yield from file.iter_batches(BATCH_ROWS, row_groups=[group], use_threads=False)


@contextlib.contextmanager
def parquet(path: Path, options: Options) -> Iterator[Upload]:
    with _open_parquet(path) as file:
        yield _upload(file.schema_arrow, lambda: _parquet_batches(file), file.metadata.num_rows,
                      options, "Parquet")


def parquet_parts(files: Sequence[Path]) -> list[Path]:
    """The parts of one table as Spark and pyarrow write it, if that is what the files are."""
    parts = [file for file in files if not file.name.startswith("_")]
    return parts if all(file.suffix == ".parquet" for file in parts) else []


@contextlib.contextmanager
def parquet_folder(folder: Path, parts: Sequence[Path], options: Options) -> Iterator[Upload]:
    """A folder named like `year=1999` gives its rows that column."""
    pyarrow = require("pyarrow", "Parquet")
    keys = [{unquote(key): unquote(value) for key, value in re.findall(
        r"([^/=]+)=([^/]*)/", part.relative_to(folder).as_posix())} for part in parts]
    total, schemas = 0, []
    for part, own in zip(parts, keys):
        with _open_parquet(part) as file:
            total += file.metadata.num_rows
            schemas.append(file.schema_arrow)
        if [*schemas[-1].names, *own] != [*schemas[0].names, *keys[0]]:
            raise ValueError(f"{part.relative_to(folder)} has other columns than "
                             f"{parts[0].relative_to(folder)}: load them apart")
        del schemas[1:]
    extra = {name: _partition_values([own[name] for own in keys])
             for name in keys[0] if name not in schemas[0].names}

    def batches() -> Iterator[Any]:
        for number, part in enumerate(parts):
            with _open_parquet(part) as file:
                for batch in _parquet_batches(file):
                    columns = [pyarrow.array([values[number]] * batch.num_rows)
                               for values in extra.values()]
                    yield pyarrow.record_batch([*batch.columns, *columns],
                                               [*batch.schema.names, *extra])

    schema = schemas[0]
    for name in extra:
        schema = schema.append(pyarrow.field(name, pyarrow.string()))
    yield _upload(schema, batches, total, options, "Parquet")


def _partition_values(texts: list[str]) -> list[Any]:
    values = [None if text == "__HIVE_DEFAULT_PARTITION__" else text for text in texts]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value) for value in values if value is not None):
        return [value and int(value) for value in values]
    return values


@contextlib.contextmanager
def ipc_file(path: Path, options: Options) -> Iterator[Upload]:
    """Also Feather from version 2 on."""
    pyarrow = require("pyarrow", "Arrow")
    with pyarrow.OSFile(str(path)) as source:
        with reading("Arrow"):
            file = pyarrow.ipc.open_file(source)

            def batches() -> Iterator[Any]:
                return map(file.get_batch, range(file.num_record_batches))

            total = sum(batch.num_rows for batch in batches())
        yield _upload(file.schema, batches, total, options, "Arrow")


@contextlib.contextmanager
def stream(path: Path, options: Options) -> Iterator[Upload]:
    pyarrow = require("pyarrow", "Arrow")

    def batches() -> Iterator[Any]:
        with pyarrow.OSFile(str(path)) as source:
            yield from pyarrow.ipc.open_stream(source)

    with reading("an Arrow stream"), pyarrow.OSFile(str(path)) as source:
        reader = pyarrow.ipc.open_stream(source)
        schema, total = reader.schema, sum(batch.num_rows for batch in reader)
    yield _upload(schema, batches, total, options, "an Arrow stream")


@contextlib.contextmanager
def feather(path: Path, options: Options) -> Iterator[Upload]:
    """Version 1, which has no batches. It is not compressed, so it is mapped and not read."""
    module = require("pyarrow.feather", "Feather")
    with reading("Feather"):
        whole = module.read_table(str(path), memory_map=True)
    yield _upload(whole.schema, whole.to_batches, whole.num_rows, options, "Feather")
