"""Features as ranks, the form that Kendall's and Spearman's kernels share."""

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.base import as_floats
from dpdask.support.compiled import compiled

# The rows of a ranked feature. Places count from 0 in rising order of value.
PERSON = 0  # by place: who is there, with missing people last
VALUE = 1  # by person: how many distinct values lie below theirs
FIRST = 2  # by person: the first place of their tie group
AFTER = 3  # by person: the place after their tie group, or 0 if they are missing


def rank_features(values: Array) -> Array:
    """Features × 4 × people, unsigned so that numba emits no negative-index code."""
    floats = as_floats(values)
    ranked = np.zeros((len(floats), 4, floats.shape[1]), np.uint32)
    ranked[:, PERSON] = np.argsort(floats, axis=1)
    _mark_ties(floats, ranked)
    return ranked


def sign_sums(ranked: Array) -> Ints:
    """Features × people: how many observed people lie below each one, less how many above."""
    first, after = ranked[:, FIRST].astype(np.int64), ranked[:, AFTER].astype(np.int64)
    observed = after.max(axis=1, keepdims=True)
    return np.where(after > 0, first - (observed - after), 0)


@compiled
def _mark_ties(values: Floats, ranked: Array) -> None:
    n = values.shape[1]
    for feature in range(len(values)):
        row, ranks = values[feature], ranked[feature]
        first = value = 0
        while first < n and not np.isnan(row[ranks[PERSON, first]]):
            after = first + 1
            while after < n and row[ranks[PERSON, after]] == row[ranks[PERSON, first]]:
                after += 1
            for place in range(first, after):
                person = ranks[PERSON, place]
                ranks[VALUE, person] = value
                ranks[FIRST, person] = first
                ranks[AFTER, person] = after
            first, value = after, value + 1
