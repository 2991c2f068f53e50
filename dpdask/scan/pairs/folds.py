"""What later passes take from the strips. No result depends on how the pairs were tiled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from dpdask.exact import Array, BucketWeights, Ints
from dpdask.kernels.pairs.base import EXCLUDED
from dpdask.scan.pairs.keys import key_of, pair_of
from dpdask.scan.pairs.tiles import Strip
from dpdask.support.compiled import compiled_in_place

Result = TypeVar("Result")

_LIMBS, _LIMB_BITS = 4, 30
_KNOWN_SCORES = 1 << 13  # rare variants repeat a few scores, whose weights are slow to work out


class Fold(Protocol[Result]):
    """A reduction of strips to a named tuple of arrays. Two results merge in any order."""

    @property
    def stored_name(self) -> str:
        """What checkpoints call it, with all its settings. The words never change."""

    @property
    def result_type(self) -> Any:
        """The named tuple, which rebuilds a result from its saved arrays."""

    def __call__(self, strips: Iterable[Strip]) -> Result: ...

    def merge(self, parts: list[Result]) -> Result:
        """The result for all the strips that gave these."""


class RisingFold(Fold[Result], Protocol[Result]):
    """A fold that has no use for scores under a cutoff, which rises with what it has found."""

    @property
    def cutoff(self) -> int:
        """The least |score| that it has use for."""

    def after(self, found: Result, /) -> Self:
        """The same fold for further pairs, with the cutoff that this result allows."""


class Found(NamedTuple):
    """Some candidates and their scores."""

    keys: Ints
    scores: Ints


def cutoff_over(floor: float) -> int:
    """The least whole |score| that is above a floor."""
    return max(0, math.floor(floor) + 1)


def hits(strip: Strip, cutoff: int) -> tuple[Ints, ...]:
    """The rows and columns at which a strip reaches a cutoff."""
    reached = np.abs(strip.scores) >= max(cutoff, 0)  # |EXCLUDED| wraps to a negative
    return np.divmod(np.flatnonzero(reached), reached.shape[1])  # much faster than `nonzero`


def _reaching(strip: Strip, cutoff: int) -> Found:
    i, j = hits(strip, cutoff)
    return Found(key_of(strip.rows[i], strip.columns[j], strip.n_features), strip.scores[i, j])


def _joined(parts: list[Found]) -> Found:
    nothing = np.empty((2, 0), np.int64)
    return Found(*np.concatenate([nothing, *map(np.array, parts)], axis=1))


@dataclass(frozen=True)
class Sample:
    """The fold that draws a uniform subsample of the keys that reach a cutoff.

    It keeps those with the least salted hash.
    """

    cutoff: int
    size: int
    salt: int

    result_type = Found

    @property
    def stored_name(self) -> str:
        return f"Sample(level={self.cutoff}, size={self.size}, salt={self.salt})"

    def __call__(self, strips: Iterable[Strip]) -> Found:
        kept = self.merge([])
        for strip in strips:
            kept = self.merge([kept, _reaching(strip, self.cutoff)])
        return kept

    def merge(self, parts: list[Found]) -> Found:
        keys, scores = _joined(parts)
        kept = np.arange(len(keys))
        if len(keys) > self.size:
            hashes = _mix(_mix(keys.view(np.uint64)) ^ np.uint64(self.salt))
            kept = np.argpartition(hashes, self.size)[: self.size]
        kept = kept[np.argsort(keys[kept])]
        return Found(keys[kept], scores[kept])


def _mix(words: Array) -> Array:
    """SplitMix64's finaliser. It is one-to-one, so two keys never tie."""
    words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> 31)


@dataclass(frozen=True)
class Members:
    """The fold that lists the keys in one bucket that reach a cutoff."""

    cutoff: int
    bucket: int
    n_features: int

    result_type = Found

    @property
    def stored_name(self) -> str:
        start = self.bucket * self.n_features
        return f"Members(level={self.cutoff}, keys=range({start}, {start + self.n_features}))"

    def __call__(self, strips: Iterable[Strip]) -> Found:
        return self.merge([_reaching(strip, self.cutoff) for strip in strips])

    def merge(self, parts: list[Found]) -> Found:
        keys, scores = _joined(parts)
        first, second = pair_of(keys, self.n_features).T
        kept = np.flatnonzero((first == self.bucket) & (second > self.bucket))
        kept = kept[np.argsort(keys[kept])]
        return Found(keys[kept], scores[kept])


class Weights(NamedTuple):
    """The buckets' weights so far, as integers."""

    buckets: Ints
    sums: Ints  # for each bucket: a weight in fixed-point limbs, then a count

    def finish(self) -> BucketWeights:
        """The same weights as floats, once all are summed."""
        worth = 0.5 ** (_LIMB_BITS * np.arange(1, _LIMBS + 1))
        weights = (self.sums[:, :_LIMBS] * worth).sum(axis=1)
        return BucketWeights(self.buckets, weights, int(self.sums[:, _LIMBS].sum()))


