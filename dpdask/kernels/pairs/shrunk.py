"""Kendall's score shrunk toward 0 by the two features' ceilings, which brings rare pairs out.

With S the score and B a feature's untied comparisons, it is the median of S − P, 0 and S + P, for
P = κ(Bx + By)/2. One comparison adds between −1 − κ and 1 − κ to S − P, and the negatives of those
to S + P. Both ranges are as wide as that of S, so the median has the sensitivity of S.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.pairs.base import EXCLUDED, Cost, Kernel, Tile
from dpdask.kernels.pairs.grouped.weights import MAX_DENOMINATOR
from dpdask.support.compiled import compiled_in_place
from dpdask.support.packed import Packed

_FEWEST_CARRIERS = 4  # the noise of a choice hides a pair with fewer, so a scan seldom needs it


class Shrunk(Kernel):
    """A Kendall kernel, pooled or within groups, with its scores shrunk by κ.

    Scores are in units so much finer that P is whole.
    """

    order = 2
    has_ceilings = True

    def __init__(self, tau: Kernel, kappa: Fraction) -> None:
        if tau.name != "kendall" or not 0 <= kappa < 1:
            raise ValueError(f"only Kendall's tau can be shrunk, by 0 ≤ κ < 1, not by {kappa}")
        self.name, self.lanes, self.takes_packed = "shrunk kendall", tau.lanes, tau.takes_packed
        self.tau = tau
        # A shrunk score is units·|S| − penalty·(Bx + By), where that is positive.
        self.penalty, self.units = (kappa / 2).as_integer_ratio()

    def scoring(self, n: int) -> Scoring:
        whole = self.tau.scoring(n)
        if self.units * whole.denominator >= MAX_DENOMINATOR:
            raise DpdaskError(f"{n:,} people are too many to choose rare pairs on: select on fewer")
        groups = tuple(replace(g, denominator=self.units * g.denominator) for g in whole.groups)
        return replace(whole, denominator=self.units * whole.denominator, groups=groups)

    def cost(self, n: int) -> Cost:
        return self.tau.cost(n)

    def prepare(self, values: Array) -> Array:
        return self.tau.prepare(values)

    def prepare_packed(self, packed: Packed, n: int) -> Array:
        return self.tau.prepare_packed(packed, n)

    def scores(self, left: Array, right: Array) -> Ints:
        scores = self.tau.scores(left, right)
        _shrink(scores, self.units, self.penalties(left), self.penalties(right))
        return scores

    def tile(self, left: Array, right: Array, cutoff: int) -> Tile:
        return _ShrunkTile(self, left, right, cutoff)

    def may_reach(self, left: Array, right: Array, cutoff: int) -> Array:
        """Only like frequencies may: |S| is at most the lesser ceiling."""
        if cutoff <= 0:
            return np.ones(len(left), bool)
        ours, theirs = self.tau.prepared_ceilings(left), np.sort(self.tau.prepared_ceilings(right))
        # The bound rises with the other ceiling up to a feature's own, and then falls.
        after = np.searchsorted(theirs, ours)
        nearest = theirs[np.clip([after - 1, after], 0, len(theirs) - 1)]
        bounds = self.units * np.minimum(ours, nearest) - self.penalty * (ours + nearest)
        return np.any(bounds >= cutoff, axis=0)

    def effort(self, prepared: Array, n: int) -> float:
        return self.tau.effort(prepared, n)

    def person_means(self, values: Array) -> Floats:
        raise TypeError("a shrunk score is no U-statistic, and serves only to choose pairs")

    def ceilings(self, values: Array) -> Ints:
        return (self.units - 2 * self.penalty) * self.tau.ceilings(values)

    def packed_ceilings(self, packed: Packed, n: int) -> Ints:
        return (self.units - 2 * self.penalty) * self.tau.packed_ceilings(packed, n)

    def usual_cutoff(self, n: int) -> float:
        return 2 * _FEWEST_CARRIERS * self.scoring(n).denominator / n

    def penalties(self, prepared: Array) -> Ints:
        """Each feature's share of P."""
        return self.penalty * self.tau.prepared_ceilings(prepared)


class _ShrunkTile(Tile):
    """Kendall's own tile, asked only for the scores that can outweigh the least penalty."""

    def __init__(self, kernel: Shrunk, left: Array, right: Array, cutoff: int) -> None:
        self._units = kernel.units
        self._rows, self._columns = kernel.penalties(left), kernel.penalties(right)
        everything = slice(None)
        self._tile = kernel.tau.tile(left, right, self._needed(everything, everything, cutoff))
        self.band, self.grain, self.edges = self._tile.band, self._tile.grain, self._tile.edges

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        needed = self._needed(rows, columns, cutoff)
        stop, found, scores = self._tile.reaching(rows, columns, needed)
        _shrink(scores, self._units, self._rows[found], self._columns[columns])
        return stop, found, scores

    def _needed(self, rows: slice, columns: slice, cutoff: int) -> int:
        """The least |S| with which one of these pairs reaches a cutoff."""
        if cutoff <= 0 or not len(self._rows):
            return 0
        least = int(self._rows[rows].min() + self._columns[columns].min())
        return -(-(cutoff + least) // self._units)


@compiled_in_place
def _shrink(scores: Ints, units: int, rows: Ints, columns: Ints) -> None:
    for i in range(len(rows)):
        row = scores[i]
        for j in range(len(columns)):
            score, penalty = units * row[j], rows[i] + columns[j]
            shrunk = max(score - penalty, min(score + penalty, 0))
            row[j] = EXCLUDED if row[j] == EXCLUDED else shrunk
