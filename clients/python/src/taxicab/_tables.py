"""Tables whose columns have types, as streams in which the server's importer finds their parts."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _json
from ._progress import Progress
from ._uploads import Upload, joined

MAX_JSON_COLUMNS = 8192  # the server's limit
MANY_NUMBERS = 8  # beside so many, the server does not take a text of a CSV file for the content
CSV_PARAMS = {"format": "csv", "delimiter": ",", "decimal": "point", "encoding": "UTF-8"}
_NUMBER = re.compile(r"[-+]?[0-9.]{1,19}")

Rows = Iterable[Sequence[Any]]


def _field(value: Any) -> Any:
    if _json.is_missing(value):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (list, tuple, dict)):
        return _json.encode(value, strict=False).decode()
    return value if isinstance(value, (str, int, float)) else _field(_json.plain(value))


def csv_lines(rows: Rows) -> Iterator[bytes]:
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(_field, row))
        yield line.getvalue().encode()
        line.seek(0)
        line.truncate()


def unused_name(names: Sequence[str], *candidates: str) -> str:
    """The first of them that no column has, in any case; the last is lengthened until it is so."""
    taken = {name.lower() for name in names}
    name = next((each for each in candidates if each.lower() not in taken), candidates[-1])
    while name.lower() in taken:
        name += "_"
    return name


def _code_columns(names: Sequence[str], first_row: Sequence[Any],
                  options: Mapping[str, Any]) -> list[str]:
    """Strings such as "02134" are known not to be numbers, which the server cannot see."""
    if any(options.get(name) for name in ("columns", "feature", "value", "transpose")):
        return []
    named = {str(options.get(part)).lower() for part in ("id", "text")}
    return [f"column{number}" for number, (name, value) in enumerate(zip(names, first_row), 1)
            if isinstance(value, str) and _NUMBER.fullmatch(value)
            and not name.lower().endswith("id") and not named & {name.lower(), str(number)}]


def _is_wide(first_row: Sequence[Any], options: Mapping[str, Any]) -> bool:
    """The server must be told, since in JSON a member called "text" wins over any numbers."""
    if options.keys() & {"text", "feature", "value"} or "layout" in options:
        return options.get("layout") == "wide"
    kinds = Counter(map(type, first_row))
    return kinds[int] + kinds[float] >= MANY_NUMBERS and not kinds[dict]


def table(names: Sequence[str], rows: Callable[[], Rows], total: int | None,
          options: Mapping[str, Any], id: str | None = None) -> Upload:
    """`rows` gives them from the start each time. `id` counts unless the options name another.

    JSON keeps the types of the payloads, and the case of their names."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two columns are called {repeated[0]!r}: rename one")
    params: dict[str, Any] = {"id": id}
    first_row = next(iter(rows()), ())
    params["strings"] = _code_columns(names, first_row, {**params, **options}) or None

    def as_json(progress: Progress) -> Iterator[bytes]:
        lines = (_json.encode(dict(zip(names, row)), strict=False) + b"\n" for row in rows())
        return joined(lines, total, progress)

    def as_csv(progress: Progress) -> Iterator[bytes]:
        yield from csv_lines([names])
        yield from joined(csv_lines(rows()), total, progress)

    if len(names) > MAX_JSON_COLUMNS:
        return Upload(as_csv, {**params, **CSV_PARAMS, "header": True})
    return Upload(as_json, {**params, "format": "ndjson"},
                  if_new={"type": "dense"} if _is_wide(first_row, options) else {})
