"""Features as ranks, the form that Kendall's and Spearman's kernels share."""

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.base import Kernel, one_group
from dpdask.support.compiled import compiled

# The rows of a ranked feature. Places count from 0 in rising order of value, in each group.
PERSON = 0  # by group and place: who is there, with missing people last
VALUE = 1  # by person: how many distinct values lie below theirs
FIRST = 2  # by person: the first place of their tie group
AFTER = 3  # by person: the place after their tie group, or 0 if they are missing


class RankKernel(Kernel):
    """A kernel that needs only the order of each feature's values."""

    has_ceilings = True

    def prepare(self, values: Array) -> Array:
        return rank_features(values)

    def scores(self, left: Array, right: Array) -> Ints:
        return np.asarray(self.scores_by_group(left, right, one_group(left))[0])

    def prepare_groups(self, values: Array, edges: Ints) -> Array:
        return rank_features(values, edges)


def rank_features(values: Array, edges: Ints | None = None) -> Array:
    """Features × 4 × people, unsigned so that numba emits no negative-index code.

    With `edges`, the people between each two are a group, and are ranked among themselves.
    """
    floats = as_floats(values)
    edges = one_group(floats) if edges is None else edges
    order = np.argsort(floats, axis=1)
    if (count := len(edges) - 1) > 1:
        group = np.repeat(np.arange(count, dtype=np.min_scalar_type(count)), np.diff(edges))
        order = np.take_along_axis(order, np.argsort(group[order], axis=1, kind="stable"), axis=1)
    ranked = np.zeros((len(floats), 4, floats.shape[1]), np.uint32)
    ranked[:, PERSON] = order
    _mark_ties(floats, edges, ranked)
    return ranked


def sign_sums(ranked: Array, edges: Ints) -> Ints:
    """Features × people: how many observed people of their group lie below, less those above."""
    first, after = ranked[:, FIRST].astype(np.int64), ranked[:, AFTER].astype(np.int64)
    observed = np.repeat(np.maximum.reduceat(after, edges[:-1], axis=1), np.diff(edges), axis=1)
    return np.where(after > 0, first - (observed - after), 0)


@compiled
def _mark_ties(values: Floats, edges: Ints, ranked: Array) -> None:
    for feature in range(len(values)):
        row, ranks = values[feature], ranked[feature]
        for group in range(len(edges) - 1):
            people, n = ranks[PERSON, edges[group] :], edges[group + 1] - edges[group]
            first = value = 0
            while first < n and not np.isnan(row[people[first]]):
                after = first + 1
                while after < n and row[people[after]] == row[people[first]]:
                    after += 1
                for place in range(first, after):
                    ranks[VALUE, people[place]] = value
                    ranks[FIRST, people[place]] = first
                    ranks[AFTER, people[place]] = after
                first, value = after, value + 1
