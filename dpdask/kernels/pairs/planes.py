"""Allele counts as two bit planes, x ≤ 1 ("low") and x ≥ 1 ("high"). A missing call is in neither.

A prepared feature is a header and then the planes, in 64-bit words. People lie in an order of the
planes' own, which is the same for every feature.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.simd import VECTOR_WORDS, aligned_empty, popcount
from dpdask.support.compiled import compiled_in_place
from dpdask.support.packed import Packed

LOW_COUNT, HIGH_COUNT, LOW_IS_FULL, BOTH_COUNT = range(4)
HEADER = VECTOR_WORDS
EVEN_BITS = 0x5555_5555_5555_5555


def plane_words(n: int) -> int:
    return -(-n // (64 * VECTOR_WORDS)) * VECTOR_WORDS


def as_planes(packed: Packed, n: int) -> Array:
    planes = aligned_empty((len(packed), HEADER + 2 * plane_words(n)), np.int64)
    padded = np.full(2 * plane_words(n), -1, np.int64)  # with missing calls
    _split(np.ascontiguousarray(packed), n, padded, padded.view(np.uint8), planes)
    return planes


def count_calls(packed: Packed, n: int) -> Ints:
    """Features × 4: how many people have 0, 1, 2 and a missing call."""
    counts = np.empty((len(packed), 4), np.int64)
    padded = np.zeros(-(-packed.shape[1] // 256) * 32, np.int64)
    _count(np.ascontiguousarray(packed), n, padded, padded.view(np.uint8), counts)
    return counts


def counts_in(planes: Array) -> Ints:
    """The first three of those counts, from prepared features."""
    low, high, ones = planes[:, [LOW_COUNT, HIGH_COUNT, BOTH_COUNT]].T
    return np.column_stack([low - ones, ones, high - ones])


@compiled_in_place
def _split(packed: Packed, n: int, padded: Ints, calls: Packed, planes: Ints) -> None:
    """`padded` and `calls` are the same room for one row, as words and as bytes."""
    words = (planes.shape[1] - HEADER) >> 1
    for feature in range(len(packed)):
        given, row = packed[feature], planes[feature]
        for at in range(len(given)):
            calls[at] = given[at]
        if n & 3:
            calls[n >> 2] |= 0xFF << 2 * (n & 3)
        low, high = row[HEADER : HEADER + words], row[HEADER + words :]
        lows = highs = boths = 0
        # One half of the people takes the even bits, and the other half the odd bits.
        for at in range(words):
            a, b = padded[at], padded[np.uint64(words + at)]
            low[at] = ~(a >> 1 & EVEN_BITS | b & ~EVEN_BITS)
            high[at] = (a ^ a >> 1) & EVEN_BITS | (b ^ b << 1) & ~EVEN_BITS
            lows, highs = lows + popcount(low[at]), highs + popcount(high[at])
            boths += popcount(low[at] & high[at])
        row[LOW_COUNT], row[HIGH_COUNT], row[LOW_IS_FULL] = lows, highs, lows == n
        row[BOTH_COUNT] = boths


@compiled_in_place
def _count(packed: Packed, n: int, padded: Ints, calls: Packed, counts: Ints) -> None:
    for feature in range(len(packed)):
        given = packed[feature]
        for at in range(len(given)):
            calls[at] = given[at]
        odd = large = missing = 0
        for at in range(len(padded)):
            word = padded[at]
            odd += popcount(word & EVEN_BITS)
            large += popcount(word & ~EVEN_BITS)
            missing += popcount(word & word >> 1 & EVEN_BITS)
        counts[feature, 0] = n - odd - large + missing
        counts[feature, 1], counts[feature, 2] = odd - missing, large - missing
        counts[feature, 3] = missing
