"""Cells as numbers: missing values, decimal marks and grouped digits."""

import math
import re
from collections.abc import Iterable

MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", ".", "-", "–", "—", "?"}
)
_PLAIN = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|inf|infinity)", re.I)
_SPACES = " \u00a0\u202f\u2009'’"
_GROUPED = {
    ".": re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([,{_SPACES}][0-9]{{3}})+(\.[0-9]*)?"),
    ",": re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([.{_SPACES}][0-9]{{3}})+(,[0-9]*)?"),
}
_GROUP_MARKS = {".": re.compile(f"[,{_SPACES}]"), ",": re.compile(f"[.{_SPACES}]")}


def to_number(cell: str, decimal: str) -> float | None:
    """NaN if the cell is missing, and None if it is not a number."""
    if cell.lower() in MISSING_SPELLINGS:
        return math.nan
    text = cell.replace("−", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = _GROUP_MARKS[decimal].sub("", text)
    if decimal == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def reads_both_ways(cell: str) -> bool:
    """Like 1,234 or 1.234."""
    return bool(re.fullmatch(r"[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell))


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str | None) -> str | tuple[int, str]:
    """The table's decimal mark, or else a (line, cell) like 1,234 that reads both ways."""
    doubt = None
    for line, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            # A point is a decimal point, except where semicolons hint at a decimal comma.
            if (
                marks
                and cell.lower() not in MISSING_SPELLINGS
                and ("," in cell or delimiter == ";")
            ):
                doubt = doubt or (line, cell)
    return doubt or "."
