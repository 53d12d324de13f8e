"""A sheet of an .xlsx workbook, as the CSV that a spreadsheet would save, empty rows and all."""

import contextlib
import datetime
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._optional import require
from .._progress import Progress
from .._tables import CSV_PARAMS, csv_lines
from .._uploads import Upload, joined
from .faults import reading

WHAT = "an .xlsx workbook"
ROWS_MEASURED = 100


class _Formulas:
    """Finds formulas that have no stored value, as in a workbook that a program wrote.

    openpyxl gives either values or formulas, so this reads the sheet again, as far as needed."""

    def __init__(self, open_sheet: Any) -> None:
        self._open_sheet = open_sheet
        self._rows: Iterator[tuple[int, Any]] | None = None
        self._number = 0
        self._row: tuple[Any, ...] = ()

    def check(self, cell: Any) -> None:
        self._rows = self._rows or enumerate(self._open_sheet().iter_rows(), 1)
        while self._number < cell.row:
            self._number, self._row = next(self._rows)
        if any(other.data_type == "f" and other.column == cell.column for other in self._row):
            raise ValueError(f"the formula in {cell.coordinate} has not been calculated: open the "
                             "workbook in a spreadsheet, and save it again")


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.datetime) and not re.search("[hs]", cell.number_format, re.I):
        return value.date() if value.time() == datetime.time() else value
    if type(value) is float and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # a code such as 02134
    return value


def _rows(sheet: Any, formulas: _Formulas | None) -> Iterator[list[Any]]:
    """Without the empty cells at their ends."""
    for cells in sheet.iter_rows():
        for cell in cells if formulas else ():
            # Only a cell that is in the file has a place. An empty text has another type.
            if formulas and cell.value is None and cell.data_type == "n" and hasattr(cell, "row"):
                formulas.check(cell)
        row = [_value(cell) for cell in cells]
        while row and row[-1] in (None, ""):
            row.pop()
        yield row


def _padded(rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    first = list(itertools.islice(rows, ROWS_MEASURED))
    width = max(map(len, first), default=0)
    for row in itertools.chain(first, rows):
        yield row + [None] * (width - len(row))


def _choose(sheets: dict[str, Any], member: str | None) -> str:
    if member in sheets:
        assert member is not None
        return member
    filled = [name for name, sheet in sheets.items()
              if sheet.sheet_state == "visible" and any(_rows(sheet, None))]
    if len(filled) == 1 and not member:
        return filled[0]
    problem = f"no sheet is called {member!r}" if member else "choose a sheet with --member"
    raise ValueError(f"{problem}: the workbook has {', '.join(map(repr, filled))}" if filled else
                     "the workbook is empty")


@contextlib.contextmanager
def convert(path: Path, options: dict[str, Any]) -> Iterator[Upload]:
    openpyxl = require("openpyxl", "An .xlsx workbook")
    with contextlib.ExitStack() as opened:
        def open_sheets(values: bool) -> dict[str, Any]:
            # Given a path, openpyxl would judge the file by its name.
            file = opened.enter_context(open(path, "rb"))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions that it would not save
                book = openpyxl.load_workbook(file, read_only=True, data_only=values)
            opened.callback(book.close)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones, which would hide rows
            return {sheet.title: sheet for sheet in book.worksheets}

        with reading(WHAT):
            sheets = open_sheets(True)
            name = _choose(sheets, options.pop("member", None))

        def chunks(progress: Progress) -> Iterator[bytes]:
            with reading(WHAT):
                rows = _rows(sheets[name], _Formulas(lambda: open_sheets(False)[name]))
                yield from joined(csv_lines(_padded(rows)), None, progress)

        yield Upload(chunks, dict(CSV_PARAMS))
