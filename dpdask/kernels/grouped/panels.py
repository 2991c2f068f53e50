"""Carrier lists against panels, within groups. No run of people holds two groups."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.carrier_tiles import Scorer
from dpdask.kernels.carriers import EMPTY, FAMILY, Lists, run_edges
from dpdask.kernels.grouped.planes import GroupPlaces
from dpdask.kernels.overlaps import STEP, overlap
from dpdask.kernels.panels import Panel, add_run, start_run, summed_determinant
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import add_multiple, cross_products, load
from dpdask.support.compiled import compiled_in_place


class GroupScorer(Scorer):
    """Adds up each group's determinants, times its weight."""

    max_slack = 1 << 60

    def __init__(self, layout: GroupPlaces, denominator: int) -> None:
        super().__init__(run_edges(layout.group_edges.tolist()))
        self.groups = layout.group_edges, layout.weights
        self._group_runs = np.searchsorted(self.runs, layout.group_edges), layout.weights
        self._totals = aligned_zeros((FAMILY, STRIP), np.int32 if denominator < 2**31 else np.int64)

    def __call__(
        self, lists: Lists, start: int, stop: int, panel: Panel, slacks: Ints, cutoff: int
    ) -> tuple[int, int]:
        kind = self._totals.dtype
        bars = np.minimum(np.maximum(cutoff - slacks, 0), np.iinfo(kind).max).astype(kind)
        given = *lists, start, stop, *panel, self.runs, *self._group_runs, bars
        return _score_panel(*given, *self._room, self._totals, self.found, self.scores)


@compiled_in_place
def _score_panel(
    pairs: Array,
    ends: Ints,
    people: Array,
    start: int,
    stop: int,
    rows: Array,
    counts: Array,
    width: int,
    runs: Ints,
    first_runs: Ints,
    weights: Ints,
    bars: Array,
    slots: Array,
    carries: Array,
    sums: Array,
    totals: Array,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """As `panels.score_panel`, but it keeps a feature if a score reaches its column's bar.

    `totals` holds a family's scores over the groups so far, and is left as zeros.
    """
    count = 0
    while start < stop and count + FAMILY <= len(found):
        end = min(start + FAMILY, stop)
        for group in range(len(weights)):
            first, last, weight = first_runs[group], first_runs[group + 1] - 1, weights[group]
            for run in range(first, last + 1):
                these, own = rows[start_run(counts, runs, run, slots) :], pairs[run]
                for plane in range(2 * start, 2 * end):
                    at = np.uint64(2 * (run * len(own) + plane))
                    overlap(these, width, people, ends[at:], slots, carries, own[plane])
                    if not plane & 1:
                        continue
                    low, high = own[plane - 1, 1], own[plane, 1]
                    total = totals[np.uint64((plane >> 1) - start)]
                    if first < last:
                        lows, highs = sums[plane - 1 - 2 * start], sums[plane - 2 * start]
                        add_run(slots[low], width, run == first, lows)
                        add_run(slots[high], width, run == first, highs)
                        for j in range(width >> 1 if run == last else 0):
                            total[j] += weight * summed_determinant(lows, highs, j)
                    elif (low != high) & (low != EMPTY) & (high != EMPTY):  # else it is constant
                        for j in range(0, width, STEP):
                            terms = cross_products(load(slots[low], j), load(slots[high], j))
                            add_multiple(total, j >> 1, terms, weight)
        for feature in range(start, end):
            total, reaches = totals[np.uint64(feature - start)], False
            for j in range(STRIP):
                reaches |= abs(total[j]) >= bars[j]
            if reaches:
                out, found[count], count = scores[count], feature, count + 1
                for j in range(STRIP):
                    out[j] = total[j]
            for j in range(STRIP):
                total[j] = 0
        start = end
    return start, count
