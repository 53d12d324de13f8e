"""Data in memory, as streams that the server's importer reads."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import _json
from ._arrays import BLOCK_BYTES, blocks, npy_header, on_wire, wire_type
from ._optional import is_pandas
from ._progress import Progress

Payloads = Sequence[bytes]  # a JSON object for each row, or none at all


@dataclass
class Upload:
    """The body of one import, and the parameters that it needs. The caller's own come first.

    `chunks` starts from the beginning each time, unless the upload is not `repeatable`. `if_new`
    are settings for a collection that is missing."""

    chunks: Callable[[Progress], Iterable[bytes]]
    params: dict[str, Any] = field(default_factory=dict)
    repeatable: bool = True
    notes: list[str] = field(default_factory=list)
    if_new: dict[str, Any] = field(default_factory=dict)


def joined(lines: Iterable[bytes], total: int | None, progress: Progress) -> Iterator[bytes]:
    """A line for each row, in chunks of about BLOCK_BYTES."""
    chunk = bytearray()
    for done, line in enumerate(lines, 1):
        chunk += line
        if len(chunk) >= BLOCK_BYTES:
            yield bytes(chunk)
            chunk.clear()
            progress.show(done, total, "rows")
    yield bytes(chunk)


def file_chunks(file: IO[bytes], size: int | None, progress: Progress) -> Iterator[bytes]:
    done = 0
    while chunk := file.read(BLOCK_BYTES):
        yield chunk
        done += len(chunk)
        progress.show(done // 10**6, size and size // 10**6, "MB")


def encode_payloads(payloads: Any, rows: int) -> Payloads:
    """From a DataFrame, or a mapping or None for each row. What is missing is left out."""
    if payloads is None:
        return []
    if is_pandas(payloads, "DataFrame"):
        payloads = payloads.to_dict("records")
    encoded = []
    for row, payload in enumerate(payloads):
        if not (payload is None or isinstance(payload, Mapping)):
            raise TypeError(f"payloads, row {row}: expected a dict or None, got {payload!r:.80}")
        encoded.append(_json.encode({name: value for name, value in (payload or {}).items()
                                     if not _json.is_missing(value)}, strict=False))
    if len(encoded) != rows:
        raise ValueError(f"there are {len(encoded)} payloads for {rows} rows")
    return encoded


def ndjson(content: Callable[[int], dict[str, Any]], rows: int, keys: Sequence[str] | None,
           payloads: Payloads) -> Upload:
    """Points as the API takes them. `content` gives the vector or the text of a row."""
    def line(row: int) -> bytes:
        members = {"id": keys[row], **content(row)} if keys else content(row)
        point = _json.encode(members, strict=False)
        if payloads and payloads[row] != b"{}":
            point = b'%s,"payload":%s}' % (point[:-1], payloads[row])
        return point + b"\n"

    return Upload(lambda progress: joined(map(line, range(rows)), rows, progress),
                  {"format": "ndjson"})


def payloads_only(keys: Sequence[str], payloads: Payloads) -> Upload:
    def chunks(progress: Progress) -> Iterator[bytes]:
        lines = (b'{"id":%s,"payload":%s}\n' % (_json.encode(key), payload)
                 for key, payload in zip(keys, payloads))
        return joined(lines, len(keys), progress)

    return Upload(chunks, {"format": "ndjson", "payloads_only": True})


def npy(array: Any) -> Upload:
    """Numbered rows, from an array or an HDF5 dataset."""
    def chunks(progress: Progress) -> Iterator[bytes]:
        yield npy_header(array.shape, wire_type(array.dtype))
        for start, block in blocks(array):
            yield on_wire(block).tobytes()
            progress.show(start + len(block), array.shape[0], "rows")

    return Upload(chunks, {"format": "npy"})


def npz(rows: Any) -> Upload:
    """Numbered rows of a CSR matrix, as scipy.sparse.save_npz writes them."""
    def chunks(progress: Progress) -> Iterator[bytes]:
        with tempfile.TemporaryFile() as file:
            np.savez(file, format=b"csr", shape=rows.shape, indptr=rows.indptr,
                     indices=rows.indices, data=on_wire(rows.data))
            size = file.tell()
            file.seek(0)
            yield from file_chunks(file, size, progress)

    return Upload(chunks, {"format": "npz"})


def word2vec(array: NDArray[Any], keys: Sequence[str]) -> Upload | None:
    """The one binary format that has ids, or None if it cannot hold these rows.

    An id ends at a space, and the server tells this form from the text one by the unprintable
    bytes of the first vector."""
    floats = np.dtype("<f4")
    first = on_wire(array[0], floats).view(np.uint8)
    if ((first < ord("\t")) | (first > ord("~"))).mean() <= 1 / 8 or (
            not all(key.isprintable() and " " not in key for key in keys)):
        return None

    def chunks(progress: Progress) -> Iterator[bytes]:
        yield b"%d %d\n" % array.shape
        vectors = itertools.chain.from_iterable(on_wire(part, floats) for _, part in blocks(array))
        yield from joined((b"%s %s\n" % (key.encode(), vector.tobytes())
                           for key, vector in zip(keys, vectors)), len(keys), progress)

    return Upload(chunks, {"format": "word2vec"})
