"""The near-twin bound: one variant, the tag, is scored on behalf of those that nearly equal it.

A score is the dot product of two features' signs s, one for each pair of people. So S_ij differs
from ±S_ia by at most the sum of |s_j ∓ s_a|. Those terms are whole, so their squares sum to no
less, and that sum is B_j + B_a − 2|S_ja| with ceilings B. It is j's slack, with the tag a:
|S_ij| ≤ |S_ia| + slack for every i, with or without missing calls. Within groups, each term
of these sums has its group's weight, and the same holds.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import EXCLUDED, STRIP
from dpdask.kernels.pairs.grouped import planes as grouped
from dpdask.kernels.pairs.popcounts import determinant
from dpdask.support.compiled import compiled_in_place, inlined

_MAX_STRETCH = 4 * STRIP
_WINDOW = 16  # how many tags back one may lie. Looking further finds hardly more.

GroupWords = tuple[Ints, Ints]  # the edges of the groups in a plane, and their weights


class TaggedRun(NamedTuple):
    """Consecutive features whose tags lie among them, and fill at most one panel."""

    tags: Ints  # features, counted from the stretch's start
    tag_of: Ints  # for each feature, a place in `tags`
    slacks: Ints  # for each feature
    widest: Ints  # for each of STRIP tags, the greatest slack of its features


def in_stretches(
    prepared: Array, ceilings: Ints, tolerated: int, groups: GroupWords | None = None
) -> dict[int, TaggedRun]:
    """Cut features into stretches, by their first ones. None has more slack than is tolerated."""
    stretches, start = {}, 0
    while start < len(prepared):
        ahead = prepared[start : start + _MAX_STRETCH], ceilings[start:]
        tags, widest = np.zeros((2, STRIP), np.int64)
        tag_of, slacks = np.empty((2, _MAX_STRETCH), np.int64)
        size, count = _choose(*ahead, groups, tolerated, tags, tag_of, slacks, widest)
        stretches[start] = TaggedRun(tags[:count], tag_of[:size], slacks[:size], widest)
        start += size
    return stretches


@inlined
def _score(left: Ints, row: int, right: Ints, column: int, groups: GroupWords | None) -> int:
    if groups is None:  # known when compiling, so only one branch is compiled
        return determinant(left, row, right, column)
    return grouped.score(left[np.uint64(row)], right[np.uint64(column)], groups[0], groups[1])


@compiled_in_place
def _choose(
    planes: Ints,
    ceilings: Ints,
    groups: GroupWords | None,
    tolerated: int,
    tags: Ints,
    tag_of: Ints,
    slacks: Ints,
    widest: Ints,
) -> tuple[int, int]:
    """Give features the nearest recent tag, or make them one. It returns how many of each."""
    count = 0
    for feature in range(len(planes)):
        own, nearest, least = ceilings[feature], count, tolerated + 1
        for place in range(count - 1, max(count - _WINDOW, 0) - 1, -1):
            other = ceilings[tags[place]]
            if abs(own - other) < least:  # the slack is at least that
                slack = own + other - 2 * abs(_score(planes, feature, planes, tags[place], groups))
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
    groups: GroupWords | None,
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
                out[j] = known[place] if tags[place] == j else _score(left, row, right, j, groups)
                largest = max(largest, abs(out[j]))
        if largest >= cutoff:
            rows[count], count = row, count + 1
    return count
