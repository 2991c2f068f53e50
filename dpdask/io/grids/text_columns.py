"""Some columns of a delimited file, kept so that each can be had alone however many there are."""

import itertools
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import cast

import numpy as np

from dpdask.exact import Ints
from dpdask.io.grids.grid import Row
from dpdask.io.grids.plain_rows import CELL_END, PlainRows
from dpdask.support.spill import Piece, Spill

_GATHERED_BYTES = 1 << 25
_BATCH_ROWS = 512


class TextColumns:
    """The columns with these numbers, of rows that have them all."""

    def __init__(self, rows: Iterable[Row | PlainRows], numbers: Sequence[int]) -> None:
        self._spill, self._numbers = Spill(), numbers
        self._pieces: dict[int, list[Piece]] = {number: [] for number in numbers}
        self._gathered, self._size = [bytearray() for _ in numbers], 0
        lines: list[int] = []
        pick = itemgetter(*numbers, 0)  # one more, so that a single cell is a tuple too
        for is_plain, alike in itertools.groupby(rows, lambda each: isinstance(each, PlainRows)):
            if is_plain:
                for plain in cast(Iterable[PlainRows], alike):
                    lines += plain.lines
                    self._add(plain.columns(numbers))
                continue
            picked = ((line, pick(cells)) for line, cells in cast(Iterable[Row], alike))
            while batch := list(itertools.islice(picked, _BATCH_ROWS)):
                lines += (line for line, _ in batch)
                *columns, _ = zip(*(cells for _, cells in batch), strict=True)
                self._add([CELL_END.join([*cells, ""]).encode() for cells in columns])
        self._put_away()
        self.lines: Ints = np.array(lines, np.int64)

    def column(self, number: int) -> list[str]:
        """Its trimmed cells."""
        text = b"".join(map(self._spill.get, self._pieces[number])).decode()
        return list(map(str.strip, text.split(CELL_END)[:-1]))

    def _add(self, columns: list[bytes]) -> None:
        for gathered, cells in zip(self._gathered, columns, strict=True):
            gathered += cells
        self._size += sum(map(len, columns))
        if self._size > _GATHERED_BYTES:
            self._put_away()

    def _put_away(self) -> None:
        for number, gathered in zip(self._numbers, self._gathered, strict=True):
            self._pieces[number].append(self._spill.put(gathered))
            gathered.clear()
        self._size = 0
