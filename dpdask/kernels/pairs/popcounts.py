"""Scores straight from bit planes: up to four AND-popcounts a pair, with nothing to set up."""

import numpy as np

from dpdask.exact import Ints
from dpdask.kernels.pairs.planes import HEADER, HIGH_COUNT, LOW_COUNT, LOW_IS_FULL
from dpdask.kernels.simd import MAX_RUN_WORDS, shared_bits
from dpdask.support.compiled import compiled_in_place, inlined

_CACHE_WORDS = 2048  # half of a level-1 cache


@inlined
def _overlaps(
    left: Ints, a: int, right: Ints, b: int, run: int, left_full: int, right_full: int
) -> tuple[int, int, int, int]:
    """Low with low, low with high, high with low and high with high, over one run of words."""
    words = (left.shape[1] - HEADER) >> 1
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
def determinant(left: Ints, row: int, right: Ints, column: int) -> int:
    i, j, width = np.uint64(row), np.uint64(column), left.shape[1]
    a, b, words = row * width + HEADER, column * width + HEADER, (width - HEADER) >> 1
    # Most variants are rare and have no call of 2. Their low plane is all ones, and its
    # overlap with another plane is that plane's count.
    left_full, right_full = left[i, LOW_IS_FULL], right[j, LOW_IS_FULL]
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
        low_low, low_high = right[j, LOW_COUNT], right[j, HIGH_COUNT]
    if right_full:
        low_low, high_low = left[i, LOW_COUNT], left[i, HIGH_COUNT]
    return low_low * high_high - low_high * high_low


def determinants(left: Ints, right: Ints, out: Ints) -> None:
    # Sorted by kind, the right features take the same branch many times in a row.
    _determinants(left, right, np.argsort(right[:, LOW_IS_FULL] == 0, kind="stable"), out)


@compiled_in_place
def _determinants(left: Ints, right: Ints, order: Ints, out: Ints) -> None:
    panel = max(4, _CACHE_WORDS // right.shape[1])
    for first in range(0, len(right), panel):
        for i in range(len(left)):
            for place in range(first, min(first + panel, len(right))):
                j = order[np.uint64(place)]
                out[i, np.uint64(j)] = determinant(left, i, right, j)
