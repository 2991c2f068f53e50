"""A delimited text file or a worksheet as rows of trimmed cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from dpdask.errors import DpdaskError, suggestion
from dpdask.io.tables.options import TableOptions
from dpdask.support.files import PathLike, as_url, read_bytes
from dpdask.support.text import read_lines

XLSX_MAGIC = b"PK\x03\x04"
_DELIMITERS = "\t;,| "
_SAMPLE_LINES = 50


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    rows: Callable[[], Iterator[Row]]  # can be walked again, so that cells need not all be held
    delimiter: str | None  # None for a worksheet


def read_grid(path: PathLike, options: TableOptions) -> Grid:
    if read_bytes(as_url(path), 4) == XLSX_MAGIC:
        rows = _worksheet(path, options.sheet)
        return Grid(lambda: iter(rows), None)
    options.refuse(str(path), ["sheet"], "applies to xlsx workbooks only")
    lines = read_lines(path, options.encoding)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0]):  # Excel's own hint
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    return Grid(lambda: _split(path, lines, delimiter), delimiter)


def _reader(lines: Sequence[str], delimiter: str, strict: bool) -> Any:
    text = ((line.strip() if delimiter == " " else line) + "\n" for line in lines)
    return csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(lines: list[str]) -> str:
    """The first that cuts most lines into equally many cells."""
    sample = [line for line in lines if line.strip()][-_SAMPLE_LINES:]
    for share in (0.5, 0):
        for delimiter in _DELIMITERS:
            try:
                widths = Counter(map(len, _reader(sample, delimiter, strict=False)))
            except csv.Error:
                continue
            if any(width > 1 and count > share * len(sample) for width, count in widths.items()):
                return delimiter
    return ","


def _split(path: PathLike, lines: list[str], delimiter: str) -> Iterator[Row]:
    reader = _reader(lines, delimiter, strict=False)
    line = 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > line and cells and cells[-1].endswith("\n"):
                raise csv.Error("a quotation mark opens here and never closes")
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise DpdaskError(f"{path}, line {line}: {error}") from None


def _worksheet(path: PathLike, name: str | None) -> list[Row]:
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(
                io.BytesIO(read_bytes(as_url(path))), True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers declare the wrong size
                wanted = name in (None, sheet.title)
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True)) if wanted else []
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise DpdaskError(f"{path}: is not a readable xlsx workbook ({error})") from None
    if name is not None and name not in sheets:
        raise DpdaskError(f"{path}: has no sheet {name!r}{suggestion(name, sheets)}")
    filled = [title for title, rows in sheets.items() if any(map(any, rows))]
    if len(filled) > 1:
        raise DpdaskError(f"{path}: has several sheets; choose one of {filled} with --sheet")
    rows = sheets[filled[0]] if filled else []
    width = max(map(len, rows), default=0)
    return [
        Row(line, ["" if v is None else str(v).strip() for v in row] + [""] * (width - len(row)))
        for line, row in enumerate(rows, 1)
    ]
