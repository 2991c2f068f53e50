"""Tiles of genotypes that are large enough to repay carrier lists and panels."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels import carriers, panels, tags
from dpdask.kernels.base import STRIP, Tile, strip_edges
from dpdask.kernels.simd import aligned_zeros

_BAND_CALLS = 1 << 25  # a band's lists take at most about a byte for each
_NO_SLACKS = np.zeros(STRIP, np.int32)
_SLACK_SHARE = 1 / 3  # of the cutoff. More saves few tags, and lets chance bring scores near it.


class CarrierTile(Tile):
    """The left features as carrier lists, a band at a time, and the right ones as panels."""

    grain = STRIP

    def __init__(self, left: Array, right: Array) -> None:
        self._left, self._right = left, right
        self.edges = strip_edges(len(right))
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

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        if columns.start not in self._panels:
            self._lay_out(columns.start, self._right[columns])
        stop, found, scores = self._score_panel(rows, columns.start, _NO_SLACKS, cutoff)
        return stop, found, scores[:, : columns.stop - columns.start].copy()

    def _lay_out(self, edge: int, features: Array) -> None:
        self._panels[edge] = panels.lay_out(carriers.in_runs(features))

    def _score_panel(
        self, rows: slice, edge: int, slacks: Array, cutoff: int
    ) -> tuple[int, Ints, Ints]:
        """Like `reaching`, but the next call overwrites the scores."""
        top = rows.start - rows.start % self.band
        if top not in self._lists:
            band = carriers.in_runs(self._left[top : top + self.band])
            self._lists = {top: carriers.list_carriers(band, self._full)}
        stop, count = panels.score_panel(
            *self._lists[top],
            rows.start - top,
            rows.stop - top,
            *self._panels[edge],
            slacks,
            cutoff,
            self._ring,
            self._sums,
            self._found,
            self._scores,
        )
        return top + stop, top + self._found[:count], self._scores[:count]


class TaggedTile(CarrierTile):
    """Panels hold only tags. Another right feature is scored where its tag nears the cutoff."""

    def __init__(self, left: Array, right: Array, cutoff: int) -> None:
        super().__init__(left, right)
        self._stretches = tags.in_stretches(right, int(_SLACK_SHARE * cutoff))
        self.edges = np.array([*self._stretches, len(right)])

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        stretch, right = self._stretches[columns.start], self._right[columns]
        if columns.start not in self._panels:
            self._lay_out(columns.start, right[stretch.tags])
        stop, found, tag_scores = self._score_panel(rows, columns.start, stretch.widest, cutoff)
        scores = np.empty((len(found), len(right)), np.int64)
        count = tags.score_tagged(
            self._left, found, tag_scores, right, *stretch[:3], cutoff, scores
        )
        return stop, found[:count], scores[:count]
