"""Tiles of genotypes that are large enough to repay carrier lists and panels."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs import carriers, panels, tags
from dpdask.kernels.pairs.base import STRIP, Tile, strip_edges
from dpdask.kernels.pairs.carriers import Lists, Runs
from dpdask.kernels.pairs.long_overlaps import LongSpans
from dpdask.kernels.pairs.overlaps import PLANES
from dpdask.kernels.pairs.panels import Panel
from dpdask.kernels.simd import aligned_zeros

_BAND_CALLS = 1 << 25  # a band's lists take at most about a byte for each
_MIN_FEATURES = 64  # fewer, on either side, do not repay the lists and panels
_NO_SLACKS = np.zeros(STRIP, np.int64)
_SLACK_SHARE = 1 / 3  # of the cutoff. More saves few tags, and lets chance bring scores near it.


class Scorer:
    """Scores carrier lists against panels, with all people as one group. It serves one tile."""

    max_slack = 1 << 30  # it is added to scores in 32 bits
    groups: tags.GroupWords | None = None

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self._long_spans = LongSpans(runs)
        slots = aligned_zeros((carriers.FULL + 1, PLANES), np.uint16)
        sums = aligned_zeros((2 * STRIP if len(runs.spans) > 2 else 2, PLANES), np.uint32)
        self._room = self._long_spans.changes, slots, sums
        self.found = np.empty(2 * STRIP - 1, np.int64)
        self.scores = np.empty((len(self.found), STRIP), np.int64)

    def __call__(
        self, lists: Lists, start: int, stop: int, panel: Panel, slacks: Ints, cutoff: int
    ) -> tuple[int, int]:
        """Fill `found` and `scores`, as `panels.score_panel` does."""
        stop = self._long_spans.count(lists, start, stop, panel)
        given = lists, start, stop, panel, self.runs, slacks.astype(np.int32), cutoff
        return panels.score_panel(*given, *self._room, self.found, self.scores)


def repays_lists(left: Array, right: Array) -> bool:
    """Whether two blocks are faster in one of these tiles than pair by pair."""
    return min(len(left), len(right)) >= _MIN_FEATURES


class CarrierTile(Tile):
    """The left features as carrier lists, a band at a time, and the right ones as panels."""

    grain = STRIP

    def __init__(self, left: Array, right: Array, scorer: Scorer) -> None:
        self._left, self._right, self._scorer = left, right, scorer
        self.edges = strip_edges(len(right))
        words = int(scorer.runs.edges[-1])
        self.band = min(STRIP * max(1, _BAND_CALLS // (64 * words * STRIP)), Tile.band)
        # The full plane need only hold the people who are in some right plane.
        low, high = np.bitwise_or.reduce(right)[-2 * words :].reshape(2, words)
        self._full = low | high
        self._lists: dict[int, Lists] = {}
        self._panels: dict[int, Panel] = {}

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        if columns.start not in self._panels:
            self._lay_out(columns.start, self._right[columns])
        stop, found, scores = self._score_panel(rows, columns.start, _NO_SLACKS, cutoff)
        return stop, found, scores[:, : columns.stop - columns.start].copy()

    def _lay_out(self, edge: int, features: Array) -> None:
        self._panels[edge] = panels.lay_out(features, self._scorer.runs)

    def _score_panel(
        self, rows: slice, edge: int, slacks: Ints, cutoff: int
    ) -> tuple[int, Ints, Ints]:
        """Like `reaching`, but the next call overwrites the scores."""
        top, scorer = rows.start - rows.start % self.band, self._scorer
        if top not in self._lists:
            band, spent = self._left[top : top + self.band], next(iter(self._lists.values()), None)
            self._lists = {top: carriers.list_carriers(band, scorer.runs, self._full, spent)}
        within = rows.start - top, rows.stop - top
        stop, count = scorer(self._lists[top], *within, self._panels[edge], slacks, cutoff)
        return top + stop, top + scorer.found[:count], scorer.scores[:count]


class TaggedTile(CarrierTile):
    """Panels hold only tags. Another right feature is scored where its tag nears the cutoff.

    `ceilings` are those of the right features.
    """

    def __init__(
        self, left: Array, right: Array, scorer: Scorer, ceilings: Ints, cutoff: int
    ) -> None:
        super().__init__(left, right, scorer)
        tolerated = min(int(_SLACK_SHARE * cutoff), scorer.max_slack)
        self._stretches = tags.in_stretches(right, ceilings, tolerated, scorer.groups)
        self.edges = np.array([*self._stretches, len(right)])

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        stretch, right = self._stretches[columns.start], self._right[columns]
        if columns.start not in self._panels:
            self._lay_out(columns.start, right[stretch.tags])
        stop, found, tag_scores = self._score_panel(rows, columns.start, stretch.widest, cutoff)
        scores = np.empty((len(found), len(right)), np.int64)
        count = tags.score_tagged(
            self._left, found, tag_scores, right, *stretch[:3], self._scorer.groups, cutoff, scores
        )
        return stop, found[:count], scores[:count]
