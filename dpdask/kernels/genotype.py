"""Kendall's tau-a for allele counts 0, 1 and 2, from two bit planes.

Give a person the vector (x ≤ 1, x ≥ 1), or (0, 0) when x is missing. The determinant of two
people's vectors is the sign of their difference. By the Cauchy–Binet formula, the sum over pairs
of people of sign(Δx)·sign(Δy) is then the determinant of the 2 × 2 matrix of plane overlaps,
with or without missing calls. Thin blocks get their overlaps from `popcounts`, and all others from
`carriers` and `panels`.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels import carriers, panels
from dpdask.kernels.base import STRIP, Cost, Tile
from dpdask.kernels.kendall import Kendall
from dpdask.kernels.planes import (
    HEADER,
    HIGH_COUNT,
    LOW_COUNT,
    as_planes,
    count_calls,
    plane_words,
)
from dpdask.kernels.popcounts import determinants
from dpdask.kernels.simd import aligned_zeros
from dpdask.support.packed import pack

_BAND_CALLS = 1 << 25  # a band's lists take at most about a byte for each
_MIN_CARRIER_FEATURES = 64  # fewer, on either side, do not repay the lists and panels


class GenotypeKendall(Kendall):
    """The same statistic as `Kendall`, for int8 counts up to 2."""

    abreast = 1

    def cost(self, n: int) -> Cost:
        return Cost(2e-10 + 4e-13 * n, 1e-6 + 4e-10 * n, 12 * (HEADER + 2 * plane_words(n)))

    def prepare(self, values: Array) -> Array:
        return as_planes(pack(values), values.shape[1])

    def scores(self, left: Array, right: Array) -> Ints:
        out = np.empty((len(left), len(right)), np.int64)
        determinants(left, right, out)
        return out

    def tile(self, left: Array, right: Array) -> Tile:
        if min(len(left), len(right)) < _MIN_CARRIER_FEATURES:
            return super().tile(left, right)
        return CarrierTile(left, right)

    def effort(self, prepared: Array, n: int) -> float:
        counts = prepared[:, [LOW_COUNT, HIGH_COUNT]]
        return float(np.minimum(counts, n - counts).mean())

    def ceilings(self, values: Array) -> Ints:
        return untied_comparisons(count_calls(pack(values), values.shape[1]))


def untied_comparisons(counts: Ints) -> Ints:
    """Each feature's ceiling, from its numbers of calls of 0, 1 and 2."""
    zeros, ones, twos = counts[:, :3].T
    return zeros * (ones + twos) + ones * twos


class CarrierTile(Tile):
    """The left features as carrier lists, a band at a time, and the right ones as panels."""

    grain = STRIP

    def __init__(self, left: Array, right: Array) -> None:
        self._left, self._right = left, right
        people = 64 * left.shape[1] // 2
        self.band = min(STRIP * max(1, _BAND_CALLS // (people * STRIP)), Tile.band)
        # The full plane need only hold the people who are in some right plane.
        anyone = np.bitwise_or.reduce(carriers.in_runs(np.bitwise_or.reduce(right)[None]), axis=1)
        self._full = anyone[:, None]
        self._lists: dict[int, carriers.Lists] = {}
        self._panels: dict[int, tuple[Array, Array]] = {}
        self._ring = aligned_zeros(((carriers.FULL + 1) * panels.PLANES,), np.uint16)
        self._sums = aligned_zeros((STRIP if len(anyone) > 1 else 1, 2 * panels.PLANES), np.uint32)
        self._found = np.empty(2 * STRIP - 1, np.int64)
        self._scores = np.empty((len(self._found), STRIP), np.int64)

    def reaching(self, rows: slice, columns: slice, level: int) -> tuple[int, Ints, Ints]:
        top = rows.start - rows.start % self.band
        if top not in self._lists:
            band = carriers.in_runs(self._left[top : top + self.band])
            self._lists = {top: carriers.list_carriers(band, self._full)}
        if columns.start not in self._panels:
            self._panels[columns.start] = panels.lay_out(carriers.in_runs(self._right[columns]))
        stop, count = panels.score_panel(
            *self._lists[top],
            rows.start - top,
            rows.stop - top,
            *self._panels[columns.start],
            level,
            self._ring,
            self._sums,
            self._found,
            self._scores,
        )
        scores = self._scores[:count, : columns.stop - columns.start].copy()
        return top + stop, top + self._found[:count], scores
