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


def row_from(
    line: str, later: Iterator[str], delimiter: str, width: int = 0, needed: int = 0
) -> list[str] | None:
    """Like `cells_of`, but a quoted cell may go on in `later` lines. None if a mark is stray.

    Two stray marks would hide everyone between them. So once a line has gone past its first cell,
    no later one may have the `needed` cells of a row. Without `needed` this may be the header,
    which is no person's: it is refused only where it could have ended before such a line.
    """
    cells = cells_of(line, delimiter, width)
    if not cells[-1].endswith("\n") or line.startswith("# "):
        return cells
    lines, again = itertools.tee(itertools.chain([line], later))
    cells = _quoted(itertools.chain(lines, ["\0"]), delimiter)  # which no text file holds
    if not cells or "\0" in cells[-1]:
        return None
    taken = list(itertools.islice(again, "".join(cells).count("\n") + 1))
    begun, full = min(needed, 2) or len(cells), needed or len(cells)
    before = _most_cells(line, delimiter, width)
    for size in (_most_cells(text, delimiter, width) for text in taken[1:]):
        if size >= full and before >= begun:
            return None
        before += size - 1
    return None if "".join(taken).count('"') % 2 else cells


def _most_cells(line: str, delimiter: str, width: int) -> int:
    """How many it could have as a row, whether its quotation marks are stray or not."""
    cells = cells_of(line, delimiter, width)
    unquoted = cells_of(line.replace('"', "'"), delimiter)
    return max(len(unquoted), 0 if any(cells[width:]) else len(cells))


def _quoted(lines: Iterable[str], delimiter: str) -> list[str]:
    """The first row, or nothing if a cell passes the limit of csv on its length."""
    if delimiter == BLANKS:
        lines = (line.strip().replace("\t", " ") for line in lines)
    ended = (f"{line}\n" for line in lines)
    try:
        return next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
