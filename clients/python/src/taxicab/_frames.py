"""DataFrames: their rows as a table, and their columns by a collection's headings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ._optional import is_pandas
from ._tables import table, unused_name
from ._uploads import Upload

CELLS_AT_ONCE = 100_000


def counts_rows(labels: Any) -> bool:
    """Whether an index is the one that pandas gives when it is given none."""
    return labels.name is None and labels.dtype.kind in "iu" and (
        labels.tolist() == list(range(len(labels))))


def holds_numbers(frame: Any, kinds: str = "iuf") -> bool:
    return all(dtype.kind in kinds for dtype in frame.dtypes)


def headings(frame: Any) -> list[str]:
    return [".".join(map(str, label)) if isinstance(label, tuple) else str(label)
            for label in frame.columns]


def frame_table(frame: Any, keys: Sequence[str] | None, options: Mapping[str, Any]) -> Upload:
    """The keys go in a last column, so that the others keep their numbers."""
    names, id = headings(frame), "none"
    if keys is not None:
        id = unused_name(names, "id", "row_id")
        names.append(id)

    def rows() -> Iterator[Sequence[Any]]:
        step = CELLS_AT_ONCE // len(names) + 1
        for start in range(0, len(frame), step):
            block = frame.iloc[start:start + step].to_numpy(object).tolist()
            yield from block if keys is None else (
                [*row, key] for row, key in zip(block, keys[start:start + step]))

    return table(names, rows, len(frame), options, id)


def seems_long(detected: Mapping[str, Any]) -> bool:
    """Whether the server might have read a long table, had it not been told the ids."""
    keys = [name for name in detected.get("payload", ()) if name.lower().endswith("id")]
    return detected.get("layout") == "long" or (detected.get("dim") == 1 and len(keys) > 1)


def _loosely(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def content_of(data: Any, description: Mapping[str, Any]) -> Any:
    """The columns of a DataFrame that make the collection's vectors or texts, in its order.

    Anything else, and a frame with no headings of its own, is left as it is."""
    columns = description.get("columns", {})
    wanted = columns.get("vector") or columns.get("text")
    if not wanted or not is_pandas(data, "DataFrame") or counts_rows(data.columns):
        return data
    own = headings(data)
    exact = {heading: position for position, heading in enumerate(own)}
    loose = {_loosely(heading): position for position, heading in enumerate(own)}
    positions = []
    for heading in [wanted] if isinstance(wanted, str) else wanted:
        positions.append(exact.get(heading, loose.get(_loosely(heading))))
        if positions[-1] is None:
            raise ValueError(f"the collection was made from a column {heading!r}, which the data "
                             "lacks: rename it, or pass an array to go by position")
    return data.iloc[:, positions[0] if isinstance(wanted, str) else positions]
