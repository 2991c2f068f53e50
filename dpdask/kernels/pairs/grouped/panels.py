"""Carrier lists against panels, within groups. No span of people holds two groups."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import STRIP
from dpdask.kernels.pairs.carrier_tiles import Scorer
from dpdask.kernels.pairs.carriers import EMPTY, FAMILY, Lists, Runs
from dpdask.kernels.pairs.grouped.planes import GroupPlaces
from dpdask.kernels.pairs.overlaps import STEP
from dpdask.kernels.pairs.panels import Panel, add_span, fill_slot, start_span, summed_determinant
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import add_multiple, cross_products, load
from dpdask.support.compiled import compiled_in_place


class GroupScorer(Scorer):
    """Adds up each group's determinants, times its weight."""

    max_slack = 1 << 60

    def __init__(self, layout: GroupPlaces, denominator: int) -> None:
        super().__init__(Runs.within(layout.group_edges.tolist()))
        self.groups = layout.group_edges, layout.weights
        first_spans = np.searchsorted(self.runs.edges[self.runs.spans], layout.group_edges)
        self._group_spans = first_spans, layout.weights
        self._totals = aligned_zeros((FAMILY, STRIP), np.int32 if denominator < 2**31 else np.int64)

    def __call__(
        self, lists: Lists, start: int, stop: int, panel: Panel, slacks: Ints, cutoff: int
    ) -> tuple[int, int]:
        kind = self._totals.dtype
        bars = np.minimum(np.maximum(cutoff - slacks, 0), np.iinfo(kind).max).astype(kind)
        stop = self._long_spans.count(lists, start, stop, panel)
        given = lists, start, stop, panel, self.runs, *self._group_spans, bars
        return _score_panel(*given, *self._room, self._totals, self.found, self.scores)


@compiled_in_place
def _score_panel(
    lists: Lists,
    start: int,
    stop: int,
    panel: Panel,
    runs: Runs,
    first_spans: Ints,
    weights: Ints,
    bars: Array,
    changes: Array,
    slots: Array,
    sums: Array,
    totals: Array,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """As `panels.score_panel`, but it keeps a feature if a score reaches its column's bar.

    `totals` holds a family's scores over the groups so far, and is left as zeros.
    """
    width = panel.width
    count = 0
    while start < stop and count + FAMILY <= len(found):
        end = min(start + FAMILY, stop)
        for group in range(len(weights)):
            first, last, weight = first_spans[group], first_spans[group + 1] - 1, weights[group]
            for span in range(first, last + 1):
                start_span(panel.counts, span, slots)
                own = lists.slots[span]
                for plane in range(2 * start, 2 * end):
                    fill_slot(lists, plane, panel, runs, span, changes, start, slots)
                    if not plane & 1:
                        continue
                    low, high = own[plane - 1, 1], own[plane, 1]
                    total = totals[np.uint64((plane >> 1) - start)]
                    if first < last:
                        lows, highs = sums[plane - 1 - 2 * start], sums[plane - 2 * start]
                        add_span(slots[low], width, span == first, lows)
                        add_span(slots[high], width, span == first, highs)
                        for j in range(width >> 1 if span == last else 0):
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
