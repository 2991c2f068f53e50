"""The scan that `discover` asks for: the best score in each cell, and the pairs within one."""

from fractions import Fraction
from typing import Self

import numpy as np

from dpdask.exact import CellFloor, CellScores, Ints
from dpdask.scan.pairs.cells import Maximise, PairCells, WindowCells
from dpdask.scan.pairs.scan import PairScan


class CellScan:
    """The scores of a pair scan, by cell. `exact.CellStatistics` documents its methods."""

    def __init__(self, pairs: PairScan, cells: PairCells | WindowCells) -> None:
        self.pairs, self.cells = pairs, cells

    def among(self, people: Ints) -> Self:
        return type(self)(self.pairs.among(people), self.cells)

    def shrunk(self, kappa: Fraction) -> Self:
        return type(self)(self.pairs.shrunk(kappa), self.cells)

    def above(self, floor: CellFloor) -> CellScores:
        found = self.pairs.in_stages(Maximise(floor, self.cells.width))
        keys = self.cells.keys_of(found.firsts, found.seconds)
        return CellScores(keys, found.scores, int(found.floor))

    def within(self, cell: int) -> PairScan:
        assert isinstance(self.cells, WindowCells)
        return self.pairs.crossing(self.cells.spans(cell))

    def count_tables(self, keys: Ints, ploidy: int) -> Ints:
        side, groups, n_groups = ploidy + 1, self.pairs.groups, len(self.pairs.scoring.groups)
        tables = np.zeros((len(keys), n_groups or 1, side, side), np.int64)
        for table, pair in zip(tables, self.pairs.columns(keys), strict=True):
            called = (pair >= 0).all(axis=0)
            x, y = np.minimum(pair[:, called], ploidy).astype(np.int64)
            cells = ((0 if groups is None else groups[called]) * side + x) * side + y
            table[:] = np.bincount(cells, minlength=table.size).reshape(table.shape)
        return tables if n_groups else tables[:, 0]
