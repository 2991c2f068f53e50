"""Cells, the units that `discover` chooses among: pairs of windows, or else single pairs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpdask.exact import CellFloor, Ints
from dpdask.io.data.places import CHROMOSOME_STRIDE
from dpdask.scan.pairs.folds import hits
from dpdask.scan.pairs.keys import key_of, pair_of
from dpdask.scan.pairs.rule import Pairs, Span
from dpdask.scan.pairs.tiles import Strip, raise_cutoff

_HITS_BEFORE_MERGING = 1 << 18
_BATCH = 1 << 20


def windows_of(loci: Ints, width: int) -> Ints:
    """The window of each locus, named by the window's first locus."""
    return loci - loci % CHROMOSOME_STRIDE % width


@dataclass(frozen=True)
class PairCells:
    """An `exact.Cells` for features without positions: each pair is a cell, with no neighbours."""

    pairs: Pairs

    width = None
    are_pairs = True

    @property
    def count(self) -> int:
        return self.pairs.count

    def key(self, index: int) -> int:
        return self.pairs.key(index)

    def keys_of(self, firsts: Ints, seconds: Ints) -> Ints:
        """The keys of the cells that `Maxima` names by two features."""
        return key_of(firsts, seconds, len(self.pairs.places))

    def around(self, key: int) -> Ints:
        return np.array([key])


@dataclass(frozen=True)
class WindowCells:
    """An `exact.Cells` of the pairs of windows that hold a candidate.

    They are kept as runs of consecutive keys.
    """

    pairs: Pairs
    width: int

    are_pairs = False

    @property
    def count(self) -> int:
        return int(self._totals[-1])

    def key(self, index: int) -> int:
        run = np.searchsorted(self._totals, index, side="right")
        return int(self._runs[1][run] + index - self._totals[run])

    def keys_of(self, firsts: Ints, seconds: Ints) -> Ints:
        """The keys of the cells that `Maxima` names by two windows."""
        first, second = np.searchsorted(self._windows, [firsts, seconds])
        return key_of(first, second, len(self._windows))

    def around(self, key: int) -> Ints:
        """A cell, and those with each window moved by at most one."""
        steps = self.width * np.arange(-1, 2)
        near = [np.intersect1d(start + steps, self._windows) for start, _ in self.spans(key)]
        firsts, seconds = np.sort(np.reshape(np.meshgrid(*near), (2, -1)), axis=0)
        keys, (starts, stops) = np.unique(self.keys_of(firsts, seconds)), self._runs
        run = np.minimum(np.searchsorted(stops, keys, side="right"), len(stops) - 1)
        return keys[(starts[run] <= keys) & (keys < stops[run])]

    def spans(self, key: int) -> tuple[Span, Span]:
        """The loci of a cell's two windows."""
        one, other = self._windows[pair_of(key, len(self._windows))].tolist()
        return (one, one + self.width - 1), (other, other + self.width - 1)

    @cached_property
    def _windows(self) -> Ints:
        """Those that hold a feature."""
        places = self.pairs.sorted_places
        batches = (places[start : start + _BATCH] for start in range(0, len(places), _BATCH))
        return np.unique(np.concatenate([np.unique(windows_of(b, self.width)) for b in batches]))

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """A feature's run of partners leaves out no occupied window between its ends."""
        parts = []
        for firsts, starts, stops in self.pairs.runs():
            own, first, last = (
                windows_of(self.pairs.sorted_places[ranks], self.width)
                for ranks in (firsts, starts, stops - 1)
            )
            parts.append(_union(self.keys_of(own, first), self.keys_of(own, last) + 1))
        return _union(*np.concatenate(parts, axis=1))

    @cached_property
    def _totals(self) -> Ints:
        starts, stops = self._runs
        return np.cumsum(stops - starts)


def _union(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(stops[order])
    opens = starts > np.append(-1, reach)[:-1]
    return starts[opens], reach[np.roll(opens, -1)]


class Maxima(NamedTuple):
    """The cells above the floor so far, each named by its two windows or its two features."""

    firsts: Ints
    seconds: Ints
    scores: Ints
    floor: Ints  # one number


@dataclass(frozen=True)
class Maximise:
    """The fold that finds each cell's largest |score|, if it is above the floor.

    The floor of some pairs is never above the floor of all, so no tile drops a cell too early.
    """

    rule: CellFloor
    width: int | None

    result_type = Maxima

    @property
    def stored_name(self) -> str:
        rule = f"CellFloor(least={self.rule.least}, ranks={self.rule.ranks})"
        return f"Maximise(rule={rule}, width={self.width})"

    @property
    def cutoff(self) -> int:
        return self.rule.least + 1

    def after(self, found: Maxima) -> "Maximise":
        """The same fold, for further pairs."""
        return replace(self, rule=self.rule._replace(least=int(found.floor)))

    def __call__(self, strips: Iterable[Strip]) -> Maxima:
        parts, waiting = [self.merge([])], 0
        for strip in strips:
            i, j = hits(strip, int(parts[0].floor) + 1)
            a, b = strip.rows[i], strip.columns[j]
            if self.width:
                assert strip.row_places is not None and strip.column_places is not None
                a = windows_of(strip.row_places[i], self.width)
                b = windows_of(strip.column_places[j], self.width)
            sizes = np.abs(strip.scores[i, j]).astype(np.int64)
            parts.append(Maxima(np.minimum(a, b), np.maximum(a, b), sizes, parts[0].floor))
            if (waiting := waiting + len(sizes)) > _HITS_BEFORE_MERGING:
                parts, waiting = [self.merge(parts)], 0
                raise_cutoff(strips, int(parts[0].floor) + 1)
        return self.merge(parts)

    def merge(self, parts: list[Maxima]) -> Maxima:
        floor = max([self.rule.least, *(int(part.floor) for part in parts)])
        found = np.concatenate([np.empty((3, 0), np.int64), *(p[:3] for p in parts)], axis=1)
        found = found[:, found[2] > floor]
        firsts, seconds, scores = found[:, np.lexsort(found[1::-1])]
        starts = np.flatnonzero(np.diff(firsts, prepend=-1) | np.diff(seconds, prepend=-1))
        scores = np.maximum.reduceat(scores, starts)
        floor = max(floor, self.rule.of(scores))
        kept = starts[scores > floor]
        return Maxima(firsts[kept], seconds[kept], scores[scores > floor], np.array(floor))
