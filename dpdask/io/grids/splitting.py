"""Lines of delimited text as cells."""

import csv
import itertools
from collections.abc import Iterable, Iterator

BLANKS = " "  # as a delimiter: any run of spaces and tabs
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": BLANKS}


def cells_of(line: str, delimiter: str, width: int = 0) -> list[str]:
    """One line's cells, not yet trimmed. If a quotation mark stays open, the last ends in \\n.

    With `width`, the number that is expected, tabs and spaces may be mixed, as PLINK does. But
    between tabs, a cell may be empty or hold spaces.
    """
    if delimiter == BLANKS and width > 1 and line.count("\t") == width - 1:
        delimiter = "\t"
    elif delimiter == "\t" and width and "\t" not in line:
        delimiter = BLANKS
    if '"' in line:
        return _quoted([line], delimiter) or [f"{line}\n"]
    if delimiter != BLANKS:
        return line.split(delimiter)
    # Not at a no-break space. Spaces alone are a row of empty cells.
    words = line.split() if line.isascii() else filter(None, line.replace("\t", " ").split(" "))
    return list(words) or [""] * (1 + bool(line))


def row_from(line: str, later: Iterator[str], delimiter: str, width: int = 0) -> list[str] | None:
    """Like `cells_of`, but a quoted cell may go on in `later` lines. None if a mark is stray."""
    cells = cells_of(line, delimiter, width)
    if not cells[-1].endswith("\n") or line.startswith("# "):
        return cells
    cells = _quoted(itertools.chain([line], later), delimiter)
    hides_rows = (0 < cell.count(delimiter) == cell.count("\n") * len(cells[1:]) for cell in cells)
    return None if not cells or cells[-1].endswith("\n") or any(hides_rows) else cells


def _quoted(lines: Iterable[str], delimiter: str) -> list[str]:
    """The first row, or nothing if a cell passes the limit of csv on its length."""
    if delimiter == BLANKS:
        lines = (line.strip().replace("\t", " ") for line in lines)
    ended = (f"{line}\n" for line in lines)
    try:
        return next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
