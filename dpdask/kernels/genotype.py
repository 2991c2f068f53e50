"""Kendall's tau-a for allele counts 0, 1 and 2, from two bit planes.

Give a person the vector (x ≤ 1, x ≥ 1), or (0, 0) when x is missing. The determinant of two
people's vectors is the sign of their difference. By the Cauchy–Binet formula, the sum over pairs
of people of sign(Δx)·sign(Δy) is then the determinant of the 2 × 2 matrix of plane overlaps:
four AND-popcounts, and missing calls cost nothing extra.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import Cost
from dpdask.kernels.kendall import Kendall
from dpdask.kernels.simd import MAX_RUN_WORDS, VECTOR_WORDS, aligned_zeros, shared_bits
from dpdask.support.compiled import compiled, inlined

# A prepared feature is a header, then the planes x ≤ 1 ("low") and x ≥ 1 ("high").
_LOW_COUNT, _HIGH_COUNT, _LOW_IS_FULL = range(3)
_HEADER = VECTOR_WORDS
_CACHE_WORDS = 2048  # half of a level-1 cache


class GenotypeKendall(Kendall):
    """The same statistic as `Kendall`, for int8 counts up to 2."""

    def cost(self, n: int) -> Cost:
        return Cost(4e-9 + 8e-12 * n, 1.2e-9 * n, 8 * (_HEADER + 2 * _plane_words(n)))

    def prepare(self, values: Array) -> Array:
        features, n = values.shape
        words = _plane_words(n)
        prepared = aligned_zeros((features, _HEADER + 2 * words), np.uint64)
        # Read as unsigned, a missing −1 is large, so it is in neither plane.
        for side, plane in enumerate((values.view(np.uint8) <= 1, values >= 1)):
            bits = prepared[:, _HEADER + side * words :][:, :words]
            bits.view(np.uint8)[:, : -(-n // 8)] = np.packbits(plane, axis=1)
            prepared[:, side] = np.bitwise_count(bits).sum(axis=1)
        prepared[:, _LOW_IS_FULL] = prepared[:, _LOW_COUNT] == n
        return prepared

    def scores(self, left: Array, right: Array) -> Ints:
        out = np.empty((len(left), len(right)), np.int64)
        determinants(left.view(np.int64), right.view(np.int64), out)
        return out

    def ceilings(self, values: Array) -> Ints:
        return _untied_comparisons(np.ascontiguousarray(values))


@compiled
def _untied_comparisons(values: Array) -> Ints:
    out = np.empty(len(values), np.int64)
    for feature in range(len(values)):
        row = values[feature]
        zeros = ones = twos = np.int32(0)  # narrow sums fill a vector with more people
        for person in range(len(row)):
            zeros = np.int32(zeros + (row[person] == 0))
            ones = np.int32(ones + (row[person] == 1))
            twos = np.int32(twos + (row[person] == 2))
        out[feature] = np.int64(zeros) * (np.int64(ones) + twos) + np.int64(ones) * twos
    return out


def _plane_words(n: int) -> int:
    return -(-n // (64 * VECTOR_WORDS)) * VECTOR_WORDS


@inlined
def _overlaps(
    left: Ints, a: int, right: Ints, b: int, run: int, left_full: int, right_full: int
) -> tuple[int, int, int, int]:
    """Low with low, low with high, high with low and high with high, over one run of words."""
    words = (left.shape[1] - _HEADER) >> 1
    if not (left_full or right_full):
        return shared_bits(left, (a, a + words), right, (b, b + words), run)
    if not right_full:
        high_low, high_high = shared_bits(left, (a + words,), right, (b, b + words), run)
        return 0, 0, high_low, high_high
    if not left_full:
        low_high, high_high = shared_bits(left, (a, a + words), right, (b + words,), run)
        return 0, low_high, 0, high_high
    return 0, 0, 0, shared_bits(left, (a + words,), right, (b + words,), run)[0]


@inlined
def _determinant(left: Ints, row: int, right: Ints, column: int) -> int:
    i, j, width = np.uint64(row), np.uint64(column), left.shape[1]
    a, b, words = row * width + _HEADER, column * width + _HEADER, (width - _HEADER) >> 1
    # Most variants are rare and have no call of 2. Their low plane is all ones, and its
    # overlap with another plane is that plane's count.
    left_full, right_full = left[i, _LOW_IS_FULL], right[j, _LOW_IS_FULL]
    # The first run stands outside the loop, which up to 7,936 people then never enter.
    done = min(words, MAX_RUN_WORDS)
    low_low, low_high, high_low, high_high = _overlaps(
        left, a, right, b, done, left_full, right_full
    )
    while done < words:
        run = min(MAX_RUN_WORDS, words - done)
        ll, lh, hl, hh = _overlaps(left, a + done, right, b + done, run, left_full, right_full)
        low_low, low_high = low_low + ll, low_high + lh
        high_low, high_high = high_low + hl, high_high + hh
        done += run
    if left_full:
        low_low, low_high = right[j, _LOW_COUNT], right[j, _HIGH_COUNT]
    if right_full:
        low_low, high_low = left[i, _LOW_COUNT], left[i, _HIGH_COUNT]
    return low_low * high_high - low_high * high_low


@compiled
def determinants(left: Ints, right: Ints, out: Ints) -> None:
    # Sorted by kind, the right features take the same branch many times in a row.
    kinds = right[:, _LOW_IS_FULL]
    order = np.concatenate((np.nonzero(kinds)[0], np.nonzero(kinds == 0)[0]))
    panel = max(4, _CACHE_WORDS // right.shape[1])
    for first in range(0, len(right), panel):
        for i in range(len(left)):
            for place in range(first, min(first + panel, len(right))):
                j = order[np.uint64(place)]
                out[i, np.uint64(j)] = _determinant(left, i, right, j)