@dataclass(frozen=True)
class Weigh:
    """The fold that sums the exponential mechanism's weights by bucket.

    It sums integers, so that order cannot matter. A weight is over e⁻¹⁰/2p, about 2⁻⁶⁸ for a
    whole genome, so 120 bits lose nothing of it.
    """

    floor: float
    maximum: int
    scale: float

    result_type = Weights

    @property
    def stored_name(self) -> str:
        return f"Weigh(floor={self.floor}, maximum={self.maximum}, scale={self.scale})"

    @property
    def cutoff(self) -> int:
        return cutoff_over(self.floor)

    def __call__(self, strips: Iterable[Strip]) -> Weights:
        parts, known = [], np.full((_KNOWN_SCORES, _LIMBS + 2), -1)
        for strip in strips:
            buckets = np.concatenate([strip.rows, strip.columns])
            sums = np.zeros((len(buckets), _LIMBS + 1), np.int64)
            _add_weights(strip.scores, buckets, self.floor, self.maximum, self.scale, known, sums)
            used = sums[:, _LIMBS] > 0
            parts.append(Weights(buckets[used], sums[used]))
        return self.merge(parts)

    def merge(self, parts: list[Weights]) -> Weights:
        parts = [Weights(np.empty(0, np.int64), np.empty((0, _LIMBS + 1), np.int64)), *parts]
        buckets, index = np.unique(np.concatenate([p.buckets for p in parts]), return_inverse=True)
        sums = np.zeros((len(buckets), _LIMBS + 1), np.int64)
        np.add.at(sums, index, np.concatenate([part.sums for part in parts]))
        return Weights(buckets, sums)


@compiled_in_place
def _add_weights(
    scores: Ints, features: Ints, floor: float, maximum: int, scale: float, known: Ints, sums: Ints
) -> None:
    """A row of `known` remembers what one magnitude adds for both its signs, and then itself."""
    height, width = scores.shape
    for i in range(height):
        for j in range(width):
            if scores[i, j] == EXCLUDED or abs(scores[i, j]) <= floor:
                continue
            size = abs(scores[i, j])
            at = size & _KNOWN_SCORES - 1
            if known[at, _LIMBS + 1] != size:
                for limb in range(_LIMBS + 1):
                    known[at, limb] = 0
                known[at, _LIMBS + 1] = size
                for signed in (size, -size):
                    if signed > floor:
                        rest = math.exp((signed - maximum) / scale)
                        for limb in range(_LIMBS):
                            rest *= 2**_LIMB_BITS
                            known[at, limb] += int(rest)
                            rest -= int(rest)
                        known[at, _LIMBS] += 1
            bucket = i if features[i] <= features[height + j] else height + j
            for limb in range(_LIMBS + 1):
                sums[bucket, limb] += known[at, limb]


class Overview(NamedTuple):
    """What the custodian's plots show of all the scores."""

    histogram: Ints  # of magnitudes, in equal bins from 0 to the kernel's bound
    heat: Ints  # the greatest magnitude between each two runs of features, or −1 for no pair


@dataclass(frozen=True)
class Draw:
    """The fold that gives an `Overview`."""

    denominator: int
    bins: int
    cells: int

    result_type = Overview

    @property
    def stored_name(self) -> str:
        return f"Draw(denominator={self.denominator}, bins={self.bins}, cells={self.cells})"

    def __call__(self, strips: Iterable[Strip]) -> Overview:
        overview = Overview(np.zeros(self.bins, np.int64), np.full((self.cells, self.cells), -1))
        for strip in strips:
            rows, columns = (
                e * self.cells // strip.n_features for e in (strip.rows, strip.columns)
            )
            _draw(strip.scores, rows, columns, self.bins / self.denominator, *overview)
        return Overview(overview.histogram, np.maximum(overview.heat, overview.heat.T))

    def merge(self, parts: list[Overview]) -> Overview:
        histograms, heats = zip(*parts, strict=True)
        return Overview(np.sum(histograms, axis=0), np.max(heats, axis=0))


@compiled_in_place
def _draw(
    scores: Ints, rows: Ints, columns: Ints, ratio: float, histogram: Ints, heat: Ints
) -> None:
    for i in range(len(rows)):
        for j in range(len(columns)):
            if scores[i, j] != EXCLUDED:
                size = abs(scores[i, j])
                histogram[min(int(size * ratio), len(histogram) - 1)] += 1
                heat[rows[i], columns[j]] = max(heat[rows[i], columns[j]], size)
