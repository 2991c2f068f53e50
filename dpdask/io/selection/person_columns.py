"""Columns of labels or traits, with a cell for each of an input's people."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.grids.cells import to_number

_EXACT = 2**53  # from here on, floats skip whole numbers


@dataclass(frozen=True)
class PersonColumns:
    origin: str
    column: Callable[[str], Sequence[str]]  # the cells by row, for a name that was asked for
    rows: Ints  # each person's, or −1
    note: str = ""  # how the rows were matched
    lacking_because: str | None = None  # a likely reason why some people have no row
    lines: Ints | None = None  # of each person's row, in a file
    delimiter: str | None = None
    families: Array | None = None  # each person's FID, if the file has them

    @property
    def has_row(self) -> Array:
        return self.rows >= 0

    def cells(self, name: str, people: Ints) -> list[str]:
        """Empty for those without a row."""
        cells = self.column(name)
        return np.fromiter(chain(cells, [""]), object, len(cells) + 1)[self.rows[people]].tolist()

    def place(self, person: int) -> str:
        return self.origin if self.lines is None else f"{self.origin}, line {self.lines[person]}"


class Frame:
    """A pandas DataFrame as an option's value. Unlike the frame, it can be compared with None."""

    def __init__(self, frame: object) -> None:
        self.frame = frame


def as_cell(value: object) -> str:
    """A Python value as the text of a cell. pandas turns whole numbers into floats beside a NaN."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float | np.floating) and isinstance(value, Real):
        number = float(value)
        whole = number.is_integer() and abs(number) < 1e16
        return "" if math.isnan(number) else str(int(number) if whole else number)
    return "" if value is None or value is np.ma.masked else str(value).strip()


def check_spelt_alike(origin: str, name: str, cells: Sequence[object]) -> None:
    """Refuse a frame's ids or labels that would read otherwise if their type were another."""
    has_numbers = any(isinstance(cell, Real) and not math.isnan(cell) for cell in cells)
    for cell in cells if has_numbers else ():
        number = to_number(cell.strip(), ".") if isinstance(cell, str) else None
        respelt = number is not None and as_cell(number) not in ("", as_cell(cell))
        if respelt or (isinstance(cell, float) and abs(cell) >= _EXACT):
            raise DpdaskError(
                f"{origin}: pandas took ids or labels in {name!r} for numbers, which may have "
                f"changed {'those like ' * respelt}{cell!r}; read them as text, with dtype=str"
            )
