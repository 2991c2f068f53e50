"""The scan that `discover` asks for: the best score in each cell, and the pairs within one."""

from typing import Self

import numpy as np

from dpdask.exact import CellFloor, CellScores, Ints
from dpdask.scan.cells import Maximise, PairCells, WindowCells
from dpdask.scan.pair_scan import PairScan


class CellScan:
    """An `exact.CellStatistics`."""

    def __init__(self, pairs: PairScan, cells: PairCells | WindowCells) -> None:
        self.pairs, self.cells = pairs, cells

    def among(self, people: Ints) -> Self:
        return type(self)(self.pairs.among(people), self.cells)

    def above(self, floor: CellFloor) -> CellScores:
        found = self.pairs.in_stages(Maximise(floor, self.cells.width))
        keys = self.cells.keys_of(found.firsts, found.seconds)
        return CellScores(keys, found.scores, int(found.floor))

    def within(self, cell: int) -> PairScan:
        assert isinstance(self.cells, WindowCells)
        return self.pairs.crossing(self.cells.spans(cell))

    def count_tables(self, keys: Ints, ploidy: int) -> Ints:
        side = ploidy + 1
        tables = []
        for pair in self.pairs.columns(keys):
            x, y = np.minimum(pair[:, (pair >= 0).all(axis=0)], ploidy).astype(np.int64)
            tables.append(np.bincount(x * side + y, minlength=side**2).reshape(side, side))
        return np.array(tables)
