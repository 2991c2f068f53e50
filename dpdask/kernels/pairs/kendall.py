"""Kendall's tau-a for any ordered values, in O(n log n) a pair.

This is Knight's method. With people in rising order of x, and of y where x is tied, the discordant
pairs are the inversions of y, which a merge sort counts. The concordant pairs then follow from the
numbers of ties. One sort serves as many y as a vector has lanes.
"""

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.fenwick import count_in, count_up_to
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.base import Cost
from dpdask.kernels.pairs.ranks import AFTER, FIRST, PERSON, VALUE, RankKernel, rank_features
from dpdask.kernels.pairs.sorting import SPARE_ROWS, sort_lanes
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import VECTOR_BYTES, Vector, load_row, store, store_row, widened
from dpdask.support.compiled import as_int, compiled, compiled_in_place, inlined


class Kendall(RankKernel):
    """sign(x₁ − x₂)·sign(y₁ − y₂), where a tie or a missing value gives 0."""

    name = "kendall"
    order = 2
    lanes = VECTOR_BYTES // 2

    def cost(self, n: int) -> Cost:
        return Cost(1.2e-9 * n, 40e-9 * n, 16 * n)

    def scores_by_group(self, left: Array, right: Array, edges: Ints) -> Ints:
        if len(right) < min(len(left), self.lanes):
            return np.ascontiguousarray(self.scores_by_group(right, left, edges).swapaxes(1, 2))
        lanes = _in_lanes(right)
        out = np.empty((len(edges) - 1, len(left), len(right)), np.int64)
        values = aligned_zeros((lanes.shape[1] + SPARE_ROWS, lanes.shape[2]), lanes.dtype)
        _concordances(left, right, edges, lanes, values, np.empty(lanes.shape[2], np.int64), out)
        return out

    def ceilings_by_group(self, prepared: Array, edges: Ints) -> Ints:
        return np.add.reduceat(prepared[:, FIRST], edges[:-1], axis=1, dtype=np.int64).T

    def person_means(self, values: Array) -> Floats:
        return person_concordances(values) / (values.shape[1] - 1)

    def ceilings(self, values: Array) -> Ints:
        """The comparisons that are observed and untied."""
        return self.prepared_ceilings(rank_features(values))

    def prepared_ceilings(self, prepared: Array) -> Ints:
        return prepared[:, FIRST].sum(axis=1, dtype=np.int64)


def person_concordances(values: Array) -> Ints:
    """For two features: each person's concordant comparisons less their discordant ones."""
    floats = as_floats(values)
    totals = np.zeros(floats.shape[1], np.int64)
    for mirrored in (floats, -floats):  # against the people below in x, then those above
        x, y = rank_features(mirrored)
        _add_person_concordances(x, y, totals)
    return totals


def _in_lanes(ranked: Array) -> Array:
    """Sets of features × people × lanes: twice the number of each value, with missing ones last."""
    features, _, n = ranked.shape
    missing = int(ranked[:, VALUE].max(initial=0)) + 1
    lane = np.dtype(np.uint16 if 2 * missing < np.iinfo(np.uint16).max - 1 else np.uint32)
    width = VECTOR_BYTES // lane.itemsize
    lanes = aligned_zeros((-(-features // width), n, width), lane)
    for these, first in zip(lanes, range(0, features, width), strict=True):
        some = ranked[first : first + width]
        these[:, : len(some)] = 2 * np.where(some[:, AFTER], some[:, VALUE], missing).T
    return lanes


@inlined
def _ties(values: Array, start: int, stop: int) -> Vector:
    """The tied pairs in each lane of some sorted rows."""
    total = equals = widened(load_row(values, start) & 0)
    for row in range(start + 1, stop):
        rises = widened((load_row(values, row) > load_row(values, row - 1)) & 1)
        equals = equals + 1 & rises - 1
        total = total + equals
    return total


@inlined
def _missing_as_greatest(x: Array, y: Array, start: int, stop: int, observed: int) -> int:
    """What the people of one group who lack y add to the score when they are sorted last."""
    total = 0
    for place in range(stop - 1, start - 1, -1):
        person = y[PERSON, place]
        if y[AFTER, person]:
            break
        if x[AFTER, person]:
            total += as_int(x[FIRST, person]) + as_int(x[AFTER, person]) - observed
    return total


@compiled_in_place
def _concordances(
    left: Array, right: Array, edges: Ints, lanes: Array, values: Array, counts: Ints, out: Ints
) -> None:
    for group in range(len(out)):
        start, stop = edges[group], edges[group + 1]
        for i in range(len(left)):
            x, people = left[i], left[i, PERSON, start:]
            for batch in range(len(lanes)):
                y, column = lanes[batch], batch * len(counts)
                score = widened(load_row(y, 0) & 0)
                first = untied = as_int(0)
                while first < stop - start and x[AFTER, people[np.uint64(first)]]:
                    after = as_int(x[AFTER, people[np.uint64(first)]])
                    for place in range(first, after):
                        store_row(values, place, load_row(y, people[np.uint64(place)]))
                    if after > first + 1:
                        sort_lanes(values, first, after, counts)
                        score = score + _ties(values, first, after)
                    first, untied = after, untied + first * (after - first)
                sort_lanes(values, as_int(0), first, counts)
                row = out[group, i, column : column + len(counts)]
                for j in range(len(row)):
                    row[j] = untied - 2 * counts[j]
                store(counts, 0, score - _ties(values, as_int(0), first))
                for j in range(len(row)):
                    lacking = _missing_as_greatest(x, right[column + j], start, stop, first)
                    row[j] += counts[j] - lacking


@compiled
def _add_person_concordances(x: Array, y: Array, totals: Ints) -> None:
    """People are visited in rising order of x, and a Fenwick tree counts them by their y."""
    n = len(totals)
    tree = np.zeros(n + 1, np.int64)
    first = visited = 0
    while first < n and x[AFTER, x[PERSON, first]]:
        tied = x[PERSON, first : x[AFTER, x[PERSON, first]]]
        for person in tied:  # they must not count each other, so all ask before any is added
            if y[AFTER, person]:
                above = visited - count_up_to(tree, as_int(y[AFTER, person]))
                totals[person] += count_up_to(tree, as_int(y[FIRST, person])) - above
        for person in tied:
            if y[AFTER, person]:
                visited += 1
                count_in(tree, as_int(y[AFTER, person]), n)
        first += len(tied)
