"""The near-twin bound: one variant, the tag, is scored on behalf of those that nearly equal it.

A score is the dot product of two features' signs s, one for each pair of people. So S_ij differs
from ±S_ia by at most the sum of |s_j ∓ s_a|. Those terms are whole, so their squares sum to no
less, and that sum is B_j + B_a − 2|S_ja| with ceilings B. It is j's slack, with the tag a:
|S_ij| ≤ |S_ia| + slack for every i, with or without missing calls.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import EXCLUDED, STRIP
from dpdask.kernels.planes import BOTH_COUNT, HIGH_COUNT, LOW_COUNT
from dpdask.kernels.popcounts import determinant
from dpdask.support.compiled import compiled_in_place, inlined

_MAX_STRETCH = 4 * STRIP
_MAX_SLACK = 1 << 30  # a panel adds it to scores in 32 bits
_WINDOW = 16  # how many tags back one may lie. Looking further finds hardly more.


class Stretch(NamedTuple):
    """Consecutive features whose tags lie among them, and fill at most one panel."""

    tags: Ints  # features, counted from the stretch's start
    tag_of: Ints  # for each feature, a place in `tags`
    slacks: Ints  # for each feature
    widest: Array  # for each of STRIP tags, the greatest slack of its features


def in_stretches(prepared: Array, tolerated: int) -> dict[int, Stretch]:
    """By their first features. No feature has more slack than is tolerated."""
    stretches, start, tolerated = {}, 0, min(tolerated, _MAX_SLACK)
    while start < len(prepared):
        ahead = prepared[start : start + _MAX_STRETCH]
        tags, widest = np.empty(STRIP, np.int64), np.zeros(STRIP, np.int32)
        tag_of, slacks = np.empty((2, _MAX_STRETCH), np.int64)
        size, count = _choose(ahead, tolerated, tags, tag_of, slacks, widest)
        stretches[start] = Stretch(tags[:count], tag_of[:size], slacks[:size], widest)
        start += size
    return stretches


@inlined
def _ceiling(planes: Ints, feature: int) -> int:
    """It is the feature's determinant with itself."""
    header = planes[np.uint64(feature)]
    return header[LOW_COUNT] * header[HIGH_COUNT] - header[BOTH_COUNT] * header[BOTH_COUNT]


@compiled_in_place
def _choose(
    planes: Ints, tolerated: int, tags: Ints, tag_of: Ints, slacks: Ints, widest: Array
) -> tuple[int, int]:
    """Give features the nearest recent tag, or make them one. It returns how many of each."""
    count = 0
    for feature in range(len(planes)):
        own, nearest, least = _ceiling(planes, feature), count, tolerated + 1
        for place in range(count - 1, max(count - _WINDOW, 0) - 1, -1):
            other = _ceiling(planes, tags[place])
            if abs(own - other) < least:  # the slack is at least that
                slack = own + other - 2 * abs(determinant(planes, feature, planes, tags[place]))
                if slack < least:
                    nearest, least = place, slack
        if nearest == STRIP:
            return feature, count
        if nearest == count:
            tags[count], count, least = feature, count + 1, 0
        tag_of[feature], slacks[feature] = nearest, least
        widest[nearest] = max(widest[nearest], least)
    return len(planes), count


@compiled_in_place
def score_tagged(
    left: Ints,
    rows: Ints,
    tag_scores: Ints,
    right: Ints,
    tags: Ints,
    tag_of: Ints,
    slacks: Ints,
    cutoff: int,
    scores: Ints,
) -> int:
    """From some rows' scores with a stretch's tags, those of their pairs that may reach `cutoff`.

    The rows where one does reach it move to the front, and their number is returned.
    """
    count = 0
    for at in range(len(rows)):
        row, known, out, largest = rows[at], tag_scores[at], scores[count], 0
        for j in range(len(right)):
            place = np.uint64(tag_of[j])
            out[j] = EXCLUDED
            if abs(known[place]) + slacks[j] >= cutoff:
                out[j] = known[place] if tags[place] == j else determinant(left, row, right, j)
                largest = max(largest, abs(out[j]))
        if largest >= cutoff:
            rows[count], count = row, count + 1
    return count
