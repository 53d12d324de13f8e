"""The bodies of queries, and many queries in as few requests as fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._errors import Error, TooLargeError
from ._ids import key_of, keyed_filter, keys_of
from ._optional import is_sparse
from ._progress import Progress
from ._transport import Request, Transport, given, json_request

MAX_JSON_QUERIES = 1024  # the server's limit
BATCH_BYTES = 32 << 20  # half its default limit on a body
BATCH_RESULTS = 1 << 21


def vector_json(vector: Any) -> Any:
    """One vector as the API takes it. It may be the one row of a matrix."""
    if vector is None or isinstance(vector, Mapping):
        return vector
    array = _arrays.as_csr(vector) if is_sparse(vector) else _arrays.as_numbers(vector)
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[0] != 1):
        raise ValueError(f"expected one vector, got shape {array.shape}: kneighbors takes many, "
                         "and ravel() makes one vector of an image")
    if is_sparse(array):
        return _arrays.sparse_vector(array, 0)
    return _arrays.json_values(array.reshape(-1))


def api_form(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A point, an update, an operand or a query, with keys for its ids and its vector as JSON."""
    if not isinstance(fields, Mapping):
        raise TypeError(f"expected a dict, got {fields!r:.80}")
    converters: dict[str, Any] = {"id": key_of, "like": keys_of, "unlike": keys_of, "add": api_form,
                                  "vector": vector_json, "filter": keyed_filter}
    return {name: converters[name](value) if name in converters else value
            for name, value in given(**fields).items()
            if not (name == "max_distance" and value == math.inf)}


class Batches:
    """Finds the neighbours of each row or text of `queries`. `kind` is the collection's type."""

    def __init__(self, transport: Transport, path: str, kind: str, queries: Any,
                 fields: dict[str, Any]) -> None:
        self._transport, self._path, self._fields = transport, path + "/query/batch", fields
        queries = _arrays.as_sized(queries)
        self._texts = _arrays.as_texts(queries)
        if self._texts is not None or (not is_sparse(queries) and not len(queries)):
            self._rows, self._count = None, len(queries)
        else:
            self._rows = _arrays.as_matrix(queries)
            self._count = self._rows.shape[0]
        self._binary = kind == "dense" and self._rows is not None

    def run(self, progress: Progress) -> tuple[NDArray[np.float64], NDArray[np.str_]]:
        """The distances and the keys, with a row for each query."""
        limit, size = self._fields["limit"], MAX_JSON_QUERIES
        if self._binary:
            assert self._rows is not None
            row_bytes = self._rows.shape[1] * _arrays.wire_type(self._rows.dtype).itemsize
            size = max(1, min(BATCH_BYTES // max(1, row_bytes), BATCH_RESULTS // max(1, limit)))
        parts, done = [], 0
        while done < self._count:
            end = min(done + size, self._count)
            try:
                answer = self._transport.read(self._request(done, end))
            except Error as error:
                if isinstance(error, TooLargeError) and end - done > 1:
                    size = (end - done) // 2
                    continue
                if done:
                    error.message = f"in the batch that starts at row {done}: {error.message}"
                raise
            parts.append(_arrays.read_npz(answer, "distances", "ids"))
            done = end
            progress.show(done, self._count, "queries")
        if not parts:
            return np.empty((0, limit)), np.empty((0, limit), "U1")
        distances, keys = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))
        return distances, keys

    def _request(self, start: int, end: int) -> Request:
        if not self._binary:
            queries = [{**self._fields, **self._query(row)} for row in range(start, end)]
            return json_request("POST", self._path, {"queries": queries}, params={"format": "npz"})
        assert self._rows is not None
        rows = self._rows[start:end]
        block = _arrays.on_wire(rows.toarray() if is_sparse(rows) else rows)
        body = _arrays.npy_header(block.shape, block.dtype), block.reshape(-1).view(np.uint8).data
        return Request("POST", self._path, {**self._fields, "format": "npz"}, body,
                       {"Content-Type": "application/octet-stream"})

    def _query(self, row: int) -> dict[str, Any]:
        if self._texts is not None:
            return {"text": self._texts[row]}
        assert self._rows is not None
        if is_sparse(self._rows):
            return {"vector": _arrays.sparse_vector(self._rows, row)}
        indices = np.flatnonzero(self._rows[row])
        return {"vector": {"indices": indices,
                           "values": _arrays.json_values(self._rows[row, indices])}}
