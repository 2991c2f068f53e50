"""The sheets of an xlsx workbook as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from dpdask.errors import DpdaskError, suggestion
from dpdask.support.files import PathLike, as_url, read_bytes

XLSX_MAGIC = b"PK\x03\x04"


class Uncomputed(str):
    """The address of a formula whose value the workbook does not hold."""


def check_computed(origin: str, cells: Iterable[str]) -> None:
    for cell in cells:
        if isinstance(cell, Uncomputed):
            raise DpdaskError(
                f"{origin}, cell {cell}: the formula has no stored value; "
                "open the workbook in a spreadsheet program, recalculate it and save it"
            )


def read_worksheet(path: PathLike, name: str | None) -> list[list[str]]:
    """The sheet of that name, or else the only one that holds anything."""
    sheets = read_worksheets(path, name)
    if len(sheets) > 1:
        raise DpdaskError(f"{path}: has several sheets; choose one of {list(sheets)} with --sheet")
    return next(iter(sheets.values()), [])


def read_worksheets(path: PathLike, name: str | None = None) -> dict[str, list[list[str]]]:
    """Those that hold anything, by title. With a `name`, that one alone."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            sheets = _sheets(read_bytes(as_url(path)), name)
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise DpdaskError(f"{path}: is not a readable xlsx workbook ({error})") from None
    if name is not None and name not in sheets:
        raise DpdaskError(f"{path}: has no sheet {name!r}{suggestion(name, sheets)}")
    return {title: _squared(rows) for title, rows in sheets.items() if any(map(any, rows))}


def _squared(rows: list[list[str]]) -> list[list[str]]:
    """Rows of equal length, which end with the last column that holds anything."""
    for row in rows:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


@lru_cache(1)  # a file of traits is opened for its heading first
def _sheets(content: bytes, name: str | None) -> dict[str, list[list[str]]]:
    import openpyxl

    def rows_of(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some writers declare the wrong size
        return sheet.iter_rows() if name in (None, sheet.title) else ()

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(part) for part in archive.namelist() if part.endswith(".xml")]
    # Writers that cannot compute a formula store nothing, or else a 0 and this request.
    stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = set()
    if has_formulas:
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets:
            cells = (cell for row in rows_of(sheet) for cell in row if cell.data_type == "f")
            formulas |= {(sheet.title, cell.row, cell.column) for cell in cells}

    def text(title: str, cell: Any) -> str:
        empty = cell.value is None and cell.data_type != "str"  # "str" is a stored empty text
        doubtful = formulas and (empty or (stale and cell.value == 0)) and hasattr(cell, "row")
        if doubtful and (title, cell.row, cell.column) in formulas:
            return Uncomputed(cell.coordinate)
        return "" if cell.value is None else str(cell.value).strip()

    return {
        sheet.title: [[text(sheet.title, cell) for cell in row] for row in rows_of(sheet)]
        for sheet in values.worksheets
    }
