"""The mergeable summary: every wide gap and the top pairs of p scores, in O(n) space.

Magnitudes fall into bins no wider than the floor, and each bin keeps its count, least and
greatest. A gap wider than the floor then lies between two occupied bins, and the counts give
its rank.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.exact import Gaps, Ints
from dpdask.scan.tiles import EXCLUDED, Strip
from dpdask.support.compiled import compiled

_COUNT, _LEAST, _GREATEST = range(3)
_NEVER = np.iinfo(np.int64).max


class Summary(NamedTuple):
    counts: Ints  # of the occupied bins, in rising order
    least: Ints
    greatest: Ints
    top_keys: Ints  # by falling magnitude, and by key among equals
    top_scores: Ints

    @property
    def n_scores(self) -> int:
        return int(self.counts.sum())

    @property
    def maximum(self) -> int:
        return int(self.greatest.max(initial=0))

    def gaps(self, floor: int) -> Gaps:
        ranks = np.cumsum(self.counts[::-1])
        above = self.least[::-1]
        below = np.append(self.greatest[::-1][1:], 0)[: len(above)]
        wide = above - below > floor
        return Gaps(self.maximum, ranks[wide], above[wide], below[wide])


@dataclass(frozen=True)
class Summarise:
    floor: int
    denominator: int
    top: int

    result_type = Summary

    @property
    def _shift(self) -> int:
        """A power of two as the bin width saves a division for every pair."""
        return (self.floor + 1).bit_length() - 1

    def __call__(self, strips: Iterable[Strip]) -> Summary:
        bins = np.zeros(((self.denominator >> self._shift) + 1, 3), np.int64)
        bins[:, _LEAST] = self.denominator
        keys = scores = np.empty(0, np.int64)
        for strip in strips:
            bar, bar_key = (-1 if self.top else _NEVER), _NEVER
            if 0 < self.top == len(keys):
                bar, bar_key = abs(scores[-1]), keys[-1]
            found = np.empty((2, strip.scores.size), np.int64)
            pairs = strip.scores, strip.rows, strip.columns, strip.n_features
            if count := _fold(*pairs, self._shift, bins, bar, bar_key, found):
                keys, scores = self._best([keys, found[0, :count]], [scores, found[1, :count]])
        counts, least, greatest = bins[bins[:, _COUNT] > 0].T
        return Summary(counts, least, greatest, keys, scores)

    def merge(self, parts: list[Summary]) -> Summary:
        counts, least, greatest, keys, scores = zip(*parts, strict=True)
        lows = np.concatenate(least)
        order = np.argsort(lows, kind="stable")
        starts = np.flatnonzero(np.diff(lows[order] >> self._shift, prepend=-1))
        return Summary(
            np.add.reduceat(np.concatenate(counts)[order], starts),
            lows[order][starts],
            np.maximum.reduceat(np.concatenate(greatest)[order], starts),
            *self._best(keys, scores),
        )

    def _best(self, keys: Iterable[Ints], scores: Iterable[Ints]) -> tuple[Ints, Ints]:
        all_keys, all_scores = np.concatenate(list(keys)), np.concatenate(list(scores))
        sizes = np.abs(all_scores)
        kept = np.arange(len(sizes))
        if 0 < self.top < len(sizes):
            kept = np.flatnonzero(sizes >= np.partition(sizes, -self.top)[-self.top])
        kept = kept[np.lexsort((all_keys[kept], -sizes[kept]))[: self.top]]
        return all_keys[kept], all_scores[kept]


@compiled
def _fold(
    scores: Ints,
    rows: Ints,
    columns: Ints,
    n_features: int,
    shift: int,
    bins: Ints,
    bar: int,
    bar_key: int,
    found: Ints,
) -> int:
    """Bin a strip, and put the pairs that beat the last of the top list into `found`."""
    count = 0
    for i in range(len(rows)):
        for j in range(len(columns)):
            if scores[i, j] == EXCLUDED:
                continue
            size = abs(scores[i, j])
            at = np.uint64(size >> shift)
            bins[at, _COUNT] += 1
            if size < bins[at, _LEAST]:
                bins[at, _LEAST] = size
            if size > bins[at, _GREATEST]:
                bins[at, _GREATEST] = size
            if size >= bar:
                key = min(rows[i], columns[j]) * n_features + max(rows[i], columns[j])
                if size > bar or key < bar_key:
                    found[0, count], found[1, count] = key, scores[i, j]
                    count += 1
    return count
