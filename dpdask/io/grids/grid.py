"""A delimited text file or a worksheet as rows of trimmed cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.grids.worksheet import XLSX_MAGIC, read_worksheet
from dpdask.support.files import PathLike, read_bytes, require_file
from dpdask.support.text import read_lines

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
_SAMPLE_LINES = 50


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    rows: Callable[[], Iterator[Row]]  # can be walked again, so that cells need not all be held
    delimiter: str | None  # None for a worksheet


def read_grid(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Grid:
    if read_bytes(require_file(path), 4) == XLSX_MAGIC:
        rows = [Row(*each) for each in enumerate(read_worksheet(path, sheet), 1)]
        return Grid(lambda: iter(rows), None)
    lines = read_lines(path, encoding)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0]):  # Excel's own hint
        delimiter, lines[0] = delimiter or declared[1], ""
    mark = delimiter or _delimiter(lines)
    return Grid(lambda: _split(path, lines, mark), mark)


def _reader(lines: Sequence[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    return csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The first that cuts most lines into equally many cells."""
    filled = [line for line in lines if line.strip()]
    sample = filled[-_SAMPLE_LINES:]
    if 2 * sum("\t" in line.strip() for line in sample) > len(sample):
        return "\t"
    # R writes decimal commas between spaces, under a header that has no comma.
    decimal_commas = (
        bool(filled)
        and "," not in filled[0]
        and not any(re.search(r"\D,|,\D", line) for line in filled[:_SAMPLE_LINES])
    )
    for share in (0.5, 0):
        for delimiter in "\t; ,|" if decimal_commas else DELIMITERS.values():
            try:
                widths = Counter(map(len, _reader(sample, delimiter)))
            except csv.Error:
                continue
            if any(width > 1 and count > share * len(sample) for width, count in widths.items()):
                return delimiter
    return ","


def _split(path: PathLike, lines: list[str], delimiter: str) -> Iterator[Row]:
    reader = _reader(lines, delimiter)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                at_end = reader.line_num == len(lines) and cells[-1].endswith("\n")
                check_quotes_close(cells, delimiter, at_end=at_end)
            if not cells and lines[line - 1]:  # empty cells with spaces between them
                cells = ["", ""]
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise DpdaskError(f"{path}, line {line}: {error}") from None


def check_quotes_close(cells: list[str], delimiter: str, *, at_end: bool) -> None:
    """Two stray quotation marks in a column of notes would hide everyone between them."""
    width = len(cells) - 1
    if at_end or any(0 < cell.count(delimiter) == cell.count("\n") * width for cell in cells):
        raise csv.Error("a quotation mark opens here and does not close in this row")
