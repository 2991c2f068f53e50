"""Allele counts as bit planes in which each group has words of its own, and scores from them.

A prepared feature is its ceiling, the low plane and the high plane.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.grouped.weights import Terms
from dpdask.kernels.pairs.planes import EVEN_BITS
from dpdask.kernels.simd import popcount
from dpdask.support.compiled import compiled, compiled_in_place, inlined
from dpdask.support.packed import Packed, take_people

CEILING, HEADER = 0, 1


class GroupPlaces(NamedTuple):
    """Where the groups lie in a plane."""

    group_edges: Ints  # in words
    weights: Ints
    word_edges: Ints  # the people of each word, as places in `Terms.people`

    @classmethod
    def of(cls, terms: Terms) -> "GroupPlaces":
        """The layout of these groups."""
        firsts = [np.arange(span.start, span.stop, 64) for span in terms.spans]
        word_edges = np.concatenate([*firsts, [len(terms.people)]])
        return cls(np.cumsum([0, *map(len, firsts)]), terms.weights, word_edges)

    @property
    def words(self) -> int:
        """The length of a plane."""
        return int(self.group_edges[-1])


def as_planes(packed: Packed, people: Ints, layout: GroupPlaces) -> Array:
    """Prepared features from packed calls. `people` lists the people group by group."""
    planes = np.empty((len(packed), HEADER + 2 * layout.words), np.int64)
    _split(take_people(packed, people), *layout, planes)
    return planes


@inlined
def _calls(calls: Array, first: int, stop: int) -> int:
    """The 32 calls from `first` on. Those from `stop` on are missing."""
    at, shift = np.uint64(first >> 5), np.uint64(2 * (first & 31))
    word = calls[at] >> shift | calls[at + np.uint64(1)] << np.uint64(1) << np.uint64(63) - shift
    count = max(stop - first, 0)
    return int(np.int64(word) | (-1 << 2 * count if count < 32 else 0))


@compiled
def _split(packed: Packed, edges: Ints, weights: Ints, word_edges: Ints, planes: Ints) -> None:
    words = edges[-1]
    calls = np.zeros(packed.shape[1] // 8 + 3, np.uint64)
    in_bytes = calls.view(np.uint8)
    for feature in range(len(packed)):
        given, row = packed[feature], planes[feature]
        for at in range(len(given)):
            in_bytes[at] = given[at]
        ceiling = 0
        for group in range(len(weights)):
            lows = highs = boths = 0
            for at in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
                first, stop = word_edges[at], word_edges[at + np.uint64(1)]
                # The first 32 people take the even bits, and the others the odd bits.
                a, b = _calls(calls, first, stop), _calls(calls, first + 32, stop)
                low = ~(a >> 1 & EVEN_BITS | b & ~EVEN_BITS)
                high = (a ^ a >> 1) & EVEN_BITS | (b ^ b << 1) & ~EVEN_BITS
                row[np.uint64(HEADER) + at], row[np.uint64(HEADER + words) + at] = low, high
                lows, highs = lows + popcount(low), highs + popcount(high)
                boths += popcount(low & high)
            ceiling += weights[group] * (lows * highs - boths * boths)
        row[CEILING] = ceiling


@inlined
def score(x: Ints, y: Ints, edges: Ints, weights: Ints) -> int:
    """The score of two prepared features: the weighted sum of each group's determinant."""
    low, high = np.uint64(HEADER), np.uint64(HEADER + (len(x) >> 1))
    total = 0
    for group in range(len(weights)):
        low_low = low_high = high_low = high_high = 0
        for at in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            low_low += popcount(x[low + at] & y[low + at])
            low_high += popcount(x[low + at] & y[high + at])
            high_low += popcount(x[high + at] & y[low + at])
            high_high += popcount(x[high + at] & y[high + at])
        total += weights[group] * (low_low * high_high - low_high * high_low)
    return total


@compiled_in_place
def score_all(left: Ints, right: Ints, edges: Ints, weights: Ints, out: Ints) -> None:
    """Write the score of each left feature with each right one."""
    for i in range(len(left)):
        for j in range(len(right)):
            out[i, j] = score(left[i], right[j], edges, weights)
