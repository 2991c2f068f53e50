"""The mergeable summary: every wide gap and the top pairs of p scores, in O(n) space.

Magnitudes fall into bins no wider than the floor, and each bin keeps its count, least and
greatest. A gap wider than the floor then lies between two occupied bins, and the counts give
its rank.

Ranks count from the top. So once the low scores leave no wide gap, more of them change nothing,
and they are only counted, as zeros. That is nearly all pairs, so the tiler hands over very few.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.exact import Gaps, Ints
from dpdask.kernels.pairs.base import EXCLUDED
from dpdask.scan.pairs.keys import key_of
from dpdask.scan.pairs.tiles import Strip, Strips, raise_cutoff
from dpdask.support.compiled import compiled_in_place, inlined

_COUNT, _LEAST, _GREATEST = range(3)
_NEVER = np.iinfo(np.int64).max
_key_of = inlined(key_of)


class Summary(NamedTuple):
    """All that the gaps and the top pairs need to know of some scores."""

    counts: Ints  # of the occupied bins, in rising order
    least: Ints
    greatest: Ints
    top_keys: Ints  # by falling magnitude, and by key among equals
    top_scores: Ints

    @property
    def n_scores(self) -> int:
        """How many scores it stands for."""
        return int(self.counts.sum())

    @property
    def maximum(self) -> int:
        """The largest |score|."""
        return int(self.greatest.max(initial=0))

    def gaps(self, floor: int) -> Gaps:
        """The gaps wider than a floor, which must be at least the one it was made with."""
        ranks = np.cumsum(self.counts[::-1])
        above = self.least[::-1]
        below = np.append(self.greatest[::-1][1:], 0)[: len(above)]
        wide = above - below > floor
        return Gaps(self.maximum, ranks[wide], above[wide], below[wide])


@dataclass(frozen=True)
class Summarise:
    """The fold that gives a `Summary`.

    Scores under `cutoff` count as zeros, so only the gaps that start from there on are true.
    """

    floor: int
    denominator: int
    top: int
    cutoff: int = 0

    result_type = Summary

    @property
    def stored_name(self) -> str:
        fields = f"floor={self.floor}, denominator={self.denominator}, top={self.top}"
        cutoff = f", level={self.cutoff}" if self.cutoff else ""  # stored checkpoints name none
        return f"Summarise({fields}{cutoff})"

    def after(self, summary: Summary) -> "Summarise":
        """The same fold for further pairs, with the highest cutoff that changes no answer."""
        gaps = summary.gaps(self.floor)
        dense = int(gaps.below[gaps.above > self.cutoff].min(initial=summary.maximum))
        return replace(self, cutoff=max(self.cutoff, min(dense, self._bar(summary.top_scores))))

    @property
    def _shift(self) -> int:
        """A power of two as the bin width saves a division for every pair."""
        return (self.floor + 1).bit_length() - 1

    def __call__(self, strips: Iterable[Strip]) -> Summary:
        bins = np.zeros(((self.denominator >> self._shift) + 1, 3), np.int64)
        keys = scores = np.empty(0, np.int64)
        found = np.empty((0, 2), np.int64)
        cutoff = dense = self.cutoff
        bar, bar_key, n_scores = self._bar(scores), _NEVER, 0
        for strip in strips:
            if len(found) < strip.scores.size:
                found = np.empty((strip.scores.size, 2), np.int64)
            pairs = strip.scores, strip.rows, strip.columns, strip.n_features
            seen, count = _fold(*pairs, cutoff, self._shift, bins, bar, bar_key, found)
            n_scores += seen
            if count:
                keys, scores = self._best([keys, found[:count, 0]], [scores, found[:count, 1]])
                bar, bar_key = self._bar(scores), keys[-1] if len(keys) == self.top else _NEVER
            dense = _dense_reach(bins, self._shift, self.floor, dense)
            cutoff = max(cutoff, min(dense, bar))
            raise_cutoff(strips, cutoff)
        n_scores = strips.n_candidates if isinstance(strips, Strips) else n_scores
        if zeros := n_scores - bins[:, _COUNT].sum():
            bins[0, _COUNT], bins[0, _LEAST] = bins[0, _COUNT] + zeros, 0
        counts, least, greatest = bins[bins[:, _COUNT] > 0].T
        return Summary(counts, least, greatest, keys, scores)

    def _bar(self, top_scores: Ints) -> int:
        """The least |score| that may still enter this top list."""
        if not self.top:
            return _NEVER
        return int(abs(top_scores[-1])) if len(top_scores) == self.top else 0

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


@compiled_in_place
def _fold(
    scores: Ints,
    rows: Ints,
    columns: Ints,
    n_features: int,
    cutoff: int,
    shift: int,
    bins: Ints,
    bar: int,
    bar_key: int,
    found: Ints,
) -> tuple[int, int]:
    """Bin a strip, and put the pairs that beat the last of the top list into `found`.

    It returns the numbers of candidates and of those pairs.
    """
    seen = count = 0
    for i in range(len(rows)):
        row = scores[i]
        for j in range(len(row)):
            seen += row[j] != EXCLUDED
        for j in range(len(row)):
            size = abs(row[j])
            if size < cutoff or row[j] == EXCLUDED:
                continue
            at = np.uint64(size >> shift)
            if size < bins[at, _LEAST] or not bins[at, _COUNT]:
                bins[at, _LEAST] = size
            if size > bins[at, _GREATEST]:
                bins[at, _GREATEST] = size
            bins[at, _COUNT] += 1
            if size >= bar:
                key = _key_of(rows[i], columns[j], n_features)
                if size > bar or key < bar_key:
                    found[count, 0], found[count, 1] = key, row[j]
                    count += 1
    return seen, count


@compiled_in_place
def _dense_reach(bins: Ints, shift: int, floor: int, reach: int) -> int:
    """How far the scores go on from `reach` without a wide gap."""
    for at in range(reach >> shift, len(bins)):
        if bins[at, _COUNT] and bins[at, _LEAST] - reach <= floor:
            reach = max(reach, bins[at, _GREATEST])
        elif (at << shift) - reach > floor:
            break
    return reach
