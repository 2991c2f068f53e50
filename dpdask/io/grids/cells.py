"""Cells as numbers: missing values, decimal marks and grouped digits.

A cell's value follows from the cell and the options alone. The rest of the table can have it
refused, but cannot change it: unless `--decimal` says so, 1,234 and 1.234 are never a thousand.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from dpdask.errors import DpdaskError, check_texts, warn
from dpdask.exact import Floats

MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", ".", "-", "–", "—", "?"}
)
_PLAIN = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|inf|infinity)", re.I)
_SPACES = " \u00a0\u202f\u2009'’"
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_BOTH_WAYS = {mark: re.compile(rf"[+−-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def to_number(cell: str, decimal: str | None = None) -> float | None:
    """NaN if the cell is missing, and None if it is not a number."""
    if cell.lower() in MISSING_SPELLINGS:
        return math.nan
    text, decimal = cell.replace("−", "-"), decimal or _own_mark(cell)
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if decimal == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def same_word(one: str, other: str) -> bool:
    """Whether two texts are equal, or one truth value: Excel and R write TRUE, and Python True."""
    return one == other or (one.lower() == other.lower() and one.lower() in ("true", "false"))


def _own_mark(cell: str) -> str:
    """The last mark, unless it repeats and so groups digits."""
    last = "," if cell.rfind(",") > cell.rfind(".") else "."
    return _OTHER[last] if cell.count(last) > 1 else last


class CellReader:
    """Reads one person at a time, and at the end refuses a table whose marks are in doubt."""

    def __init__(self, missing: object, decimal: str | None, delimiter: str | None = None) -> None:
        self._decimal = decimal
        self._given = check_texts("missing", missing)
        whole = [text for text in self._given if self._decimal == "," and self._is_number(text)]
        parts = [part for text in self._given if text not in whole for part in text.split(",")]
        self._words = {word.strip().casefold() for word in (*whole, *parts)}
        self._codes = [to_number(word) or 0.0 for word in self._words if self._is_number(word)]
        self._points_are_usual = delimiter != ";"
        self._people: Counter[str] = Counter()  # who use a mark at all
        self._sure: Counter[str] = Counter()  # who use it in a cell that reads one way only
        self._doubtful: dict[str, tuple[str, str]] = {}  # the first place and cell like 1,234

    @staticmethod
    def _is_number(text: str) -> bool:
        return not math.isnan(math.nan if (value := to_number(text)) is None else value)

    def is_given_word(self, cell: str) -> bool:
        """Whether `--missing` names it, and it is no number."""
        return cell.casefold() in self._words and to_number(cell) is None

    def is_missing(self, cell: str) -> bool:
        number = to_number(cell, self._decimal)
        if number is None:
            return cell.casefold() in self._words
        return math.isnan(number) or number in self._codes

    def read(self, cells: Sequence[str], place: str, refuse: Callable[[int], Exception]) -> Floats:
        """One person's `numbers`, whose marks are noted for `finish`."""
        values, cells = self.numbers(cells, refuse), self._without_words(cells)
        for mark in () if self._decimal else filter("".join(cells).__contains__, ".,"):
            self._count(mark, cells, place)
        return values

    def numbers(self, cells: Sequence[str], refuse: Callable[[int], Exception]) -> Floats:
        """`refuse` gives the error for the cell with that number, which is not a number."""
        cells = self._without_words(cells)
        is_plain = self._decimal != "," and "_" not in "".join(cells)
        if (values := self._plainly(cells) if is_plain else None) is None:
            numbers = [to_number(cell, self._decimal) for cell in cells]
            if None in numbers:
                raise refuse(numbers.index(None))
            values = np.array(numbers)
        return self.without_codes(values)

    def _without_words(self, cells: Sequence[str]) -> Sequence[str]:
        words = self._words
        return ["" if cell.casefold() in words else cell for cell in cells] if words else cells

    def without_codes(self, values: Floats) -> Floats:
        return np.where(np.isin(values, self._codes), np.nan, values) if self._codes else values

    @staticmethod
    def _plainly(cells: Sequence[str]) -> Floats | None:
        try:
            return np.array([cell or "nan" for cell in cells], np.float64)
        except ValueError:
            return None

    def _count(self, mark: str, cells: Sequence[str], place: str) -> None:
        both_ways = _BOTH_WAYS[mark].fullmatch
        if mark not in self._doubtful and (cell := next(filter(both_ways, cells), None)):
            self._doubtful[mark] = place, cell
        marked = (c for c in cells if mark in c and c.lower() not in MISSING_SPELLINGS)
        if first := next((cell for cell in marked if not both_ways(cell)), None):
            self._sure[_own_mark(first)] += 1
        self._people[mark] += 1

    def finish(self, origin: str) -> str:
        """The table's decimal mark. It takes two people to show one, or to cast doubt on one."""
        for mark, (place, cell) in self._doubtful.items():
            against = self._sure[_OTHER[mark]]
            usual = mark == "." and self._points_are_usual and self._people[mark] > 2 * against
            if against > 1 or not (usual or self._sure[mark] > 1):
                raise DpdaskError(
                    f"{place}: {cell!r} may have a decimal mark or a thousands mark; "
                    "pass --decimal . or --decimal ,"
                )
        if self._sure[","] and (self._sure["."] or "." in self._doubtful):
            warn(f"{origin}: has both decimal points and decimal commas; each is read as such")
        for code in self._given if self._sure[","] else ():
            if "," in code and self._is_number(code):
                raise DpdaskError(
                    f"{origin}: --missing {code} may be one code or two; write it with a point, "
                    "or repeat --missing"
                )
        return self._decimal or max(".,", key=self._sure.__getitem__)
