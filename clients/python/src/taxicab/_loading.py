"""Loading: which uploads each kind of data takes, and which ids its rows get."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _arrays, _frames, _uploads
from ._errors import NotFoundError
from ._formats import open_upload
from ._ids import key_of, row_ids
from ._optional import is_pandas, is_sparse
from ._progress import Progress
from ._transport import Request, Transport, given
from ._uploads import Upload

Report = dict[str, Any]

# The options that say how to read a table. Any others are about the collection.
TABLE_OPTIONS = {"layout", "id", "text", "feature", "value", "columns", "strings", "transpose",
                 "payloads_only", "type"}
HEAD_ROWS = 100


class Load:
    """One call of Collection.load. Afterwards `rows` has the ids for Ids.after, if they are known.

    Data in memory is checked before any of it is sent, but for tables, which only the server
    understands."""

    def __init__(self, transport: Transport, path: str, options: Mapping[str, Any],
                 progress: Progress) -> None:
        self._transport, self._path, self._progress = transport, path, progress
        self._options = given(**{name: value.tolist() if hasattr(value, "tolist") else value
                                 for name, value in options.items()})
        self._lenient = bool(options.get("skip_bad_rows")) or "fill_missing" in self._options
        self.rows: Mapping[str, Any] | int | None = None

    def run(self, data: Any, ids: Any, payloads: Any) -> Report:
        if "dry_run" in self._options:  # the later requests of a load would still write
            raise ValueError("load() has no dry run: use `taxicab load --dry-run`")
        if self._options.keys() & {"payload", "payload_id"}:
            raise ValueError("load() takes one file: load a file of payloads in a second call, "
                             "with payloads_only=True. For data in memory, give `payloads`")
        numbering = self._options.keys() & {"id", "id_prefix", "transpose"}
        if ids is not None and numbering:
            raise ValueError(f"`ids` cannot go with `{min(numbering)}`")
        if isinstance(data, (str, os.PathLike)) or callable(getattr(data, "read", None)):
            return self._file(data, ids, payloads)
        data = _arrays.as_sized(data)
        if (data.shape[0] if is_sparse(data) else len(data)) == 0:
            return self._no_rows()
        if is_pandas(data, "DataFrame", "Series") and ids is None and (
                not numbering - {"id_prefix"} and not _frames.counts_rows(data.index)):
            ids = data.index
        if is_pandas(data, "DataFrame") and (self._options.keys() & TABLE_OPTIONS or not (
                _frames.counts_rows(data.columns) and _frames.holds_numbers(data, "biuf"))):
            return self._frame(data, ids, payloads)
        if (texts := _arrays.as_texts(data)) is not None:
            return self._texts(texts, ids, payloads)
        return self._vectors(_arrays.as_matrix(data), ids, payloads)

    def _file(self, file: Any, ids: Any, payloads: Any) -> Report:
        if ids is not None or payloads is not None:
            raise ValueError("a file has its own ids and payloads: name the column of its ids with "
                             "`id`, and load another file with payloads_only=True")
        with open_upload(file, self._options) as upload:
            report = self._send(upload)
        if not (report["imported"] or report["skipped"] or report["created"]):
            self._no_rows()
        return self._note_row_numbers(report)

    def _send(self, upload: Upload, options: Mapping[str, Any] | None = None) -> Report:
        options = self._options if options is None else options
        if_new = upload.if_new if upload.if_new and not self._description() else {}
        params = {"create": True, **if_new, **upload.params, **options}
        report: Report = self._transport.json(Request(
            "POST", self._path + "/import", params, lambda: upload.chunks(self._progress),
            {"Content-Type": "application/octet-stream"}, upload.repeatable))
        report["detected"].setdefault("notes", []).extend(upload.notes)
        return report

    def _note_row_numbers(self, report: Report) -> Report:
        detected = report["detected"]
        if "id" not in detected and not self._options.get("payloads_only"):
            self._number(report["imported"] + report["skipped"])
        return report

    def _number(self, count: int) -> None:
        prefix = self._options.get("id_prefix")
        self.rows = row_ids(f"{prefix}{row}" for row in range(count)) if prefix else count

    def _keys(self, ids: Any, count: int) -> list[str] | None:
        """None if the server is to number the rows, and so to refuse to replace other ones."""
        if ids is None:
            self._number(count)
            return None
        if "id_prefix" in self._options:
            raise ValueError("`id_prefix` is for rows with no ids, and these have an index")
        self.rows = row_ids(ids, count)
        return list(self.rows)

    def _add_payloads(self, payloads: _uploads.Payloads) -> None:
        if payloads:
            assert self.rows is not None
            keys = map(str, range(self.rows)) if isinstance(self.rows, int) else self.rows
            self._send(_uploads.payloads_only(list(keys), payloads), {})

    def _description(self) -> dict[str, Any]:
        """Empty if the collection is missing."""
        try:
            return dict(self._transport.call("GET", self._path))
        except NotFoundError:
            return {}

    def _no_rows(self) -> Report:
        if not self._description():
            raise ValueError("the data has no rows to make a collection of")
        return {"imported": 0, "skipped": 0, "created": False, "detected": {"notes": []}}

    def _texts(self, texts: Sequence[str], ids: Any, payloads: Any) -> Report:
        keys, encoded = self._keys(ids, len(texts)), _uploads.encode_payloads(payloads, len(texts))
        return self._send(_uploads.ndjson(lambda row: {"text": texts[row]}, len(texts), keys,
                                          encoded))

    def _vectors(self, rows: Any, ids: Any, payloads: Any) -> Report:
        dense = isinstance(rows, np.ndarray)
        count = rows.shape[1 if self._options.get("transpose") else 0]
        keys, encoded = self._keys(ids, count), _uploads.encode_payloads(payloads, count)
        if not self._lenient:
            _arrays.check_values(rows)
        if dense:
            _arrays.warn_of_rounding(rows)
        if keys is None:
            binary: Upload | None = _uploads.npy(rows) if dense else _uploads.npz(rows)
        else:
            binary = _uploads.word2vec(rows, keys) if dense and rows.size else None
        if not binary:
            vector = self._json_vector(rows)
            return self._send(_uploads.ndjson(lambda row: {"vector": vector(row)}, count, keys,
                                              encoded))
        report = self._send(binary)
        self._add_payloads(encoded)
        return report

    def _json_vector(self, rows: Any) -> Callable[[int], Any]:
        """What makes the vector of a row, in the form that the collection takes."""
        if isinstance(rows, np.ndarray):
            return lambda row: _arrays.json_values(rows[row])
        if "dim" in self._options or (
                self._options.get("type") or self._description().get("type")) == "dense":
            return lambda row: _arrays.json_values(rows[[row]].toarray()[0])
        return lambda row: _arrays.sparse_vector(rows, row)

    def _frame(self, frame: Any, ids: Any, payloads: Any) -> Report:
        if not frame.size:
            raise ValueError("the DataFrame has no columns")
        if _frames.holds_numbers(frame, "b"):
            frame = frame.astype(np.uint8)
        if self._options.keys() & {"id", "transpose"}:
            return self._frame_with_own_ids(frame, payloads)
        keys, encoded = self._keys(ids, len(frame)), _uploads.encode_payloads(payloads, len(frame))
        if self._options.get("payloads_only"):
            keys, self.rows = keys or [str(row) for row in range(len(frame))], None
        report = self._frame_of_numbers(frame, ids, keys) or self._send(
            _frames.frame_table(frame, keys, self._options))
        if self.rows is not None:
            self._add_payloads(encoded)
        if not self._options.keys() & TABLE_OPTIONS and _frames.seems_long(report["detected"]):
            report["detected"]["notes"] = [
                "Each row is a point. If the rows hold an id, a feature and a value, as ratings "
                "do, delete the collection and load them with id=COLUMN and feature=COLUMN."]
        return report

    def _frame_with_own_ids(self, frame: Any, payloads: Any) -> Report:
        """Rows may share an id, as they do in a long table."""
        if payloads is not None:
            raise ValueError("with `id` or `transpose`, put the payloads in the DataFrame")
        keys, column = None, self._options.get("id")
        if self._options.get("transpose"):
            keys = None if column else list(row_ids(frame.index))
        elif column in frame.columns and not self._options.get("payloads_only"):
            values = frame[column].tolist()
            frame = frame.copy(deep=False)
            frame[column] = [key_of(id) for id in values]
            self.rows = dict(zip(frame[column].tolist(), values))
        return self._note_row_numbers(self._send(_frames.frame_table(frame, keys, self._options)))

    def _frame_of_numbers(self, frame: Any, ids: Any, keys: list[str] | None) -> Report | None:
        """Sends the first rows as a table, and if all their columns make the vector, all in binary.

        So the server decides as it would for any table, and the collection has the headings."""
        if self._options.keys() & TABLE_OPTIONS or not _frames.holds_numbers(frame):
            return None
        values = _arrays.as_rows(frame)
        if _arrays.first_bad_value(values) is not None:
            return None
        head = frame.iloc[:HEAD_ROWS]
        # Rounded here, so that the rows that are sent twice have the same bits.
        head = head.astype({label: np.float32 for label, dtype in head.dtypes.items()
                            if dtype.kind == "f"})
        first = self._send(_frames.frame_table(head, keys and keys[:HEAD_ROWS], self._options))
        description = self._description()
        if description.get("dim") != frame.shape[1]:
            return None
        report = self._vectors(_arrays.as_rows(_frames.content_of(frame, description)), ids, None)
        return {**report, "created": first["created"], "detected": first["detected"]}
