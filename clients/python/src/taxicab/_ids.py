"""The caller's ids, and the strings that the server knows them by, which are called keys here."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._json import is_missing, plain

MAX_KEY_BYTES = 255
MAX_DIGITS = 18  # any number of that length fits an int64
_DECIMAL = re.compile(r"0|-?[1-9][0-9]*")


def key_of(id: Any) -> str:
    """Ids that are equal, such as 7 and 7.0, have the same key."""
    if isinstance(id, str):
        return id
    if is_missing(id) or isinstance(id, (bool, np.bool_, list, dict, set, np.ndarray)):
        raise ValueError(f"{id!r} cannot be an id")
    if isinstance(id, (int, np.integer)) or (
            isinstance(id, (float, np.floating)) and float(id).is_integer()):
        return str(int(id))
    if isinstance(id, tuple):
        return json.dumps([key_of(part) for part in id], ensure_ascii=False)
    if isinstance(id, bytes):
        return id.decode()
    return str(plain(id) if isinstance(id, np.datetime64) or hasattr(id, "isoformat") else id)


def as_list(ids: Iterable[Any]) -> list[Any]:
    """Refuses a lone string, which would pass for the ids of its letters."""
    if isinstance(ids, (str, bytes)) or not isinstance(ids, Iterable):
        raise TypeError(f"expected a list of ids, got {ids!r}")
    if isinstance(ids, np.ndarray) and ids.dtype.kind in "mM":
        return list(ids)  # tolist() would give nanoseconds
    return list(ids.tolist() if hasattr(ids, "tolist") else ids)


def keys_of(ids: Iterable[Any] | None) -> list[str] | None:
    return None if ids is None else [key_of(id) for id in as_list(ids)]


def row_ids(ids: Iterable[Any], rows: int | None = None) -> dict[str, Any]:
    """The ids of some rows by their keys. Each row must have one of its own."""
    if isinstance(ids, (set, frozenset)):
        raise TypeError("a set has no order, so it cannot hold the ids of rows")
    found: dict[str, Any] = {}
    for row, id in enumerate(as_list(ids)):
        try:
            key = key_of(id)
            if not 0 < len(key.encode()) <= MAX_KEY_BYTES or "\0" in key:
                raise ValueError(f"an id has 1 to {MAX_KEY_BYTES} bytes and no NUL: got {id!r:.80}")
            if key in found:
                raise ValueError(f"the id {id!r} is also that of row {list(found).index(key)}")
        except ValueError as error:
            raise ValueError(f"row {row}: {error}") from None
        found[key] = id
    if rows is not None and len(found) != rows:
        raise ValueError(f"there are {len(found)} ids for {rows} rows")
    return found


def keyed_filter(filter: Any) -> Any:
    """The filter with keys in its `has_id` conditions."""
    if isinstance(filter, (list, tuple)):
        return [keyed_filter(part) for part in filter]
    if not isinstance(filter, Mapping):
        return filter
    return {name: keys_of(part) if name == "has_id" else
            keyed_filter(part) if name in ("must", "should", "must_not") else part
            for name, part in filter.items()}


def are_integers(keys: Iterable[str]) -> bool:
    return all(map(_DECIMAL.fullmatch, keys))


def _integers(keys: NDArray[np.str_]) -> NDArray[np.int64] | None:
    """The values of keys that are plain numbers, with -1 for "". None if any is something else.

    This is several times quicker than astype(int), which also takes "007" and "+7"."""
    width = keys.dtype.itemsize // 4
    if not 0 < width <= MAX_DIGITS:
        return None
    codes = np.ascontiguousarray(keys).reshape(-1).view(np.uint32).reshape(-1, width)
    values = np.zeros(len(codes), np.int64)
    for place in range(width):
        code = codes[:, place].astype(np.int64)
        present, digit = code != 0, code - ord("0")
        if (present & ((digit < 0) | (digit > 9) | ((values == 0) & (place > 0)))).any():
            return None
        values = np.where(present, values * 10 + digit, values)
    values[codes[:, 0] == 0] = -1
    return values.reshape(keys.shape)


def _objects(values: list[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))  # np.array would unpack tuples


class Ids:
    """Turns keys back into ids, and knows the order of the rows. It never changes.

    `rows` are the ids of the loaded rows, by key; a number n stands for 0 to n - 1. `id_type` makes
    the id of any other key, and is None until that is known."""

    def __init__(self, rows: Mapping[str, Any] | int = 0,
                 id_type: Callable[[str], Any] | None = None) -> None:
        self._rows, self.id_type = rows, id_type
        self._unusual: Mapping[str, Any] = {}
        if isinstance(rows, int):
            self.id_type = id_type or (int if rows else None)
        elif rows:
            integers = all(isinstance(id, (int, np.integer)) for id in rows.values())
            self.id_type = id_type or (int if integers else str)
            if not (integers and self.id_type is int):
                self._unusual = {key: id for key, id in rows.items()
                                 if self.id_type is not str or not isinstance(id, str)}

    def after(self, rows: Mapping[str, Any] | int) -> "Ids":
        """These ids once more rows are loaded. One that is loaded again keeps its place."""
        if isinstance(rows, int) and isinstance(self._rows, int):
            return Ids(max(rows, self._rows), self.id_type)
        return Ids({**self._by_key(self._rows), **self._by_key(rows)}, self.id_type)

    @staticmethod
    def _by_key(rows: Mapping[str, Any] | int) -> Mapping[str, Any]:
        return {str(row): row for row in range(rows)} if isinstance(rows, int) else rows

    def one(self, key: str) -> Any:
        if key in self._unusual:
            return self._unusual[key]
        if self.id_type is None or (self.id_type is int and not _DECIMAL.fullmatch(key)):
            return key
        return self.id_type(key)

    def many(self, keys: NDArray[np.str_]) -> NDArray[Any]:
        """An array of int64, of strings or of objects, with -1, "" or None for the key ""."""
        if not self._unusual and self.id_type in (str, None):
            return keys
        plain_integers = not self._unusual and self.id_type is int
        if plain_integers and (values := _integers(keys)) is not None:
            return values
        distinct, inverse = np.unique(keys, return_inverse=True)
        ids = [self.one(key) if key else None for key in distinct.tolist()]
        if plain_integers and all(id is None or (isinstance(id, int) and -2**63 <= id < 2**63)
                                  for id in ids):
            array = np.array([-1 if id is None else id for id in ids], np.int64)
        else:
            array = _objects(ids)
        result: NDArray[Any] = array[inverse.reshape(keys.shape)]
        return result

    def ordered(self, stored: Set[str]) -> list[str]:
        """The keys of the loaded rows, stored or not, and then the other stored ones, ascending."""
        loaded = self._by_key(self._rows)
        others = sorted(key for key in stored if key not in loaded)
        if self.id_type is int:
            others.sort(key=lambda key: (0, int(key)) if _DECIMAL.fullmatch(key) else (1, 0))
        return [*loaded, *others]
