"""Which pairs of features are candidates. It follows from public places alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.scan.pairs.counting import Counting
from dpdask.scan.pairs.keys import key_of

_ANY_DISTANCE = 2**61
_BATCH = 1 << 17

Span = tuple[int, int]  # of places, both ends included


class Extent(NamedTuple):
    """The range of some features' places and of their numbers. Arrays stand for many blocks."""

    low: Ints
    high: Ints
    first: Ints
    last: Ints

    @classmethod
    def of(cls, features: Ints, places: Ints) -> "Extent":
        """The extent of one block."""
        return cls(*np.array([places.min(), places.max(), features.min(), features.max()]))


class Runs(NamedTuple):
    """Many pairs, as runs: each feature in `firsts` pairs with those from a start to a stop.

    All three count the features in order of place.
    """

    firsts: Ints
    starts: Ints
    stops: Ints


@dataclass(frozen=True)
class PairRule:
    """Says which pairs are candidates, by their features' places and numbers."""

    nearest: int = 0  # how far two places may differ
    farthest: int = _ANY_DISTANCE
    between: tuple[tuple[Span, Span], ...] = ()  # of each two spans, one place must lie in each
    apart: int = 1  # how far two features' numbers must differ

    def may_allow(self, a: Extent, b: Extent) -> Array:
        """Whether a feature from each extent may make a candidate. Only False is certain."""
        closest, widest = _distances(a.low, a.high, b.low, b.high)
        possible = (widest >= self.nearest) & (closest <= self.farthest)
        possible &= _distances(a.first, a.last, b.first, b.last)[1] >= self.apart
        for one, other in self.between:
            possible &= (_meets(a, one) & _meets(b, other)) | (_meets(a, other) & _meets(b, one))
        return possible

    def partner_places(self, places: Ints) -> tuple[Ints, Ints]:
        """The span that `between` leaves to each place's partners. It may be empty.

        A place in both spans may pair with either. They then overlap, and so make one span.
        """
        low, high = np.full(len(places), -_ANY_DISTANCE), np.full(len(places), _ANY_DISTANCE)
        for one, other in self.between:
            inside = [(start <= places) & (places <= end) for start, end in (other, one)]
            starts, ends = np.transpose([one, other])[:, :, None]
            low = np.maximum(low, np.where(inside, starts, _ANY_DISTANCE).min(axis=0))
            high = np.minimum(high, np.where(inside, ends, -_ANY_DISTANCE).max(axis=0))
        return low, high


@dataclass(frozen=True)
class Pairs:
    """The pairs that a rule allows. A feature's place is its locus, or else its number."""

    places: Ints | Counting
    rule: PairRule = PairRule()

    @cached_property
    def count(self) -> int:
        """How many there are."""
        return sum(int((runs.stops - runs.starts).sum()) for runs in self.runs())

    def involved(self) -> Ints | Counting:
        """The features that may be in a candidate."""
        if not self.rule.between:
            return Counting(len(self.places))
        return np.sort(self._features(self._ranks_between))

    def under(self, rule: PairRule) -> "Pairs":
        """The same features under another rule, without sorting them again."""
        pairs = Pairs(self.places, rule)
        vars(pairs).update(_order=self._order, sorted_places=self.sorted_places)
        return pairs

    def key(self, index: int) -> int:
        """The key of the index-th pair, in an order that only the places decide."""
        for firsts, starts, stops in self.runs():
            ends = np.cumsum(stops - starts)
            if (run := int(np.searchsorted(ends, index, side="right"))) < len(ends):
                ranks = np.array([firsts[run], stops[run] + index - ends[run]])
                one, other = self._features(ranks)
                return int(key_of(one, other, len(self.places)))
            index -= int(ends[-1]) if len(ends) else 0
        raise IndexError("there are not so many pairs")

    @cached_property
    def sorted_places(self) -> Ints | Counting:
        """The features' places in rising order."""
        return self.places if self._order is None else self.places[self._order]

    def runs(self) -> Iterator[Runs]:
        """Every pair once, a batch at a time. No run is empty."""
        rule, places = self.rule, self.sorted_places
        scattered = self._order is not None and rule.apart > 1
        size = max(1, _BATCH // rule.apart) if scattered else _BATCH
        count = len(self._ranks_between if rule.between else places)
        for start in range(0, count, size):
            firsts = np.arange(start, min(start + size, count))
            firsts = self._ranks_between[firsts] if rule.between else firsts
            low, high = places[firsts] + rule.nearest, places[firsts] + rule.farthest
            if rule.between:
                limits = rule.partner_places(places[firsts])
                low, high = np.maximum(low, limits[0]), np.minimum(high, limits[1])
            later = firsts + (1 if scattered else rule.apart)
            starts = np.maximum(places.searchsorted(low), later)
            runs = Runs(firsts, starts, places.searchsorted(high, side="right"))
            runs = self._without_neighbours(runs) if scattered else runs
            yield Runs(*(column[runs.starts < runs.stops] for column in runs))

    def _without_neighbours(self, runs: Runs) -> Runs:
        """In unsorted input, the features next to one lie anywhere, and each cuts its run."""
        count = len(self.places)
        reach = min(self.rule.apart, count)
        near = self._features(runs.firsts)[:, None] + np.arange(1 - reach, reach)
        cuts = np.sort(self._ranks[np.clip(near, 0, count - 1)], axis=1)
        starts = np.maximum(np.column_stack([runs.starts, cuts + 1]), runs.starts[:, None])
        stops = np.minimum(np.column_stack([cuts, runs.stops]), runs.stops[:, None])
        return Runs(np.repeat(runs.firsts, starts.shape[1]), starts.ravel(), stops.ravel())

    @cached_property
    def _ranks_between(self) -> Ints:
        """Of the features in the last two spans, which are the narrowest."""
        places = self.sorted_places
        one, other = (
            np.arange(*places.searchsorted(np.array([start, end + 1])))
            for start, end in self.rule.between[-1]
        )
        return np.union1d(one, other)

    @cached_property
    def _order(self) -> Ints | None:
        """The features in order of place, or None if that is their own order."""
        if isinstance(self.places, Counting):
            return None
        unsorted = (self.places[1:] < self.places[:-1]).any()
        return np.argsort(self.places, kind="stable") if unsorted else None

    @cached_property
    def _ranks(self) -> Ints:
        return np.argsort(self._features(np.arange(len(self.places))))

    def _features(self, ranks: Ints) -> Ints:
        return ranks if self._order is None else self._order[ranks]


def _distances(a_low: Ints, a_high: Ints, b_low: Ints, b_high: Ints) -> tuple[Ints, Ints]:
    """The least and the greatest that two ranges allow."""
    closest = np.maximum(np.maximum(a_low - b_high, b_low - a_high), 0)
    return closest, np.maximum(a_high - b_low, b_high - a_low)


def _meets(extent: Extent, span: Span) -> Array:
    return (extent.low <= span[1]) & (span[0] <= extent.high)
